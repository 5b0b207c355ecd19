//! A static search tree of boxes, which keeps geometric queries near linear time.

use problem::{Aabb, Point};

use super::segment::Segment;
use super::vector::{meet, point_box, widened};

/// A node with at most this many boxes is searched one by one.
const LEAF_SIZE: usize = 8;

/// Items halved again and again along the longest axis. Node `n` has the children `2n + 1` and `2n + 2`.
pub(super) struct BoxTree {
    items: Vec<(Aabb, usize)>,
    nodes: Vec<Aabb>,
}

impl BoxTree {
    /// Indexes some boxes. Searches answer with positions in `boxes`.
    pub fn new(boxes: impl IntoIterator<Item = Aabb>) -> Self {
        let mut items: Vec<_> = boxes.into_iter().zip(0..).collect();
        let mut nodes = vec![Aabb::around([]); 2 * items.len().div_ceil(LEAF_SIZE).next_power_of_two()];
        arrange(&mut items, &mut nodes, 0);
        Self { items, nodes }
    }

    /// The boxes that meet `region`, in ascending order.
    pub fn meeting(&self, region: Aabb) -> Vec<usize> {
        self.search(&|aabb| meet(aabb, &region))
    }

    /// The boxes within `reach` of a point along every axis, in ascending order.
    pub fn near(&self, point: Point, reach: f64) -> Vec<usize> {
        self.meeting(widened(point_box(point), reach))
    }

    /// The boxes within `reach` of a segment along every axis, in ascending order.
    pub fn along(&self, segment: Segment, reach: f64) -> Vec<usize> {
        let region = widened(segment.bounds(), reach);
        self.search(&|aabb| meet(aabb, &region) && segment.clipped(&widened(*aabb, reach)).is_some())
    }

    fn search(&self, accepts: &impl Fn(&Aabb) -> bool) -> Vec<usize> {
        let mut found = Vec::new();
        self.descend(&self.items, 0, accepts, &mut found);
        found.sort_unstable();
        found
    }

    fn descend(&self, items: &[(Aabb, usize)], node: usize, accepts: &impl Fn(&Aabb) -> bool, found: &mut Vec<usize>) {
        if items.len() <= LEAF_SIZE {
            found.extend(items.iter().filter(|(aabb, _)| accepts(aabb)).map(|&(_, index)| index));
        } else if accepts(&self.nodes[node]) {
            let (low, high) = items.split_at(items.len() / 2);
            self.descend(low, 2 * node + 1, accepts, found);
            self.descend(high, 2 * node + 2, accepts, found);
        }
    }
}

fn arrange(items: &mut [(Aabb, usize)], nodes: &mut [Aabb], node: usize) {
    if items.len() <= LEAF_SIZE {
        return;
    }
    nodes[node] = Aabb::around(items.iter().flat_map(|(aabb, _)| [aabb.min, aabb.max]));
    let extent = nodes[node].extent();
    let axis = (1..3).fold(0, |longest, axis| if extent[axis] > extent[longest] { axis } else { longest });
    let middle = |item: &(Aabb, usize)| item.0.min[axis] + item.0.max[axis];
    items.select_nth_unstable_by(items.len() / 2, |a, b| middle(a).total_cmp(&middle(b)));
    let (low, high) = items.split_at_mut(items.len() / 2);
    arrange(low, nodes, 2 * node + 1);
    arrange(high, nodes, 2 * node + 2);
}
