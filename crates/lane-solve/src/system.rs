//! The pattern that all lanes share.

/// The number of points that stands for elements which are given whole.
pub(crate) const GIVEN: usize = 0;

/// A family of symmetric matrices `M = Σ_e Σ_q c[e, q] K[id(e), q] + C`, with coefficients `c` that differ by lane.
///
/// The first variables are the unknowns, on which `M` must be positive definite. The rest are the border.
#[derive(Clone, Debug)]
pub struct System {
    pub(crate) unknowns: usize,
    pub(crate) borders: usize,
    pub(crate) points: usize,
    pub(crate) matrices: Vec<f64>,
    pub(crate) matrix_ids: Vec<MatrixId>,
    starts: Vec<usize>,
    variables: Vec<u32>,
    pub(crate) cuts: Vec<u16>,
    /// The entries of `C`, as (row, column, value) with the column not above the row.
    pub(crate) constants: Vec<(u32, u32, f64)>,
}

/// Names a set of element matrices, one per coefficient, that many elements can share.
#[derive(Clone, Copy, Debug)]
pub struct MatrixId {
    /// The number of entries of all earlier sets.
    pub(crate) first: u32,
    pub(crate) entries: u32,
}

impl System {
    /// A system without elements, each of which will have `points` coefficients.
    pub fn new(unknowns: usize, borders: usize, points: usize) -> Self {
        Self {
            unknowns,
            borders,
            points,
            matrices: Vec::new(),
            matrix_ids: Vec::new(),
            starts: vec![0],
            variables: Vec::new(),
            cuts: Vec::new(),
            constants: Vec::new(),
        }
    }

    /// A system without elements, each of which will be given whole: its coefficients are its lower triangle, row by row.
    pub fn of_given_elements(unknowns: usize, borders: usize) -> Self {
        Self::new(unknowns, borders, GIVEN)
    }

    /// [`add_element`](Self::add_element) for a system [`of_given_elements`](Self::of_given_elements).
    pub fn add_given_element(&mut self, variables: &[u32], cut: u16) {
        let entries = (variables.len() * (variables.len() + 1) / 2) as u32;
        self.add_element(MatrixId { first: 0, entries }, variables, cut);
    }

    /// Adds lower triangles, row by row. Each entry holds its values for all the coefficients.
    pub fn add_matrices(&mut self, matrices: &[f64]) -> MatrixId {
        let first = (self.matrices.len() / self.points) as u32;
        self.matrices.extend_from_slice(matrices);
        MatrixId { first, entries: (matrices.len() / self.points) as u32 }
    }

    /// Adds an element on distinct `variables`. Elements come in the order of a nested dissection, and `cut` is the
    /// depth at which it separates this element from the one before.
    ///
    /// # Panics
    /// If the matrices have another size.
    pub fn add_element(&mut self, id: MatrixId, variables: &[u32], cut: u16) {
        assert_eq!(id.entries as usize, variables.len() * (variables.len() + 1) / 2, "the matrices must fit");
        self.variables.extend_from_slice(variables);
        self.starts.push(self.variables.len());
        self.matrix_ids.push(id);
        self.cuts.push(cut);
    }

    /// Adds to `C[i, j]`, which is also `C[j, i]`. Two unknowns must share an element.
    pub fn add_constant(&mut self, i: u32, j: u32, value: f64) {
        if value != 0.0 {
            self.constants.push((i.max(j), i.min(j), value));
        }
    }

    /// The number of variables that are eliminated.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// The number of elements.
    pub fn elements(&self) -> usize {
        self.matrix_ids.len()
    }

    /// The terms `(row, column, value)` of the lower triangle of one `M`, for other solvers. Repeated places add up.
    pub fn triplets<'a>(&'a self, coefficients: &'a [f64]) -> impl Iterator<Item = (usize, usize, f64)> + 'a {
        let varying = coefficients.chunks(self.points).enumerate().flat_map(move |(element, own)| {
            let matrices = self.matrices[self.matrix_ids[element].first as usize * self.points..].chunks(self.points);
            let values = matrices.map(move |entry| entry.iter().zip(own).map(|(k, c)| k * c).sum());
            self.pairs(element).zip(values).map(|((i, j), value)| (i.max(j), i.min(j), value))
        });
        varying.chain(self.constants.iter().copied()).map(|(i, j, value)| (i as usize, j as usize, value))
    }

    pub(crate) fn variables(&self, element: usize) -> &[u32] {
        &self.variables[self.starts[element]..self.starts[element + 1]]
    }

    /// The variables of each entry of an element's lower triangle.
    pub(crate) fn pairs(&self, element: usize) -> impl Iterator<Item = (u32, u32)> {
        let variables = self.variables(element);
        variables.iter().enumerate().flat_map(move |(row, &i)| variables[..=row].iter().map(move |&j| (i, j)))
    }

    /// The number of entries of all element matrices.
    pub(crate) fn entries(&self) -> usize {
        self.matrix_ids.iter().map(|id| id.entries as usize).sum()
    }
}
