//! The integration tests, as one binary so that the generic code is compiled once.
mod ensemble;
mod linalg;
mod mesh;
mod mesh_files;
mod noise;
mod plot;
mod results;
