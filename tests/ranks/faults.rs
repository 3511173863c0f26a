//! Faults on the last rank, each of which must end the job and leave its last checkpoint whole.

use crate::files::advance;
use crate::flows::past_hole;
use crate::{Job, figures_of, require_close};
use eddyfem::prelude::*;

pub(crate) fn plant(job: &Job, fault: &str) -> Result<()> {
    let file = job.folder.join("fault.checkpoint");
    let model = past_hole(job.cut())?.time_step(0.01).build()?;
    let mut run = model.start()?;
    advance(&mut run, 2)?;
    if fault == "none" {
        return require_close(
            &figures_of(&run.state()?)?,
            &figures_of(&model.resume(&file)?.state()?)?,
        );
    }
    run.save(&file)?;
    run.step()?;
    if job.ranks.rank() + 1 == job.ranks.count() {
        match fault {
            "error" => return Err(Error::other("the planted fault")),
            "panic" => panic!("the planted fault"),
            // The others do not ask for this norm.
            _ => println!("{}", run.state()?.velocity().l2_norm()?),
        }
    }
    run.save(&file)
}
