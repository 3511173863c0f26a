/// Disjoint sets of indices, each known by its least member.
pub(super) struct Classes(Vec<usize>);

impl Classes {
    pub(super) fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    pub(super) fn leader(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub(super) fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.leader(a), self.leader(b));
        self.0[a.max(b)] = a.min(b);
    }

    /// The leader of each index.
    pub(super) fn into_leaders(mut self) -> Vec<usize> {
        (0..self.0.len())
            .map(|member| self.leader(member))
            .collect()
    }
}
