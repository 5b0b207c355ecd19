//! Degrees of freedom: a number for each shape function, shared by the cells that it extends over.

/// The degrees of freedom of each cell's first few shape functions.
#[derive(Clone, Debug)]
pub struct DofMap {
    count: usize,
    per_cell: usize,
    of_cells: Vec<u32>,
    /// Where each cell's part of `of_cells` starts. Empty if all have `per_cell`.
    starts: Vec<usize>,
}

impl DofMap {
    /// `of_cells` holds `per_cell` numbers below `count` for each cell.
    pub fn new(count: usize, per_cell: usize, of_cells: Vec<u32>) -> Self {
        Self { count, per_cell, of_cells, starts: Vec::new() }
    }

    /// Cells with these numbers of functions, which share none. A [`Space`](crate::Space) ties them together.
    pub fn discontinuous(functions: impl IntoIterator<Item = usize>) -> Self {
        let mut starts = vec![0];
        let mut count = 0;
        for own in functions {
            count += own;
            starts.push(count);
        }
        Self { count, per_cell: 0, of_cells: (0..count as u32).collect(), starts }
    }

    /// The number of degrees of freedom.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The degrees of freedom of a cell, in the order of the shape functions.
    #[inline(always)]
    pub fn of(&self, cell: usize) -> &[u32] {
        if self.starts.is_empty() {
            &self.of_cells[cell * self.per_cell..][..self.per_cell]
        } else {
            &self.of_cells[self.starts[cell]..self.starts[cell + 1]]
        }
    }
}

/// Degrees of freedom that are weighted sums of others, as on a hanging vertex.
#[derive(Clone, Debug, Default)]
pub struct Constraints {
    /// Each constrained degree of freedom, and where its parents end.
    constrained: Vec<(u32, usize)>,
    parents: Vec<(u32, f64)>,
}

impl Constraints {
    /// Makes `dof` the sum of some parents times their weights. A constrained parent must have been added before.
    pub fn add(&mut self, dof: u32, parents: impl IntoIterator<Item = (u32, f64)>) {
        self.parents.extend(parents);
        self.constrained.push((dof, self.parents.len()));
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (u32, &[(u32, f64)])> {
        let mut start = 0;
        self.constrained.iter().map(move |&(dof, end)| (dof, &self.parents[std::mem::replace(&mut start, end)..end]))
    }
}
