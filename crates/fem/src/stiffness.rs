//! The form `∫ a ∇u · T ∇v`. Its matrices, its residual and its fluxes all follow from one metric.

use std::sync::Arc;

use mesh_adapt::{CellMap, Jacobian, Mesh, dot};
use problem::Point;
use rustc_hash::FxHashMap;

use crate::reference::ReferenceCell;

/// The matrix `G` with `∇u · T ∇v dx = Σ G[i][j] ∂_i u ∂_j v dξ`, where ξ are the reference coordinates.
pub type Metric = [Point; 3];

/// `aᵀ G b`.
#[inline]
pub fn inner_product(metric: &Metric, a: Point, b: Point) -> f64 {
    dot(a, metric.map(|row| dot(row, b)))
}

/// A symmetric positive definite matrix in each cell of a mesh.
#[derive(Debug)]
pub struct CellTensors {
    /// The distinct matrices.
    pub tensors: Vec<[Point; 3]>,
    /// The index of each cell's.
    pub of_cells: Vec<u32>,
}

/// `∫ a ∇u · T ∇v`, with `a` given at each quadrature point of each cell. By default T is the identity.
#[derive(Clone, Debug, Default)]
pub struct Stiffness {
    tensors: Option<Arc<CellTensors>>,
}

/// All that the metric of a cell in an affine root depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct MetricKey {
    /// The number of the root's metric among the distinct ones.
    of_root: u32,
    /// The cell's depth in 3-D. In 2-D the metric does not depend on the size.
    depth: Option<u8>,
    tensor: u32,
}

impl Stiffness {
    /// The form with these tensors T, which fixes its mesh.
    pub fn with_tensors(tensors: CellTensors) -> Self {
        Self { tensors: Some(Arc::new(tensors)) }
    }

    /// The form on another mesh, each of whose cells takes the tensor of one of this mesh's.
    #[must_use]
    pub fn on_other_mesh(&self, sources: impl Iterator<Item = usize>) -> Self {
        let Some(own) = &self.tensors else { return Self::default() };
        Self::with_tensors(CellTensors {
            tensors: own.tensors.clone(),
            of_cells: sources.map(|cell| own.of_cells[cell]).collect(),
        })
    }

    /// Whether T is the identity in all cells.
    pub fn is_scalar(&self) -> bool {
        self.tensors.is_none()
    }

    /// The metric at a point of a cell.
    #[inline]
    pub fn metric(&self, cell: usize, jacobian: &Jacobian) -> Metric {
        if self.is_scalar() {
            return jacobian.metric();
        }
        let gradients = jacobian.normals.map(|normal| self.times(cell, normal.map(|x| x / jacobian.volume)));
        std::array::from_fn(|i| std::array::from_fn(|j| dot(gradients[i.min(j)], jacobian.normals[i.max(j)])))
    }

    /// `−a T ∇u` in a cell, from the derivatives of `u` by the reference coordinates.
    pub fn flux(&self, cell: usize, jacobian: &Jacobian, a: f64, slopes: Point) -> Point {
        let gradient = std::array::from_fn(|i| dot(slopes, jacobian.normals.map(|normal| normal[i])) / jacobian.volume);
        self.times(cell, gradient).map(|slope| 0.0 - a * slope)
    }

    fn times(&self, cell: usize, vector: Point) -> Point {
        self.tensors.as_ref().map_or(vector, |own| own.tensors[own.of_cells[cell] as usize].map(|row| dot(row, vector)))
    }

    /// Adds the matrix of each quadrature point of a cell to `out`, as `[row][column][point]` over the basis.
    pub(crate) fn add_matrices(&self, reference: &ReferenceCell, cell: usize, map: &CellMap, out: &mut [f64]) {
        let rule = reference.quadrature();
        let points = rule.points.len();
        let basis = reference.basis();
        for (point, gradients) in reference.gradients().chunks_exact(reference.functions()).enumerate() {
            let metric = self.metric(cell, &map.jacobian(rule.points[point]));
            for i in 0..basis {
                for j in 0..=i {
                    let entry = &mut out[(i * basis + j) * points + point];
                    *entry += inner_product(&metric, gradients[i], gradients[j]) * rule.weights[point];
                    out[(j * basis + i) * points + point] = *entry;
                }
            }
        }
    }
}

/// Walks through the cells of a mesh, and works out their metrics only where these change.
pub struct CellMetrics<'a> {
    stiffness: &'a Stiffness,
    reference: &'a ReferenceCell,
    mesh: &'a Mesh,
    /// The last root that was met, and the number of its metric if it is affine.
    root: Option<(u32, Option<u32>)>,
    /// The numbers of the roots' metrics, by their bits.
    numbers: FxHashMap<[[u64; 3]; 3], u32>,
    /// The cells that `weighted` holds for.
    weighted_for: Option<MetricKey>,
    weighted: Vec<Metric>,
}

impl<'a> CellMetrics<'a> {
    /// Before the first cell.
    pub fn new(stiffness: &'a Stiffness, reference: &'a ReferenceCell, mesh: &'a Mesh) -> Self {
        Self {
            stiffness,
            reference,
            mesh,
            root: None,
            numbers: FxHashMap::default(),
            weighted_for: None,
            weighted: Vec::new(),
        }
    }

    /// Cells with equal keys have equal metrics. `None` if the cell is not affine.
    #[inline]
    pub(crate) fn key(&mut self, cell: usize) -> Option<MetricKey> {
        let address = self.mesh.cells()[cell].address;
        if self.root.is_none_or(|(root, _)| root != address.root) {
            let map = self.mesh.roots().map(address.root);
            // A tensor tells apart roots that differ only by a turn.
            let bits = || {
                if self.stiffness.is_scalar() {
                    map.jacobian([0.0; 3]).metric()
                } else {
                    map.jacobian([0.0; 3]).normals
                }
                .map(|row| row.map(f64::to_bits))
            };
            let next = self.numbers.len() as u32;
            self.root = Some((address.root, map.is_affine().then(|| *self.numbers.entry(bits()).or_insert(next))));
        }
        let depth = (self.reference.dimension() == 3).then_some(address.depth);
        let tensor = self.stiffness.tensors.as_ref().map_or(0, |own| own.of_cells[cell]);
        self.root?.1.map(|of_root| MetricKey { of_root, depth, tensor })
    }

    /// The metric at each quadrature point of a cell, times the point's weight.
    #[inline(never)]
    pub fn weighted(&mut self, cell: usize) -> &[Metric] {
        let key = self.key(cell);
        if key.is_none() || key != self.weighted_for {
            let map = self.mesh.map(self.mesh.cells()[cell].address);
            let rule = self.reference.quadrature();
            let metric_at = |at: Point| self.stiffness.metric(cell, &map.jacobian(at));
            let uniform = key.map(|_| metric_at(rule.points[0]));
            self.weighted.clear();
            for (&at, weight) in rule.points.iter().zip(&rule.weights) {
                self.weighted.push(uniform.unwrap_or_else(|| metric_at(at)).map(|row| row.map(|x| x * weight)));
            }
            self.weighted_for = key;
        }
        &self.weighted
    }
}
