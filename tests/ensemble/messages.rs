//! What a user reads when an error leaves `main`.

use crate::sde::Sde;
use eddyfem::Error;
use eddyfem::ensemble::Ensemble;

#[derive(Debug, thiserror::Error)]
#[error("the table was not written")]
struct TableError(#[source] std::io::Error);

#[test]
fn debug_shows_every_cause_and_the_remedy() {
    let sde = Sde::geometric(0.5);
    let shown = |fault: fn() -> Error| {
        let observe = |_: &f64| Err::<f64, _>(fault());
        let error = Ensemble::new(&sde).paths(2).mean_at(1.0, observe);
        format!("{:?}", error.unwrap_err())
    };
    let ours = shown(|| Error::Diverged { time: 0.5 });
    assert!(ours.contains("path 0 of seed 0") && ours.contains("take smaller steps"));
    let theirs = shown(|| Error::other(TableError(std::io::Error::other("the disk is full"))));
    assert!(theirs.ends_with("the table was not written: the disk is full"));
}
