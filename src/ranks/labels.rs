//! Classes of things that reach across ranks, such as the periodic copies of a node or the connected parts of a mesh.

use super::{Key, Sharing, Team};

/// Gives each class the least label of all that it is linked to, on any rank and through any number of links.
///
/// Classes that have a key in common are linked. Each round crosses one link.
pub(crate) fn spread_least_labels(team: &Team, mut links: Vec<(Key, usize)>, labels: &mut [usize]) {
    links.sort_unstable();
    links.dedup();
    let groups: Vec<_> = links.chunk_by(|a, b| a.0 == b.0).collect();
    let keys = groups
        .iter()
        .enumerate()
        .map(|(row, group)| (group[0].0, row));
    let sharing = Sharing::by_keys(team, keys.collect());
    loop {
        let least_here = |group: &&[(Key, usize)]| {
            let labels = group.iter().map(|&(_, class)| labels[class] as f64);
            labels.fold(f64::INFINITY, f64::min)
        };
        let mut least: Vec<f64> = groups.iter().map(least_here).collect();
        sharing.take_least(&mut least);
        let mut has_changed = false;
        for (group, least) in groups.iter().zip(least) {
            for &(_, class) in *group {
                has_changed |= (least as usize) < labels[class];
                labels[class] = labels[class].min(least as usize);
            }
        }
        if !team.any(has_changed) {
            return;
        }
    }
}
