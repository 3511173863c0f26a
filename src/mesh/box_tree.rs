//! A tree of boxes, for finding the items near a point.

use super::geometry::enclose;
use crate::scalar::Vector;

const LEAF_ITEMS: usize = 8;

/// The lowest and the highest corner of a box.
pub(super) type Corners<const D: usize> = [Vector<D>; 2];

/// Boxes around runs of items. Node `i` splits its run in half between `2i + 1` and `2i + 2`.
pub(super) struct BoxTree<const D: usize> {
    items: Vec<usize>,
    boxes: Vec<Corners<D>>,
}

impl<const D: usize> BoxTree<D> {
    /// Takes the box of each item.
    pub(super) fn new(items: impl Iterator<Item = Corners<D>>) -> Self {
        let mut items: Vec<_> = items.enumerate().collect();
        let mut boxes =
            vec![[Vector::zero(); 2]; 2 * items.len().div_ceil(LEAF_ITEMS).next_power_of_two()];
        Self::split(&mut boxes, 0, &mut items);
        Self {
            items: items.into_iter().map(|item| item.0).collect(),
            boxes,
        }
    }

    fn split(boxes: &mut [Corners<D>], node: usize, items: &mut [(usize, Corners<D>)]) {
        boxes[node] = enclose(items.iter().flat_map(|item| item.1));
        if items.len() > LEAF_ITEMS {
            let extent = boxes[node][1] - boxes[node][0];
            let axis = (0..D).fold(0, |longest, i| {
                if extent[i] > extent[longest] {
                    i
                } else {
                    longest
                }
            });
            let centre = |corners: &Corners<D>| corners[0][axis] + corners[1][axis];
            let half = items.len() / 2;
            items.select_nth_unstable_by(half, |a, b| centre(&a.1).total_cmp(&centre(&b.1)));
            let (left, right) = items.split_at_mut(half);
            Self::split(boxes, 2 * node + 1, left);
            Self::split(boxes, 2 * node + 2, right);
        }
    }

    /// The items, in an order that keeps those near each other together.
    pub(super) fn order(&self) -> &[usize] {
        &self.items
    }

    /// Offers the items near `x` to `accept`, until it takes one.
    pub(super) fn search(&self, x: Vector<D>, accept: &mut impl FnMut(usize) -> bool) {
        self.search_under(0, &self.items, x, accept);
    }

    fn search_under(
        &self,
        node: usize,
        items: &[usize],
        x: Vector<D>,
        accept: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        let [low, high] = self.boxes[node];
        if !(0..D).all(|i| low[i] <= x[i] && x[i] <= high[i]) {
            return false;
        }
        if items.len() <= LEAF_ITEMS {
            return items.iter().any(|&item| accept(item));
        }
        let (left, right) = items.split_at(items.len() / 2);
        self.search_under(2 * node + 1, left, x, accept)
            || self.search_under(2 * node + 2, right, x, accept)
    }

    /// The least of `cap` and the `value`s of the items. No item in a box may be below its `bound`.
    pub(super) fn least(
        &self,
        cap: f64,
        bound: impl Fn(Corners<D>) -> f64,
        value: impl Fn(usize) -> f64,
    ) -> f64 {
        let mut least = cap;
        let mut pending = vec![(bound(self.boxes[0]), 0, &self.items[..])];
        while let Some((lowest, node, items)) = pending.pop() {
            if lowest >= least {
                continue;
            }
            if items.len() <= LEAF_ITEMS {
                least = items.iter().map(|&item| value(item)).fold(least, f64::min);
                continue;
            }
            let (left, right) = items.split_at(items.len() / 2);
            let [a, b] = [(2 * node + 1, left), (2 * node + 2, right)]
                .map(|(i, run)| (bound(self.boxes[i]), i, run));
            pending.extend(if a.0 < b.0 { [b, a] } else { [a, b] });
        }
        least
    }
}
