//! The multilinear element: a hat at each corner, and a bubble on each edge to estimate errors with.

use fem::{Constraints, DofMap, Element, Factors, Polynomials, QuadratureRule, ReferenceCell};
use mesh_adapt::Mesh;
use problem::Point;

/// The two Gauss points lie this far from the middle of `[0, 1]`: `1 / (2 √3)`.
pub(crate) const GAUSS_OFFSET: f64 = 0.288_675_134_594_812_9;

/// The index of [`bubble`] among the polynomials, after `1 − s` and `s`.
const BUBBLE: usize = 2;

/// `4 s (1 − s)`.
pub(crate) fn bubble(s: f64) -> f64 {
    4.0 * s * (1.0 - s)
}

const fn factors(low: f64, high: f64, bubble: f64) -> Factors {
    [low, high, bubble, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
}

const POLYNOMIALS: Polynomials = Polynomials {
    values: |s| factors(1.0 - s, s, bubble(s)),
    slopes: |s| factors(-1.0, 1.0, 4.0 - 8.0 * s),
    means: factors(0.5, 0.5, 2.0 / 3.0),
};

/// An edge: its axis and its two corners.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) axis: usize,
    pub(crate) ends: [usize; 2],
}

/// Its degrees of freedom are the mesh's vertices. Quadrature point `i` is the Gauss point next to corner `i`.
pub(crate) struct Q1 {
    reference: ReferenceCell,
    /// In the order of their bubbles.
    pub(crate) edges: Vec<Edge>,
}

impl Q1 {
    pub(crate) fn new(dimension: usize) -> Self {
        let corners = 1 << dimension;
        let along = |axis: usize| {
            let lows = (0..corners).filter(move |low| low >> axis & 1 == 0);
            lows.map(move |low| Edge { axis, ends: [low, low | 1 << axis] })
        };
        let edges: Vec<Edge> = (0..dimension).flat_map(along).collect();
        let hat = |corner: usize| std::array::from_fn::<_, 3, _>(|axis| corner >> axis & 1);
        let bubble =
            |edge: &Edge| std::array::from_fn(|axis| if axis == edge.axis { BUBBLE } else { hat(edge.ends[0])[axis] });
        let functions = (0..corners).map(hat).chain(edges.iter().map(bubble)).collect();
        let quadrature = QuadratureRule::tensor(dimension, &[(0.5 - GAUSS_OFFSET, 0.5), (0.5 + GAUSS_OFFSET, 0.5)]);
        Self { reference: ReferenceCell::new(dimension, POLYNOMIALS, functions, corners, quadrature), edges }
    }

    /// The point of a face that is nearest to the Gauss point of one of its corners.
    pub(crate) fn face_point(&self, face: u8, corner: usize) -> Point {
        let mut point = self.reference.quadrature().points[corner];
        point[usize::from(face / 2)] = f64::from(face % 2);
        point
    }
}

impl Element for Q1 {
    #[inline]
    fn reference(&self) -> &ReferenceCell {
        &self.reference
    }

    fn order(&self) -> u32 {
        2
    }

    fn dofs(&self, mesh: &Mesh) -> (DofMap, Constraints) {
        let corners = mesh.corners();
        let mut of_cells = Vec::with_capacity(corners * mesh.cells().len());
        mesh.cells().iter().for_each(|cell| of_cells.extend_from_slice(&cell.corners[..corners]));
        let mut constraints = Constraints::default();
        for hanging in mesh.hanging() {
            let share = 1.0 / hanging.parents().len() as f64;
            constraints.add(hanging.vertex, hanging.parents().iter().map(|&parent| (parent, share)));
        }
        (DofMap::new(mesh.vertices(), corners, of_cells), constraints)
    }
}
