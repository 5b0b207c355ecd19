//! The reference cell `[0, 1]^d`: its Gauss points, the hats of its corners and the bubbles of its edges.

use std::sync::LazyLock;

use mesh_adapt::dot;
use problem::Point;

/// The most functions on a cell: 8 hats and 12 bubbles.
pub(crate) const MOST_FUNCTIONS: usize = 20;

/// The two Gauss points lie this far from the middle of `[0, 1]`: `1 / (2 √3)`.
pub(crate) const GAUSS_OFFSET: f64 = 0.288_675_134_594_812_9;

/// The one-dimensional factors of all functions, `1 − s`, `s` and `4 s (1 − s)`, or integrals against them.
pub(crate) type Factors = [f64; 3];

const BUBBLE: usize = 2;

pub(crate) fn factors(s: f64) -> Factors {
    [1.0 - s, s, 4.0 * s * (1.0 - s)]
}

/// An edge: its axis and its two corners.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) axis: usize,
    pub(crate) ends: [usize; 2],
}

/// The hats come first, in the order of the corners, and then the bubbles, in the order of the edges.
pub(crate) struct Reference {
    pub(crate) dimension: usize,
    pub(crate) corners: usize,
    pub(crate) edges: Vec<Edge>,
    /// For each function and axis, which of the [`Factors`] it has there.
    kinds: Vec<[usize; 3]>,
    /// The Gauss point next to each corner. All have the weight `1 / corners`.
    pub(crate) points: Vec<Point>,
    /// `[point][function][axis]`.
    pub(crate) gradients: [[Point; MOST_FUNCTIONS]; 8],
}

impl Reference {
    pub(crate) fn of(dimension: usize) -> &'static Self {
        static BOTH: LazyLock<[Reference; 2]> = LazyLock::new(|| [Reference::new(2), Reference::new(3)]);
        &BOTH[dimension - 2]
    }

    fn new(dimension: usize) -> Self {
        let corners = 1 << dimension;
        let bits = |corner: usize| std::array::from_fn::<_, 3, _>(|axis| corner >> axis & 1);
        let along = |axis: usize| {
            (0..corners)
                .filter(move |low| low >> axis & 1 == 0)
                .map(move |low| Edge { axis, ends: [low, low | 1 << axis] })
        };
        let edges: Vec<Edge> = (0..dimension).flat_map(along).collect();
        let mut kinds: Vec<_> = (0..corners).map(bits).collect();
        for edge in &edges {
            kinds.push(std::array::from_fn(|axis| if axis == edge.axis { BUBBLE } else { bits(edge.ends[0])[axis] }));
        }
        // In 2-D the third coordinate is 0, where the third factor of every function is 1.
        let gauss = |bit: usize| 0.5 + GAUSS_OFFSET * (2.0 * bit as f64 - 1.0);
        let point = |corner| std::array::from_fn(|axis| if axis < dimension { gauss(bits(corner)[axis]) } else { 0.0 });
        let points = (0..corners).map(point).collect();
        let mut cell = Self { dimension, corners, edges, kinds, points, gradients: Default::default() };
        for point in 0..corners {
            cell.gradients[point] = cell.gradients_at(cell.points[point]);
        }
        cell
    }

    pub(crate) fn functions(&self) -> usize {
        self.kinds.len()
    }

    /// For each function, the product of its factors.
    pub(crate) fn products(&self, factors: [Factors; 3]) -> [f64; MOST_FUNCTIONS] {
        let mut products = [0.0; MOST_FUNCTIONS];
        for (product, &[i, j, k]) in products.iter_mut().zip(&self.kinds) {
            *product = factors[0][i] * factors[1][j] * if self.dimension == 2 { 1.0 } else { factors[2][k] };
        }
        products
    }

    pub(crate) fn values_at(&self, at: Point) -> [f64; MOST_FUNCTIONS] {
        self.products(at.map(factors))
    }

    pub(crate) fn gradients_at(&self, at: Point) -> [Point; MOST_FUNCTIONS] {
        let mut gradients = [[0.0; 3]; MOST_FUNCTIONS];
        for axis in 0..self.dimension {
            let mut all = at.map(factors);
            all[axis] = [-1.0, 1.0, 4.0 - 8.0 * at[axis]];
            gradients.iter_mut().zip(self.products(all)).for_each(|(gradient, slope)| gradient[axis] = slope);
        }
        gradients
    }

    /// The corners of face `2 · axis + side`.
    pub(crate) fn face_corners(&self, face: u8) -> impl Iterator<Item = usize> + Clone + use<> {
        (0..self.corners).filter(move |corner| corner >> (face / 2) & 1 == usize::from(face % 2))
    }

    /// The point of a face that is nearest to the Gauss point of one of its corners.
    pub(crate) fn face_point(&self, face: u8, corner: usize) -> Point {
        let mut point = self.points[corner];
        point[usize::from(face / 2)] = f64::from(face % 2);
        point
    }
}

/// `aᵀ G b`.
pub(crate) fn form(metric: &[Point; 3], a: Point, b: Point) -> f64 {
    dot(a, metric.map(|row| dot(row, b)))
}
