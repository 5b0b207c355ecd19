//! From fronts to a list of steps in which every address is known.
//!
//! A front owns a panel: the columns of its pivots, row by row. Only the panels on the path to the root exist at a
//! time, on a stack, and elements and eliminated fronts add straight into them. So no update matrix is ever stored.

use std::cmp::Reverse;

use super::fronts::Fronts;
use super::kernel::STRIP;
use super::{Direct, Step};
use crate::System;
use crate::assemble::Elements;

/// Where a variable's column lies while its panel is on the stack.
#[derive(Clone, Copy, Default)]
struct Column {
    /// Counts the pivots on the stack. Of two variables, that with the higher slot is eliminated first.
    slot: u32,
    /// Where its panel's part of [`Addresses::rows`] starts.
    table: u32,
    index: u32,
}

#[derive(Default)]
struct Addresses {
    columns: Vec<Column>,
    /// For each panel on the stack and each slot up to its own: the address of that variable's row.
    rows: Vec<u32>,
    /// The slots, the length of `rows` and the address that the next panel starts with, for each panel.
    marks: Vec<(usize, usize, usize)>,
    slots: usize,
    top: usize,
}

impl Addresses {
    /// Puts a panel on the stack, and sorts its rows in the order of their elimination.
    fn open(&mut self, rows: &mut [u32], pivots: usize) {
        let table = self.rows.len();
        self.marks.push((self.slots, table, self.top));
        self.slots += pivots;
        for (index, &pivot) in rows[..pivots].iter().enumerate() {
            let slot = (self.slots - 1 - index) as u32;
            self.columns[pivot as usize] = Column { slot, table: table as u32, index: index as u32 };
        }
        rows[pivots..].sort_unstable_by_key(|&row| Reverse(self.columns[row as usize].slot));
        self.rows.resize(table + self.slots, 0);
        for &row in &*rows {
            self.rows[table + self.columns[row as usize].slot as usize] = self.top as u32;
            self.top += pivots;
        }
    }

    fn close(&mut self) {
        if let Some((slots, table, top)) = self.marks.pop() {
            (self.slots, self.top) = (slots, top);
            self.rows.truncate(table);
        }
    }

    /// The address of an entry whose column is eliminated no later than its row.
    fn below(&self, row: Column, column: Column) -> u32 {
        self.rows[(column.table + row.slot) as usize] + column.index
    }

    fn entry(&self, i: u32, j: u32) -> u32 {
        let (i, j) = (self.columns[i as usize], self.columns[j as usize]);
        if i.slot <= j.slot { self.below(i, j) } else { self.below(j, i) }
    }

    /// Lists the addresses of a lower triangle in the order in which the kernel updates it.
    fn list_updates(&self, rows: &[Column], out: &mut Vec<u32>) {
        let single = rows.len() % STRIP;
        for (i, &row) in rows[..single].iter().enumerate() {
            out.extend(rows[..=i].iter().map(|&column| self.below(row, column)));
        }
        for (index, strip) in rows[single..].as_chunks::<STRIP>().0.iter().enumerate() {
            for &column in &rows[..single + index * STRIP] {
                out.extend_from_slice(&strip.map(|row| self.below(row, column)));
            }
            for (i, &row) in strip.iter().enumerate() {
                out.extend(strip[..=i].iter().map(|&column| self.below(row, column)));
            }
        }
    }
}

impl Direct {
    pub(crate) fn new(system: System, fronts: Fronts) -> Self {
        let (factor_len, mut updates) = (fronts.factor_len(), Vec::with_capacity(fronts.updates()));
        let Fronts { fronts, mut rows, .. } = fronts;
        let (unknowns, borders) = (system.unknowns, system.borders);
        let mut openings: Vec<usize> = (0..fronts.len()).collect();
        openings.sort_unstable_by_key(|&front| (fronts[front].elements.start, Reverse(front)));

        // A constant belongs to the panel of its variables that opens last. The border's opens first.
        let mut turns = vec![0; unknowns + borders];
        for (turn, front) in openings.iter().map(|&front| &fronts[front]).enumerate() {
            rows[front.rows.clone()][..front.pivots].iter().for_each(|&pivot| turns[pivot as usize] = turn + 1);
        }
        let turn_of = |&(i, j, _): &(u32, u32, f64)| turns[i as usize].max(turns[j as usize]);
        let mut starts = vec![0; fronts.len() + 2];
        system.constants.iter().for_each(|constant| starts[turn_of(constant) + 1] += 1);
        (1..starts.len()).for_each(|turn| starts[turn] += starts[turn - 1]);
        let (mut sorted, mut next) = (system.constants.clone(), starts.clone());
        for constant in &system.constants {
            let place = &mut next[turn_of(constant)];
            sorted[*place] = *constant;
            *place += 1;
        }

        let mut addresses = Addresses { columns: vec![Column::default(); turns.len()], ..Addresses::default() };
        let (mut steps, mut constants, mut stack_len) = (Vec::new(), Vec::with_capacity(sorted.len()), 0);
        let mut open = |addresses: &mut Addresses, turn: usize, rows: &mut [u32], pivots: usize| {
            let start = addresses.top as u32;
            addresses.open(rows, pivots);
            stack_len = stack_len.max(addresses.top);
            let own = &sorted[starts[turn]..starts[turn + 1]];
            constants.extend(own.iter().map(|&(i, j, value)| (addresses.entry(i, j), value)));
            Step::Open { start, end: addresses.top as u32, constants: own.len() as u32 }
        };
        let mut border: Vec<u32> = (unknowns..unknowns + borders).map(|variable| variable as u32).collect();
        steps.push(open(&mut addresses, 0, &mut border, borders));

        let (mut targets, mut columns) = (Vec::with_capacity(system.entries()), Vec::new());
        let (mut opened, mut closed) = (0, 0);
        for element in 0..system.elements() {
            while let Some(front) = openings.get(opened).map(|&front| &fronts[front])
                && front.elements.start == element
            {
                opened += 1;
                steps.push(open(&mut addresses, opened, &mut rows[front.rows.clone()], front.pivots));
            }
            system.pairs(element).for_each(|(i, j)| targets.push(addresses.entry(i, j)));
            match steps.last_mut() {
                Some(Step::Assemble { elements }) => *elements += 1,
                _ => steps.push(Step::Assemble { elements: 1 }),
            }
            while let Some(front) = fronts.get(closed).filter(|front| front.elements.end == element + 1) {
                closed += 1;
                addresses.close();
                columns.clear();
                columns.extend(rows[front.rows.clone()][front.pivots..].iter().map(|&v| addresses.columns[v as usize]));
                addresses.list_updates(&columns, &mut updates);
                let (start, pivots, rows) = (addresses.top as u32, front.pivots as u32, front.rows.len() as u32);
                steps.push(Step::Eliminate { start, pivots, rows });
            }
        }
        let elements = Elements::new(system, targets);
        Self { unknowns, borders, elements, steps, constants, updates, stack_len, fronts, rows, factor_len }
    }
}
