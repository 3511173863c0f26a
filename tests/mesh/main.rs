//! Meshes: building, making, refining and searching them.

mod builder;
mod locate;
mod measure;
mod mesher;
mod mesher_errors;
mod mesher_periodic;
mod mesher_sizes;
mod samples;
mod seams;
mod structured;
mod trace;
mod transform;
