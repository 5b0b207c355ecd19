//! An order of elimination for elements that come without one.
//!
//! Neighbours are merged from the bottom up, always the two with the least score: the variables that their union shares
//! with the rest, less two thirds of those that it saves. On a regular mesh that is much like a nested dissection. On a
//! graded one it starts at the finest cells and peels off one ring after the other, where a cut through the middle would
//! cross them all.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Merged elements. The first clusters are the elements themselves.
#[derive(Default)]
struct Cluster {
    /// The nodes that it shares with other clusters, and the sum of their weights.
    nodes: Vec<u32>,
    weight: u64,
    children: Option<[u32; 2]>,
    is_merged: bool,
}

struct Agglomeration<'a> {
    weights: &'a [u32],
    clusters: Vec<Cluster>,
    /// The clusters at each node.
    at_nodes: Vec<Vec<u32>>,
    /// The score of two clusters, and those two.
    pairs: BinaryHeap<Reverse<(i64, u32, u32)>>,
    /// Scratch: the weight that a union with each cluster would save.
    savings: Vec<u64>,
}

/// Each element and its cut, in the order that [`System::add_element`](crate::System::add_element) wants.
///
/// An element lists distinct nodes. A node stands for some variables that all belong to the same elements, and its
/// weight is their number, which is not zero.
pub fn agglomerate(elements: Vec<Vec<u32>>, weights: &[u32]) -> Vec<(usize, u16)> {
    let count = elements.len();
    let mut all = Agglomeration {
        weights,
        clusters: Vec::with_capacity(2 * count),
        at_nodes: vec![Vec::new(); weights.len()],
        pairs: BinaryHeap::new(),
        savings: vec![0; 2 * count],
    };
    for (element, nodes) in (0..).zip(&elements) {
        nodes.iter().for_each(|&node| all.at_nodes[node as usize].push(element));
    }
    elements.into_iter().for_each(|nodes| all.push(nodes, None));
    while let Some(Reverse((_, first, second))) = all.pairs.pop() {
        if !all.clusters[first as usize].is_merged && !all.clusters[second as usize].is_merged {
            all.merge([first, second]);
        }
    }

    let mut order = Vec::with_capacity(count);
    let wholes = (0..all.clusters.len()).rev().filter(|&cluster| !all.clusters[cluster].is_merged);
    let mut pending: Vec<(usize, u16, u16)> = wholes.map(|cluster| (cluster, 0, 1)).collect();
    while let Some((cluster, cut, depth)) = pending.pop() {
        match all.clusters[cluster].children {
            None => order.push((cluster, cut)),
            Some([first, second]) => {
                let deeper = depth.saturating_add(1);
                pending.extend([(second as usize, depth, deeper), (first as usize, cut, deeper)]);
            }
        }
    }
    order
}

impl Agglomeration<'_> {
    /// Adds a cluster that its nodes already know, and its pairs with all earlier neighbours.
    fn push(&mut self, mut nodes: Vec<u32>, children: Option<[u32; 2]>) {
        let own = self.clusters.len() as u32;
        nodes.retain(|&node| self.at_nodes[node as usize].len() > 1);
        let mut weight = 0;
        let mut neighbours = Vec::new();
        for &node in &nodes {
            let sharing = &self.at_nodes[node as usize];
            let of_node = u64::from(self.weights[node as usize]);
            weight += of_node;
            for &other in sharing.iter().filter(|&&other| other < own) {
                let saving = &mut self.savings[other as usize];
                if *saving == 0 {
                    neighbours.push(other);
                }
                // The union counts a common node once, or not at all if no third cluster has it.
                *saving += if sharing.len() == 2 { 2 * of_node } else { of_node };
            }
        }
        for other in neighbours {
            let saving = std::mem::take(&mut self.savings[other as usize]);
            let union = weight + self.clusters[other as usize].weight - saving;
            self.pairs.push(Reverse((3 * union as i64 - 2 * saving as i64, other, own)));
        }
        self.clusters.push(Cluster { nodes, weight, children, is_merged: false });
    }

    fn merge(&mut self, children: [u32; 2]) {
        let own = self.clusters.len() as u32;
        let mut nodes = Vec::new();
        for child in children {
            let cluster = &mut self.clusters[child as usize];
            cluster.is_merged = true;
            for node in std::mem::take(&mut cluster.nodes) {
                let sharing = &mut self.at_nodes[node as usize];
                sharing.retain(|&other| other != child);
                if sharing.last() != Some(&own) {
                    sharing.push(own);
                    nodes.push(node);
                }
            }
        }
        self.push(nodes, Some(children));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::direct::Fronts;
    use crate::system::System;

    /// The operations to eliminate a grid of squares in an order.
    fn operations(side: u32, order: impl FnOnce(Vec<Vec<u32>>) -> Vec<(usize, u16)>) -> f64 {
        let corners = |cell: u32| [0, 1, side + 1, side + 2].map(|step| cell / side * (side + 1) + cell % side + step);
        let mut system = System::of_given_elements((side as usize + 1).pow(2), 0);
        let order = order((0..side * side).map(|cell| corners(cell).to_vec()).collect());
        assert_eq!(order.len(), (side * side) as usize);
        order.into_iter().for_each(|(cell, cut)| system.add_given_element(&corners(cell as u32), cut));
        Fronts::within(&system, f64::INFINITY).unwrap().operations
    }

    #[test]
    fn a_grid_costs_about_what_its_nested_dissection_does() {
        let bits = |code: usize| (0..6).map(|bit| (code >> (2 * bit) & 1) << bit).sum::<usize>();
        let in_z_order = |code: usize| (bits(code) + 64 * bits(code >> 1), 12 - code.trailing_zeros().min(12) as u16);
        let dissected = operations(64, |cells| (0..cells.len()).map(in_z_order).collect());
        let merged = operations(64, |cells| agglomerate(cells, &[1; 65 * 65]));
        assert!(merged < 1.5 * dissected, "{merged} against {dissected}");
    }
}
