//! From fronts to a list of steps in which every address is known.
//!
//! A front owns a panel: the columns of its pivots, row by row. Only the panels on the path to the root exist at a
//! time, on a stack, and elements and eliminated fronts add straight into them. So no update matrix is ever stored.

use std::cmp::Reverse;

use super::addresses::Addresses;
use super::fronts::{Front, Fronts};
use crate::assemble::Elements;
use crate::system::System;

pub(super) enum Step {
    /// Clears a panel, and adds the next constants to it.
    Open { start: u32, end: u32, constants: u32 },
    /// Adds the next elements to the panels.
    Assemble { elements: u32 },
    /// Factorises the last panel, and updates those before it.
    Eliminate { start: u32, pivots: u32, rows: u32 },
}

/// A planned elimination.
pub(crate) struct Direct {
    pub(crate) unknowns: usize,
    pub(crate) borders: usize,
    pub(crate) elements: Elements,
    pub(super) steps: Vec<Step>,
    /// The address and the value of each constant, in the order of the steps.
    pub(super) constants: Vec<(u32, f64)>,
    /// The addresses that the fronts update, in the order of the steps.
    pub(super) updates: Vec<u32>,
    pub(super) stack_len: usize,
    pub(super) fronts: Vec<Front>,
    pub(super) rows: Vec<u32>,
    pub(crate) factor_len: usize,
}

/// A system's constants, sorted by the panel that takes them: of their two variables', the one that opens last.
struct ConstantsByPanel {
    sorted: Vec<(u32, u32, f64)>,
    starts: Vec<usize>,
}

impl ConstantsByPanel {
    /// `pivots` lists those of each panel, in the order of opening. The border's panel has the number 0.
    fn new<'a>(system: &System, pivots: impl ExactSizeIterator<Item = &'a [u32]>) -> Self {
        let mut starts = vec![0; pivots.len() + 2];
        let mut panels = vec![0; system.unknowns + system.borders];
        for (panel, pivots) in (1..).zip(pivots) {
            pivots.iter().for_each(|&pivot| panels[pivot as usize] = panel);
        }
        let panel_of = |&(i, j, _): &(u32, u32, f64)| -> usize { Ord::max(panels[i as usize], panels[j as usize]) };
        system.constants.iter().for_each(|constant| starts[panel_of(constant) + 1] += 1);
        (1..starts.len()).for_each(|panel| starts[panel] += starts[panel - 1]);
        let mut sorted = system.constants.clone();
        let mut next = starts.clone();
        for constant in &system.constants {
            let place = &mut next[panel_of(constant)];
            sorted[*place] = *constant;
            *place += 1;
        }
        Self { sorted, starts }
    }

    fn of(&self, panel: usize) -> &[(u32, u32, f64)] {
        &self.sorted[self.starts[panel]..self.starts[panel + 1]]
    }
}

impl Direct {
    pub(crate) fn new(system: System, fronts: Fronts) -> Self {
        let factor_len = fronts.factor_len();
        let mut updates = Vec::with_capacity(fronts.updates());
        let Fronts { fronts, mut rows, .. } = fronts;
        let System { unknowns, borders, .. } = system;
        let mut openings: Vec<usize> = (0..fronts.len()).collect();
        openings.sort_unstable_by_key(|&front| (fronts[front].elements.start, Reverse(front)));
        let pivots = openings.iter().map(|&front| &rows[fronts[front].rows.clone()][..fronts[front].pivots]);
        let by_panel = ConstantsByPanel::new(&system, pivots);

        let mut addresses = Addresses::new(unknowns + borders);
        let mut constants = Vec::with_capacity(system.constants.len());
        let mut stack_len = 0;
        let mut open = |addresses: &mut Addresses, panel: usize, rows: &mut [u32], pivots: usize| {
            let start = addresses.top as u32;
            addresses.open(rows, pivots);
            stack_len = stack_len.max(addresses.top);
            constants.extend(by_panel.of(panel).iter().map(|&(i, j, value)| (addresses.entry(i, j), value)));
            Step::Open { start, end: addresses.top as u32, constants: by_panel.of(panel).len() as u32 }
        };
        let mut border: Vec<u32> = (unknowns..unknowns + borders).map(|variable| variable as u32).collect();
        let mut steps = vec![open(&mut addresses, 0, &mut border, borders)];

        let mut targets = Vec::with_capacity(system.entries());
        let mut columns = Vec::new();
        let mut opened = 0;
        let mut closing = fronts.iter().peekable();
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
            while let Some(front) = closing.next_if(|front| front.elements.end == element + 1) {
                addresses.close();
                columns.clear();
                columns.extend(rows[front.rows.clone()][front.pivots..].iter().map(|&v| addresses.columns[v as usize]));
                addresses.list_updates(&columns, &mut updates);
                let start = addresses.top as u32;
                steps.push(Step::Eliminate { start, pivots: front.pivots as u32, rows: front.rows.len() as u32 });
            }
        }
        let elements = Elements::new(system, targets);
        Self { unknowns, borders, elements, steps, constants, updates, stack_len, fronts, rows, factor_len }
    }
}
