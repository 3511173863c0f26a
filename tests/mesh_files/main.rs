//! Reading and writing mesh files. Gmsh wrote those in `data`; `data/make.sh` says how.

mod damaged;
mod for_others;
mod forgiven;
mod formats;
#[path = "../mesh/measure.rs"]
mod measure;
mod samples;
mod write;
