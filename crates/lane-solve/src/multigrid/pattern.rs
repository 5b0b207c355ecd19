//! The order of a grid's unknowns, and the edges from each to earlier ones.
//!
//! Within a window of neighbouring unknowns, those of one colour come together. They share no edge, so a sweep never
//! waits for the row before. Among them, rows of one length come together, so that the processor foresees each loop.

use crate::system::System;

/// The rows of a window stay in the first-level cache.
const WINDOW: usize = 256;

/// Consecutive rows with the same number of edges.
#[derive(Clone, Copy)]
struct Group {
    length: u32,
    rows: u32,
}

/// Each row's columns are less than the row itself, and the groups account for all rows and all columns.
pub(super) struct Pattern {
    /// The row of each of the system's unknowns.
    pub(super) rows: Vec<u32>,
    groups: Vec<Group>,
    columns: Vec<u32>,
}

/// Lists of numbers, end to end.
struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Lists {
    fn of(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}

/// For each unknown, the others that share an element with it.
fn neighbours(system: &System) -> Lists {
    let unknowns = system.unknowns;
    let inner = |element: usize| system.variables(element).iter().map(|&v| v as usize).filter(|&v| v < unknowns);
    let mut starts = vec![0; unknowns + 2];
    (0..system.elements()).for_each(|element| inner(element).for_each(|unknown| starts[unknown + 2] += 1));
    (1..starts.len()).for_each(|unknown| starts[unknown] += starts[unknown - 1]);
    let mut items = vec![0; starts[unknowns + 1] as usize];
    for element in 0..system.elements() {
        for unknown in inner(element) {
            items[starts[unknown + 1] as usize] = element as u32;
            starts[unknown + 1] += 1;
        }
    }
    let elements = Lists { starts, items };

    let mut found = Lists { starts: Vec::with_capacity(unknowns + 1), items: Vec::with_capacity(2 * system.entries()) };
    // The last unknown that had each variable as a neighbour. Border variables are never new.
    let mut met = vec![0; unknowns + system.borders];
    met[unknowns..].fill(u32::MAX);
    for unknown in 0..unknowns {
        found.starts.push(found.items.len() as u32);
        let mark = unknown as u32 + 1;
        met[unknown] = mark;
        for &element in elements.of(unknown) {
            for &other in system.variables(element as usize) {
                if met[other as usize] < mark {
                    met[other as usize] = mark;
                    found.items.push(other);
                }
            }
        }
    }
    found.starts.push(found.items.len() as u32);
    found
}

impl Pattern {
    /// An unknown that has a lower distance from the coarser grid than its neighbours gets an earlier colour. Also
    /// returns where each row's edges start.
    pub(super) fn new(system: &System, distances: &[u8]) -> (Self, Vec<u32>) {
        let unknowns = system.unknowns;
        let neighbours = neighbours(system);
        let rows = vec![0; unknowns];
        let columns = Vec::with_capacity(neighbours.items.len() / 2);
        let mut pattern = Self { rows, groups: Vec::new(), columns };
        let mut starts = vec![0];
        // Colours count from 1. Earlier windows have 0, and unknowns that have none yet the greatest.
        let mut colours = vec![u8::MAX; unknowns];
        let mut order = Vec::new();
        for first in (0..unknowns).step_by(WINDOW) {
            let window = first..unknowns.min(first + WINDOW);
            order.clear();
            order.extend(window.clone().map(|unknown| (u32::from(distances[unknown]), unknown as u32)));
            order.sort_unstable();
            for &(distance, unknown) in &order {
                let mut taken = 1u64;
                for &other in neighbours.of(unknown as usize) {
                    let colour = 1u64.checked_shl(colours[other as usize].into()).unwrap_or(0);
                    taken |= if u32::from(distances[other as usize]) < distance {
                        colour | colour.saturating_sub(1)
                    } else {
                        colour
                    };
                }
                colours[unknown as usize] = taken.trailing_ones() as u8;
            }
            for (key, unknown) in &mut order {
                let own = colours[*unknown as usize];
                let length = neighbours.of(*unknown as usize).iter().filter(|&&other| colours[other as usize] < own);
                *key = u32::from(own) << 24 | length.count() as u32;
            }
            order.sort_unstable();
            for (row, &(_, unknown)) in (first as u32..).zip(&order) {
                pattern.rows[unknown as usize] = row;
                colours[unknown as usize] = 0;
                let earlier = |&&other: &&u32| other != unknown && colours[other as usize] == 0;
                let own = neighbours.of(unknown as usize).iter().filter(earlier);
                pattern.columns.extend(own.map(|&other| pattern.rows[other as usize]));
                let length = pattern.columns.len() as u32 - starts[row as usize];
                starts.push(pattern.columns.len() as u32);
                match pattern.groups.last_mut() {
                    Some(group) if group.length == length => group.rows += 1,
                    _ => pattern.groups.push(Group { length, rows: 1 }),
                }
            }
        }
        (pattern, starts)
    }

    pub(super) fn unknowns(&self) -> usize {
        self.rows.len()
    }

    /// The earlier row of each edge.
    pub(super) fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// Folds over the rows, each with its number, its columns and its share of `weights`.
    #[inline(always)]
    pub(super) fn fold<const BACKWARDS: bool, V, State>(
        &self,
        weights: &[V],
        mut state: State,
        mut visit: impl FnMut(State, usize, &[u32], &[V]) -> State,
    ) -> State {
        let mut columns = &self.columns[..];
        let mut weights = &weights[..self.columns.len()];
        let mut row = if BACKWARDS { self.unknowns() } else { 0 };
        for index in 0..self.groups.len() {
            let Group { length, rows } = self.groups[if BACKWARDS { self.groups.len() - 1 - index } else { index }];
            macro_rules! visit_group {
                ($length:expr) => {
                    for _ in 0..rows {
                        let own =
                            (take::<BACKWARDS, _>(&mut columns, $length), take::<BACKWARDS, _>(&mut weights, $length));
                        row -= usize::from(BACKWARDS);
                        state = visit(state, row, own.0, own.1);
                        row += usize::from(!BACKWARDS);
                    }
                };
            }
            // With the length as a literal, a row's loops are unrolled and its weights stay in registers.
            match length {
                0 => visit_group!(0),
                1 => visit_group!(1),
                2 => visit_group!(2),
                3 => visit_group!(3),
                4 => visit_group!(4),
                5 => visit_group!(5),
                6 => visit_group!(6),
                7 => visit_group!(7),
                8 => visit_group!(8),
                _ => visit_group!(length as usize),
            }
        }
        state
    }
}

/// Has the entry of `vector` that lies some windows after `row`, or before it, brought into the cache. The processor
/// cannot foresee it, since the rows of a window are first touched out of order.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables, reason = "only x86 has a stable prefetch"))]
pub(super) fn fetch_ahead<const BACKWARDS: bool, T>(vector: &[T], row: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        let ahead = if BACKWARDS { row.wrapping_sub(4 * WINDOW) } else { row + 2 * WINDOW };
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(vector.as_ptr().wrapping_add(ahead).cast());
    }
}

#[inline(always)]
fn take<'a, const BACKWARDS: bool, T>(list: &mut &'a [T], count: usize) -> &'a [T] {
    let (front, back) = list.split_at(if BACKWARDS { list.len() - count } else { count });
    *list = if BACKWARDS { front } else { back };
    if BACKWARDS { back } else { front }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// The sweeps read vectors without checks on the strength of this.
    #[test]
    fn each_edge_is_visited_once_from_its_later_row() {
        // Scattered elements, whose cliques take from a few colours to more than there are.
        for (unknowns, size) in [(1, 1), (7, 2), (300, 4), (700, 8), (600, 90)] {
            let mut system = System::new(unknowns, 2, 1);
            let mut expected = BTreeSet::new();
            for element in 0..2 * unknowns / size {
                let scattered = (0..size).map(|k| ((37 * element + k * k * k + k) % (unknowns + 2)) as u32);
                let variables: Vec<u32> = scattered.collect::<BTreeSet<_>>().into_iter().collect();
                let id = system.add_matrices(&vec![1.0; variables.len() * (variables.len() + 1) / 2]);
                system.add_element(id, &variables, 0);
                expected.extend(system.pairs(element).filter(|&(i, j)| i != j && (i as usize) < unknowns));
            }
            let distances: Vec<u8> = (0..unknowns).map(|unknown| [0, 1, 3, u8::MAX][unknown * 7 % 4]).collect();
            let (pattern, _) = Pattern::new(&system, &distances);
            let as_rows = |&(i, j): &(u32, u32)| {
                let i = pattern.rows[i as usize];
                let j = pattern.rows[j as usize];
                (i.max(j), i.min(j))
            };
            let expected: BTreeSet<_> = expected.iter().map(as_rows).collect();
            let note = |(mut rows, mut edges): (Vec<_>, Vec<_>), row: usize, columns: &[u32], own: &[u32]| {
                assert_eq!(columns, own);
                rows.push(row);
                edges.extend(columns.iter().map(|&column| (row as u32, column)));
                (rows, edges)
            };
            let forwards = pattern.fold::<false, _, _>(pattern.columns(), Default::default(), note);
            let mut backwards = pattern.fold::<true, _, _>(pattern.columns(), Default::default(), note);
            backwards.0.reverse();
            for (rows, mut edges) in [forwards, backwards] {
                edges.sort_unstable();
                assert!(rows.into_iter().eq(0..unknowns) && edges.iter().eq(&expected), "{unknowns} unknowns");
            }
        }
    }
}
