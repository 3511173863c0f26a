//! A run of the model: a block of paths, with its time and step count.

mod checkpoint;
mod edit;
mod flow_run;
mod other_ranks;
mod paths;
mod place;
mod step;

pub use flow_run::FlowRun;
