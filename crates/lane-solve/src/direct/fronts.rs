//! The symbolic phase: which unknowns are eliminated together, and which variables they touch.

use std::ops::Range;

use crate::assemble::Elements;
use crate::lanes::MOST_LANES;
use crate::system::System;

/// The most pivots of a front. More are split into a chain, whose panels fit the cache.
pub(super) const WIDEST: usize = 24;

/// The most pivots whose strips elimination keeps in registers.
const NARROW: usize = 8;

/// Unknowns that are eliminated at once.
pub(super) struct Front {
    /// The elements of its subtree.
    pub(super) elements: Range<usize>,
    /// Its pivots and then the variables that they update, as a range of [`Fronts::rows`].
    pub(super) rows: Range<usize>,
    pub(super) pivots: usize,
}

/// The fronts of a system, in the order of their elimination.
pub(crate) struct Fronts {
    pub(super) fronts: Vec<Front>,
    pub(super) rows: Vec<u32>,
    /// Vector operations to assemble and eliminate.
    pub(crate) operations: f64,
}

/// Merged elements. The variables that they share with others lie on a stack, behind the pivots that are held back in
/// the hope of a larger front.
struct Subtree {
    elements: Range<usize>,
    start: usize,
    held: usize,
    shared: usize,
}

// The weights of the work model, in vector operations. They are fitted to timings.
/// A panel's chains of products are this much slower where they do not fit the registers.
const WIDE_SLOWDOWN: f64 = 1.6;
/// Clearing, loading and storing one entry of a panel.
const PER_PANEL_ENTRY: f64 = 4.0;
/// The division by a pivot.
const PER_PIVOT: f64 = 30.0;
/// The scattered update of one entry.
const PER_UPDATE: f64 = 3.0;
/// The fixed cost of a front.
const PER_FRONT: f64 = 120.0;

/// Vector operations to eliminate `k` pivots that update `m` variables.
fn operations(k: usize, m: usize) -> f64 {
    let slowdown = if k > NARROW { WIDE_SLOWDOWN } else { 1.0 };
    let passes = k.div_ceil(WIDEST) as f64;
    let [k, m] = [k as f64, m as f64];
    let panel = k * k * (k / 3.0 + m / 2.0) + k * (PER_PANEL_ENTRY * (k + m) + PER_PIVOT);
    slowdown * panel + m * (m + 1.0) / 2.0 * (k + PER_UPDATE * passes) + PER_FRONT * passes
}

struct Merger<'a> {
    system: &'a System,
    /// The first and last element of each unknown.
    spans: Vec<(u32, u32)>,
    subtrees: Vec<Subtree>,
    stack: Vec<u32>,
    /// The last merge that met each variable.
    met: Vec<u32>,
    merges: u32,
    pivots: Vec<u32>,
    shared: Vec<u32>,
    done: Fronts,
}

impl Fronts {
    /// Merges the elements up their dissection, and eliminates each unknown once all its elements are merged.
    /// `None` if that takes more than these `operations`.
    pub(crate) fn within(system: &System, operations: f64) -> Option<Self> {
        if Elements::operations(system) > operations {
            return None;
        }
        let mut spans = vec![(u32::MAX, 0); system.unknowns + system.borders];
        for element in 0..system.elements() {
            for &variable in system.variables(element) {
                let span = &mut spans[variable as usize];
                *span = (span.0.min(element as u32), element as u32);
            }
        }
        spans[system.unknowns..].fill((0, u32::MAX));
        let unknowns = system.unknowns as u32;
        let crossing = system.constants.iter().filter(|&&(i, j, _)| i >= unknowns && j < unknowns);
        let mut couplings: Vec<(u32, u32)> = crossing.map(|&(i, j, _)| (spans[j as usize].0, i)).collect();
        couplings.sort();
        let mut couplings = couplings.into_iter().peekable();

        let done = Self { fronts: Vec::new(), rows: Vec::new(), operations: Elements::operations(system) };
        let mut merger = Merger {
            system,
            met: vec![0; spans.len()],
            spans,
            subtrees: Vec::new(),
            stack: Vec::new(),
            merges: 0,
            pivots: Vec::new(),
            shared: Vec::new(),
            done,
        };
        for element in 0..system.elements() {
            let start = merger.stack.len();
            merger.stack.extend(system.variables(element));
            while let Some((_, border)) = couplings.next_if(|coupling| coupling.0 == element as u32) {
                merger.stack.push(border);
            }
            let shared = merger.stack.len() - start;
            merger.subtrees.push(Subtree { elements: element..element + 1, start, held: 0, shared });
            merger.merge(1);
            merger.merge_deeper_than(system.cuts.get(element + 1).copied().unwrap_or(0));
            if merger.done.operations > operations {
                return None;
            }
        }
        if let Some(whole) = merger.subtrees.pop() {
            merger.done.push(&whole, &merger.stack);
        }
        // The sort is stable, which keeps chains in order.
        merger.done.fronts.sort_by_key(|front| (front.elements.end, std::cmp::Reverse(front.elements.start)));
        Some(merger.done).filter(|fronts| fronts.operations <= operations)
    }

    fn push(&mut self, subtree: &Subtree, stack: &[u32]) {
        self.operations += operations(subtree.held, subtree.shared);
        let mut rows = &stack[subtree.start..][..subtree.held + subtree.shared];
        for links in (1..=subtree.held.div_ceil(WIDEST)).rev() {
            let pivots = (rows.len() - subtree.shared).div_ceil(links);
            let start = self.rows.len();
            self.rows.extend_from_slice(rows);
            self.fronts.push(Front { elements: subtree.elements.clone(), rows: start..self.rows.len(), pivots });
            rows = &rows[pivots..];
        }
    }

    /// Additions and multiplications to assemble and eliminate. A pivot that updates m variables takes m (m + 2).
    pub(crate) fn flops(&self, system: &System) -> f64 {
        let updated = self.fronts.iter().flat_map(|front| front.rows.len() - front.pivots..front.rows.len());
        (updated.map(|m| m * (m + 2)).sum::<usize>() + 2 * system.entries() * system.points) as f64
    }

    /// The bytes of the plan's addresses, and of a factor on eight lanes.
    pub(crate) fn bytes(&self) -> usize {
        size_of::<u32>() * self.updates() + MOST_LANES * size_of::<f64>() * self.factor_len()
    }

    /// The number of entries that all fronts update, each of which has an address in the plan.
    pub(crate) fn updates(&self) -> usize {
        self.fronts.iter().map(|front| front.rows.len() - front.pivots).map(|m| m * (m + 1) / 2).sum()
    }

    /// The number of entries of the triangular factor.
    pub(crate) fn factor_len(&self) -> usize {
        self.fronts.iter().map(|front| front.rows.len() * front.pivots).sum()
    }
}

impl Merger<'_> {
    fn merge_deeper_than(&mut self, cut: u16) {
        while let [.., _, last] = &self.subtrees[..]
            && self.system.cuts[last.elements.start] >= cut
        {
            self.merge(2);
        }
    }

    /// Replaces the last `count` subtrees by their union.
    fn merge(&mut self, count: usize) {
        let first = self.subtrees.len() - count;
        let children = &self.subtrees[first..];
        let start = children[0].start;
        let elements = children[0].elements.start..children[count - 1].elements.end;
        self.merges += 1;
        self.pivots.clear();
        self.shared.clear();
        for child in children {
            for &variable in &self.stack[child.start + child.held..][..child.shared] {
                if std::mem::replace(&mut self.met[variable as usize], self.merges) != self.merges {
                    let (first, last) = self.spans[variable as usize];
                    let is_inner = first as usize >= elements.start && (last as usize) < elements.end;
                    if is_inner { &mut self.pivots } else { &mut self.shared }.push(variable);
                }
            }
        }
        // Small fronts mostly move data, so a child's pivots join the parent's where that is cheaper.
        let cost = |joining: usize| {
            let mut pivots = self.pivots.len();
            let mut apart = 0.0;
            for (index, child) in children.iter().enumerate() {
                match joining >> index & 1 {
                    1 => pivots += child.held,
                    _ => apart += operations(child.held, child.shared),
                }
            }
            apart + operations(pivots, self.shared.len())
        };
        let choices = if children.iter().all(|child| child.held == 0) { 0 } else { 1 << count };
        let best = (0..choices).map(|joining| (cost(joining), joining)).min_by(|a, b| a.0.total_cmp(&b.0));
        for (index, child) in children.iter().enumerate() {
            match best.map_or(1, |(_, joining)| joining >> index & 1) {
                1 => self.pivots.extend_from_slice(&self.stack[child.start..][..child.held]),
                _ => self.done.push(child, &self.stack),
            }
        }
        self.stack.truncate(start);
        self.stack.extend_from_slice(&self.pivots);
        self.stack.extend_from_slice(&self.shared);
        self.subtrees.truncate(first);
        self.subtrees.push(Subtree { elements, start, held: self.pivots.len(), shared: self.shared.len() });
    }
}
