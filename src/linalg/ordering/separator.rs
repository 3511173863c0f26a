//! Light sets of vertices that cut a graph in two: found on a coarse copy, improved on each finer one.

use super::Graph;
use super::coarsen::match_pairs;
use crate::linalg::scramble;
use std::collections::{BinaryHeap, VecDeque};

/// Coarsening stops at this many vertices.
const COARSEST: usize = 48;
/// The share of the weight that one side may have.
const LARGEST_SHARE: f64 = 0.7;
/// Cuts tried on the coarsest graph.
const SEEDS: u64 = 2;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Left,
    Right,
    Separator,
}

/// The side of each vertex. No edge joins left to right.
pub(super) fn bisect(graph: &Graph) -> Vec<Side> {
    Cut::multilevel(graph).sides
}

struct Cut {
    sides: Vec<Side>,
    weights: [usize; 3],
}

impl Cut {
    fn multilevel(graph: &Graph) -> Self {
        if graph.len() > COARSEST {
            let groups = match_pairs(graph, 2 * graph.total_weight() / COARSEST);
            let coarse = graph.contract(&groups);
            if 10 * coarse.len() < 9 * graph.len() {
                let Self { sides, weights } = Self::multilevel(&coarse);
                let sides = groups.iter().map(|&group| sides[group as usize]).collect();
                return Self { sides, weights }.refined(graph);
            }
        }
        let grown =
            |k| Self::grown(graph, (scramble(k) % graph.len() as u64) as u32).refined(graph);
        (1..SEEDS).map(grown).fold(grown(0), Self::better)
    }

    /// Grows the left side breadth first from `start`, until it matches the right.
    fn grown(graph: &Graph, start: u32) -> Self {
        let mut cut = Self {
            sides: vec![Side::Right; graph.len()],
            weights: [0, graph.total_weight(), 0],
        };
        let (mut queue, mut starts) =
            (VecDeque::new(), (start..graph.len() as u32).chain(0..start));
        while cut.weights[0] < cut.weights[1] {
            let unreached = || starts.find(|&v| cut.sides[v as usize] == Side::Right);
            let Some(v) = queue.pop_front().or_else(unreached) else {
                break;
            };
            cut.assign(graph, v, Side::Left);
            for &u in graph.neighbours(v) {
                if cut.sides[u as usize] == Side::Right {
                    cut.assign(graph, u, Side::Separator);
                    queue.push_back(u);
                }
            }
        }
        cut
    }

    /// Moves `v`, and returns it with the side that it left.
    fn assign(&mut self, graph: &Graph, v: u32, side: Side) -> (u32, Side) {
        let old = std::mem::replace(&mut self.sides[v as usize], side);
        self.weights[old as usize] -= graph.weight(v);
        self.weights[side as usize] += graph.weight(v);
        (v, old)
    }

    /// The separator's weight over each side's, added: this trades size against balance.
    fn cost(&self) -> f64 {
        let [left, right, separator] = self.weights.map(|weight| weight as f64);
        (separator + 0.5) * (left.recip() + right.recip())
    }

    fn better(self, other: Self) -> Self {
        if other.cost() < self.cost() {
            other
        } else {
            self
        }
    }

    /// Pushes the separator to and fro until neither way helps.
    fn refined(mut self, graph: &Graph) -> Self {
        let mut separator: Vec<_> = (0..graph.len() as u32)
            .filter(|&v| self.sides[v as usize] == Side::Separator)
            .collect();
        let mut gains = vec![0; graph.len()];
        let mut direction = if self.weights[0] < self.weights[1] {
            [Side::Left, Side::Right]
        } else {
            [Side::Right, Side::Left]
        };
        let mut failures = 0;
        for _ in 0..20 {
            failures = if self.push(graph, direction, &mut separator, &mut gains) {
                0
            } else {
                failures + 1
            };
            if failures == 2 {
                break;
            }
            direction.reverse();
        }
        self
    }

    /// One Fiduccia-Mattheyses pass: separator vertices join the `growing` side, best gain first, and
    /// their neighbours on the other side take their place. Keeps the best cut met on the way.
    fn push(
        &mut self,
        graph: &Graph,
        [growing, shrinking]: [Side; 2],
        separator: &mut Vec<u32>,
        gains: &mut [i64],
    ) -> bool {
        let weight = |v: u32| graph.weight(v) as i64;
        let mut heap = BinaryHeap::new();
        for &v in separator.iter() {
            let pulled = graph
                .neighbours(v)
                .iter()
                .map(|&u| weight(u) * i64::from(self.sides[u as usize] == shrinking));
            gains[v as usize] = weight(v) - pulled.sum::<i64>();
            heap.push((gains[v as usize], 0, v));
        }
        let patience = (2 * separator.len()).min(400);
        let heaviest = (LARGEST_SHARE * self.weights.iter().sum::<usize>() as f64) as usize;
        let (mut log, mut best, mut best_length, mut misses) = (Vec::new(), self.cost(), 0, 0);
        while let Some((_, _, v)) = heap.pop() {
            // Gains only rise, so a vertex's stale entries surface after it has left.
            if self.sides[v as usize] != Side::Separator {
                continue;
            }
            if misses > patience || self.weights[growing as usize] + graph.weight(v) > heaviest {
                break;
            }
            log.push(self.assign(graph, v, growing));
            for &u in graph.neighbours(v) {
                if self.sides[u as usize] != shrinking {
                    continue;
                }
                log.push(self.assign(graph, u, Side::Separator));
                let (mut gain, recency) = (weight(u), log.len() as u32);
                for &w in graph.neighbours(u) {
                    if self.sides[w as usize] == Side::Separator {
                        gains[w as usize] += weight(u);
                        heap.push((gains[w as usize], recency, w));
                    } else {
                        gain -= weight(w) * i64::from(self.sides[w as usize] == shrinking);
                    }
                }
                gains[u as usize] = gain;
                heap.push((gain, recency, u));
            }
            misses += 1;
            if self.cost() < best {
                (best, best_length, misses) = (self.cost(), log.len(), 0);
            }
        }
        for (v, side) in log.drain(best_length..).rev() {
            self.assign(graph, v, side);
        }
        separator.extend(
            log.iter()
                .filter(|entry| entry.1 == shrinking)
                .map(|entry| entry.0),
        );
        separator.retain(|&v| self.sides[v as usize] == Side::Separator);
        best_length > 0
    }
}
