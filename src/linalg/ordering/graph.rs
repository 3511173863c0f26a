use std::ops::Range;

const NONE: u32 = u32::MAX;

/// An undirected graph without loops, with weights on its vertices and edges.
pub(in crate::linalg) struct Graph {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    edge_weights: Vec<u32>,
    weights: Vec<u32>,
}

impl Graph {
    fn with_capacity(weights: Vec<u32>, edges: usize) -> Self {
        let (neighbours, edge_weights) = (Vec::with_capacity(edges), Vec::with_capacity(edges));
        Self {
            starts: vec![0],
            neighbours,
            edge_weights,
            weights,
        }
    }

    pub(in crate::linalg) fn len(&self) -> usize {
        self.weights.len()
    }

    /// Each edge counts twice.
    pub(in crate::linalg) fn edge_count(&self) -> usize {
        self.neighbours.len()
    }

    /// How many unknowns the vertex stands for.
    pub(in crate::linalg) fn weight(&self, v: u32) -> usize {
        self.weights[v as usize] as usize
    }

    pub(super) fn total_weight(&self) -> usize {
        self.weights.iter().map(|&weight| weight as usize).sum()
    }

    fn range(&self, v: u32) -> Range<usize> {
        self.starts[v as usize]..self.starts[v as usize + 1]
    }

    pub(in crate::linalg) fn neighbours(&self, v: u32) -> &[u32] {
        &self.neighbours[self.range(v)]
    }

    /// The neighbours, each with the weight of the edge to it.
    pub(super) fn edges(&self, v: u32) -> impl Iterator<Item = (u32, u32)> {
        self.neighbours(v)
            .iter()
            .copied()
            .zip(self.edge_weights[self.range(v)].iter().copied())
    }

    /// The graph on `vertices` alone, numbered in that order, with edges of weight one.
    pub(super) fn induced(&self, vertices: &[u32]) -> Self {
        let mut numbers = vec![NONE; self.len()];
        vertices
            .iter()
            .zip(0..)
            .for_each(|(&v, number)| numbers[v as usize] = number);
        let weights = vertices.iter().map(|&v| self.weights[v as usize]).collect();
        let mut graph =
            Self::with_capacity(weights, vertices.iter().map(|&v| self.range(v).len()).sum());
        for &v in vertices {
            let renumbered = self.neighbours(v).iter().map(|&u| numbers[u as usize]);
            graph.neighbours.extend(renumbered.filter(|&u| u != NONE));
            graph.starts.push(graph.neighbours.len());
        }
        graph.edge_weights.resize(graph.neighbours.len(), 1);
        graph
    }

    /// The graph with a vertex for each group; the weights of what merges add up.
    pub(super) fn contract(&self, groups: &[u32]) -> Self {
        Self::of_groups(
            groups,
            self.neighbours.len(),
            |v| self.weights[v as usize],
            |v| self.edges(v),
        )
    }

    /// The same for a graph that is given by closures, and has about `edge_count` edges when merged.
    pub(super) fn of_groups<I: Iterator<Item = (u32, u32)>>(
        groups: &[u32],
        edge_count: usize,
        weight: impl Fn(u32) -> u32,
        edges: impl Fn(u32) -> I,
    ) -> Self {
        let count = groups.iter().max().map_or(0, |&last| last as usize + 1);
        let (mut firsts, mut nexts) = (vec![NONE; count], vec![NONE; groups.len()]);
        for (v, &group) in groups.iter().enumerate().rev() {
            nexts[v] = std::mem::replace(&mut firsts[group as usize], v as u32);
        }
        let mut graph = Self::with_capacity(vec![0; count], edge_count);
        let (mut sums, mut met) = (vec![0u32; count], vec![0; count + 1]);
        for group in 0..count {
            let (mut v, mut degree) = (firsts[group], 0);
            sums[group] = 1;
            while v != NONE {
                graph.weights[group] += weight(v);
                for (u, edge_weight) in edges(v) {
                    // Without a branch, which would be mispredicted half of the time.
                    let other = groups[u as usize];
                    let sum = &mut sums[other as usize];
                    met[degree] = other;
                    degree += usize::from(*sum == 0);
                    *sum = sum.saturating_add(edge_weight);
                }
                v = nexts[v as usize];
            }
            sums[group] = 0;
            graph.neighbours.extend_from_slice(&met[..degree]);
            graph.edge_weights.extend(
                met[..degree]
                    .iter()
                    .map(|&u| std::mem::take(&mut sums[u as usize])),
            );
            graph.starts.push(graph.neighbours.len());
        }
        graph
    }

    /// The graph with every edge in both directions, where this one may have it in one.
    pub(super) fn symmetrised(&self) -> Self {
        let mut incoming = vec![Vec::new(); self.len()];
        for v in 0..self.len() as u32 {
            incoming[v as usize].reserve(self.range(v).len());
            self.neighbours(v)
                .iter()
                .for_each(|&u| incoming[u as usize].push(v));
        }
        let both = |v: u32| {
            self.neighbours(v)
                .iter()
                .chain(&incoming[v as usize])
                .map(|&u| (u, 1))
        };
        let groups: Vec<_> = (0..self.len() as u32).collect();
        Self::of_groups(
            &groups,
            self.neighbours.len(),
            |v| self.weights[v as usize],
            both,
        )
    }
}
