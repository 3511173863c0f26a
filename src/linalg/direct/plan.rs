//! The symbolic phase: which unknowns are eliminated together, and in which tree.

use crate::linalg::SparseMatrix;
use crate::linalg::ordering::{Graph, compress, dense_unknowns, minimum_degree, nested_dissection};
use std::ops::Range;

/// What a sweep spends on a front, besides its rows, counted in entries of the factor.
const FRONT_COST: usize = 80;

/// A nested dissection takes as long as this many multiplications in a front, for each edge of the graph.
/// It saves about half of them, so it pays at once only if there are twice as many.
const DISSECTION_COST: f64 = 5e3;

/// How often a factor will be used, which decides how much its order is worth.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::linalg) enum Solves {
    Few,
    #[default]
    Many,
}

/// A dense block of the factor.
pub(super) struct Supernode {
    /// The positions that it eliminates.
    pub(super) pivots: Range<u32>,
    /// How many later unknowns they touch, at most.
    pub(super) border: usize,
    pub(super) children: Vec<usize>,
    /// The entries of one triangular factor, here and in all descendants.
    pub(super) entries: usize,
}

/// The order of elimination, and its tree. An unknown's place in the order is its *position*.
pub(super) struct Plan {
    /// The unknown at each position.
    pub(super) unknowns: Vec<u32>,
    pub(super) positions: Vec<u32>,
    /// Children come before their parent. The last is the root, which has no pivots.
    pub(super) supernodes: Vec<Supernode>,
}

/// A node of the elimination tree, which may have swallowed some of its children.
#[derive(Default)]
struct Node {
    groups: Vec<u32>,
    pivots: usize,
    border: usize,
    children: Vec<usize>,
}

impl Plan {
    pub(super) fn new(matrix: &SparseMatrix, is_multiplier: &[bool], solves: Solves) -> Self {
        let is_dense = dense_unknowns(matrix);
        let (groups, graph) = compress(matrix, is_multiplier, &is_dense);
        let mut is_dense_group = vec![false; graph.len()];
        for (&group, is_dense) in groups.iter().zip(is_dense) {
            is_dense_group[group as usize] |= is_dense;
        }
        let quick_tree = match solves {
            Solves::Few => tree_by_minimum_degree(&graph, &is_dense_group),
            Solves::Many => None,
        };
        let mut nodes = quick_tree.unwrap_or_else(|| {
            elimination_tree(&graph, &nested_dissection(&graph, &is_dense_group))
        });
        amalgamate(&mut nodes);

        let (mut supernodes, mut numbers) = (Vec::<Supernode>::new(), vec![0; nodes.len()]);
        let (mut homes, mut end) = (vec![0; graph.len()], 0);
        for index in postorder(nodes.len() - 1, |index| nodes[index].children.clone()) {
            let Node {
                groups,
                pivots,
                border,
                children,
            } = &nodes[index];
            numbers[index] = supernodes.len();
            groups
                .iter()
                .for_each(|&group| homes[group as usize] = supernodes.len());
            let children: Vec<_> = children.iter().map(|&child| numbers[child]).collect();
            let below: usize = children
                .iter()
                .map(|&child| supernodes[child].entries)
                .sum();
            // Tiles pad each column by eight entries on average.
            let entries = below + pivots * (pivots / 2 + border + 8);
            supernodes.push(Supernode {
                pivots: end..end + *pivots as u32,
                border: *border,
                children,
                entries,
            });
            end += *pivots as u32;
        }
        // A multiplier has no pivot until some of its neighbours are gone.
        let mut unknowns: Vec<u32> = (0..end).collect();
        unknowns.sort_by_key(|&i| {
            2 * homes[groups[i as usize] as usize] + usize::from(is_multiplier[i as usize])
        });
        let mut positions = vec![0; unknowns.len()];
        unknowns
            .iter()
            .zip(0..)
            .for_each(|(&i, position)| positions[i as usize] = position);
        Self {
            unknowns,
            positions,
            supernodes,
        }
    }

    pub(super) fn root(&self) -> usize {
        self.supernodes.len() - 1
    }

    /// The entries of one triangular factor.
    pub(super) fn entries(&self) -> usize {
        self.supernodes[self.root()].entries
    }

    /// The rows of the largest frontal matrix.
    pub(super) fn largest_front(&self) -> usize {
        self.supernodes
            .iter()
            .map(|node| node.pivots.len() + node.border)
            .max()
            .unwrap_or(0)
    }
}

/// The nodes under `root`, each subtree in one run that ends with its own root.
pub(super) fn postorder(root: usize, children: impl Fn(usize) -> Vec<usize>) -> Vec<usize> {
    let (mut order, mut stack) = (Vec::new(), vec![root]);
    while let Some(node) = stack.pop() {
        order.push(node);
        stack.extend(children(node));
    }
    order.reverse();
    order
}

/// That tree, unless a nested dissection would save more in the factorisation than it costs.
fn tree_by_minimum_degree(graph: &Graph, is_dense: &[bool]) -> Option<Vec<Node>> {
    let nodes = elimination_tree(graph, &minimum_degree(graph, is_dense)?);
    let multiplications = |node: &Node| 0.5 * node.pivots as f64 * (node.border as f64).powi(2);
    let work: f64 = nodes.iter().map(multiplications).sum();
    (work <= 2.0 * DISSECTION_COST * graph.edge_count() as f64).then_some(nodes)
}

/// One node for each vertex, in `order`, and an empty root above them.
fn elimination_tree(graph: &Graph, order: &[u32]) -> Vec<Node> {
    let root = order.len();
    let mut ranks = vec![0; root];
    order
        .iter()
        .enumerate()
        .for_each(|(rank, &v)| ranks[v as usize] = rank);
    let (mut parents, mut visitors, mut borders) =
        (vec![root; root], vec![root; root], vec![0; root]);
    for (k, &v) in order.iter().enumerate() {
        // Row k of the factor is the union of the paths from its earlier neighbours up to k.
        let weight = graph.weight(v);
        for &u in graph.neighbours(v) {
            let mut j = ranks[u as usize];
            while j < k && visitors[j] != k {
                visitors[j] = k;
                borders[j] += weight;
                parents[j] = parents[j].min(k);
                j = parents[j];
            }
        }
    }
    let node = |(&v, border)| Node {
        groups: vec![v],
        pivots: graph.weight(v),
        border,
        children: Vec::new(),
    };
    let mut nodes: Vec<_> = order
        .iter()
        .zip(borders)
        .map(node)
        .chain([Node::default()])
        .collect();
    parents
        .iter()
        .enumerate()
        .for_each(|(child, &parent)| nodes[parent].children.push(child));
    nodes
}

/// Merges a child into its parent where the zeros that this stores cost less than a front does.
fn amalgamate(nodes: &mut [Node]) {
    for parent in 0..nodes.len() - 1 {
        let mut children = std::mem::take(&mut nodes[parent].children);
        children.sort_by_key(|&child| std::cmp::Reverse(nodes[child].border));
        for child in children {
            let Node { pivots, border, .. } = nodes[child];
            let zeros = pivots * (nodes[parent].pivots + nodes[parent].border - border);
            if zeros > FRONT_COST + border {
                nodes[parent].children.push(child);
                continue;
            }
            let mut merged = std::mem::take(&mut nodes[child]);
            let parent = &mut nodes[parent];
            merged.groups.append(&mut parent.groups);
            merged.children.append(&mut parent.children);
            *parent = Node {
                pivots: pivots + parent.pivots,
                border: parent.border,
                ..merged
            };
        }
    }
}

/// A low guess at the entries of a factor, which spares the ordering of a hopeless system.
///
/// The levels of a breadth-first search are separators. On meshes, a factor holds several times the
/// square of their mean size.
pub(super) fn least_entries(matrix: &SparseMatrix) -> usize {
    let mut is_reached = dense_unknowns(matrix);
    let Some(start) = is_reached.iter().position(|&dense| !dense) else {
        return 0;
    };
    is_reached[start] = true;
    let (mut level, mut count, mut depth) = (vec![start], 0, 0);
    while !level.is_empty() {
        (count, depth) = (count + level.len(), depth + 1);
        let neighbours = level
            .iter()
            .flat_map(|&i| matrix.row(i))
            .map(|entry| entry.0);
        level = neighbours
            .filter(|&j| !std::mem::replace(&mut is_reached[j], true))
            .collect();
    }
    (count / depth).saturating_pow(2).saturating_mul(2)
}
