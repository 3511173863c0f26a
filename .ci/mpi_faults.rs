//! Ends one rank of a job in the way that its arguments name: `mpi_faults FAULT RANK`.
//! `mpi_faults samples PATHS FILE` runs a sound study.

use eddyfem::prelude::*;

/// The state of a path is its first normal.
struct Normal;

impl PathSolver for Normal {
    type Run = Vec<BrownianPath>;
    type State = f64;

    fn time_step(&self) -> f64 {
        1.0
    }

    fn start(&self, paths: &[BrownianPath]) -> Result<Self::Run> {
        Ok(paths.to_vec())
    }

    fn step(&self, _: &mut Self::Run, _: &[BrownianPath], _: u64) -> Result<()> {
        Ok(())
    }

    fn state(&self, run: &Self::Run, column: usize) -> Result<f64> {
        let mut normal = [0.0];
        run[column].normals(0, &mut normal)?;
        Ok(normal[0])
    }
}

/// Prints the samples of so many paths, which go on from the checkpoint in `file`.
fn print_samples(ranks: &Ranks, paths: &str, file: &str) -> Result<()> {
    let study = Ensemble::new(&Normal).paths(paths.parse().map_err(Error::other)?);
    let samples = study
        .ranks(ranks)
        .checkpoint(file)
        .samples_at(1.0, |&x| x)?;
    if ranks.rank() + 1 == ranks.count() {
        println!("{{\"samples\": {:?}}}", samples.values());
    }
    Ok(())
}

fn main() -> Result<()> {
    let ranks = Ranks::world()?;
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if arguments[0] == "samples" {
        return print_samples(&ranks, &arguments[1], &arguments[2]);
    }
    let is_chosen = arguments[1] == ranks.rank().to_string();
    let reach = |place: &str| match arguments[0].split_once('-') {
        Some(("error", wanted)) if is_chosen && wanted == place => {
            Err(Error::other("the planted fault"))
        }
        Some(("panic", wanted)) if is_chosen && wanted == place => panic!("the planted fault"),
        _ => Ok(()),
    };
    let study = || Ensemble::new(&Normal).paths(256).ranks(&ranks);

    reach("before")?;
    study().mean_at(1.0, |&x| reach("inside").map(|()| x))?;
    reach("between")?;
    // A rank that unwraps must not cut off the message of the one that failed.
    study().mean_at(1.0, |&x| x).unwrap();
    reach("after")?;
    if is_chosen && arguments[0] == "slow" {
        drop(ranks);
        std::thread::sleep(std::time::Duration::from_secs(3));
    }
    println!("finished");
    Ok(())
}
