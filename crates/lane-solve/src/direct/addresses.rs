//! Where each entry lies on the stack of panels.

use std::cmp::Reverse;

use super::panel::STRIP;

/// Where a variable's column lies while its panel is on the stack.
#[derive(Clone, Copy, Default)]
pub(super) struct Column {
    /// Counts the pivots on the stack. Of two variables, that with the higher slot is eliminated first.
    slot: u32,
    /// Where its panel's part of [`Addresses::rows`] starts.
    table: u32,
    index: u32,
}

/// The sizes of the stack before a panel was put on it.
struct Mark {
    slots: usize,
    rows: usize,
    top: usize,
}

pub(super) struct Addresses {
    pub(super) columns: Vec<Column>,
    /// For each panel on the stack and each slot up to its own: the address of that variable's row.
    rows: Vec<u32>,
    marks: Vec<Mark>,
    slots: usize,
    /// The address that the next panel starts at.
    pub(super) top: usize,
}

impl Addresses {
    pub(super) fn new(variables: usize) -> Self {
        Self { columns: vec![Column::default(); variables], rows: Vec::new(), marks: Vec::new(), slots: 0, top: 0 }
    }

    /// Puts a panel on the stack, and sorts its rows in the order of their elimination.
    pub(super) fn open(&mut self, rows: &mut [u32], pivots: usize) {
        let table = self.rows.len();
        self.marks.push(Mark { slots: self.slots, rows: table, top: self.top });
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

    pub(super) fn close(&mut self) {
        if let Some(Mark { slots, rows, top }) = self.marks.pop() {
            self.slots = slots;
            self.top = top;
            self.rows.truncate(rows);
        }
    }

    /// The address of an entry whose column is eliminated no later than its row.
    fn below(&self, row: Column, column: Column) -> u32 {
        self.rows[(column.table + row.slot) as usize] + column.index
    }

    pub(super) fn entry(&self, i: u32, j: u32) -> u32 {
        let i = self.columns[i as usize];
        let j = self.columns[j as usize];
        if i.slot <= j.slot { self.below(i, j) } else { self.below(j, i) }
    }

    /// Lists the addresses of a lower triangle in the order in which a panel updates it.
    pub(super) fn list_updates(&self, rows: &[Column], out: &mut Vec<u32>) {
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
