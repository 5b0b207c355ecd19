//! The continuous functions on a mesh that meet the Dirichlet conditions.

use std::ops::Range;

use fem::{Cells, DofMap, QuadratureRule, ReferenceCell};
use mesh_adapt::CellMap;
use mesh_adapt::coarse::BoundaryFace;
use problem::{Fault, Point};
use rustc_hash::FxHashMap;

use crate::basis::{self, data_rule, gauss};
use crate::dirichlet::Dirichlet;
use crate::entity::parts;
use crate::mesh::Mesh;
use crate::traces::{Missed, Traces};

/// The number of a cell's polynomials along each axis, which is also that of its Gauss points. In 2-D the third is 1.
///
/// It is at least the cell's degree plus one, and more where a face carries a larger neighbour's. Functions and points
/// are numbered with x fastest.
pub(crate) type Shape = [usize; 3];

/// Each cell's shape functions in terms of the unknowns and the border variables.
pub struct Space {
    mesh: Mesh,
    /// The distinct shapes with their functions, and the index of each cell's.
    shapes: Vec<(Shape, ReferenceCell)>,
    shape_of_cells: Vec<u32>,
    rows: fem::Space,
    /// The first unknown of each entity, and then the number of all.
    pub(crate) first_unknowns: Vec<u32>,
    pub(crate) missed: Vec<Missed>,
}

/// The indices along each axis, for each function or point of a shape.
pub(crate) fn indices(shape: Shape) -> impl Iterator<Item = [usize; 3]> + Clone {
    (0..shape[2]).flat_map(move |k| (0..shape[1]).flat_map(move |j| (0..shape[0]).map(move |i| [i, j, k])))
}

/// The Gauss points of a shape, and their weights.
pub(crate) fn gauss_points(shape: Shape) -> impl Iterator<Item = (Point, f64)> {
    let [x, y, z] = shape.map(gauss);
    indices(shape).map(move |[i, j, k]| ([x[i].0, y[j].0, z[k].0], x[i].1 * y[j].1 * z[k].1))
}

impl Space {
    /// The space with this many border variables, as in [`fem::Space`].
    ///
    /// # Errors
    /// Those of the Dirichlet data.
    pub fn new(mesh: Mesh, borders: usize, dirichlet: &dyn Dirichlet) -> Result<Self, Fault> {
        let mut traces = Traces::new(&mesh, dirichlet);
        let mut numbers = FxHashMap::default();
        let mut shapes = Vec::new();
        let mut shape_of_cells = Vec::with_capacity(mesh.cells().len());
        let mut entries = Vec::new();
        let mut of_cell = Vec::new();
        let mut first_dof = 0;
        for (index, cell) in mesh.cells().iter().enumerate() {
            of_cell.clear();
            traces.add(index, parts(mesh.dimension()), &mut of_cell)?;
            let highest = |axis: usize| of_cell.iter().map(|entry| entry.mode[axis]).fold(cell.degree[axis], u8::max);
            let shape: Shape = std::array::from_fn(|axis| usize::from(highest(axis)) + 1);
            shape_of_cells.push(*numbers.entry(shape).or_insert_with(|| {
                shapes.push((shape, reference_cell(mesh.dimension(), shape)));
                shapes.len() as u32 - 1
            }));
            let first = entries.len();
            for entry in &of_cell {
                let [i, j, k] = entry.mode.map(usize::from);
                entries.push(((first_dof + i + shape[0] * (j + shape[1] * k)) as u32, (entry.variable, entry.weight)));
            }
            entries[first..].sort_unstable_by_key(|&(dof, (variable, _))| (dof, variable));
            first_dof += shape.iter().product::<usize>();
        }
        let dofs = DofMap::discontinuous(shape_of_cells.iter().map(|&shape| shapes[shape as usize].1.functions()));
        let rows = fem::Space::from_entries(dofs, traces.unknowns() as usize, borders, &entries);
        let Traces { first_unknowns, missed, .. } = traces;
        Ok(Self { mesh, shapes, shape_of_cells, rows, first_unknowns, missed })
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// Each shape function of each cell, in terms of the variables.
    pub fn rows(&self) -> &fem::Space {
        &self.rows
    }

    pub(crate) fn shape(&self, cell: usize) -> Shape {
        self.shapes[self.shape_of_cells[cell] as usize].0
    }

    /// The numbers of a cell's shape functions among all. Its quadrature points have the same.
    pub fn range(&self, cell: usize) -> Range<usize> {
        let dofs = self.rows.dofs().of(cell);
        dofs[0] as usize..dofs[0] as usize + dofs.len()
    }

    /// The reference coordinates of the points at which a cell reads the coefficient, and their weights.
    pub fn quadrature(&self, cell: usize) -> impl Iterator<Item = (Point, f64)> + use<> {
        gauss_points(self.shape(cell))
    }

    /// The points at which a cell reads the coefficient.
    pub fn points(&self, cell: usize) -> impl Iterator<Item = Point> + use<> {
        let map = self.map(cell);
        self.quadrature(cell).map(move |(at, _)| map.at(at))
    }

    /// For each axis, how much a functional has of a cell's shape functions with the highest degree along it.
    pub fn variations(&self, cell: usize, functional: &[f64]) -> [f64; 3] {
        let shape = self.shape(cell);
        let values = || indices(shape).zip(&functional[self.range(cell)]);
        // Two degrees, since symmetric data lack every other one. A constant has none above the second.
        let is_high = |index: usize, count: usize| index >= 2 && index + 2 >= count && (index > 2 || count == 3);
        let along =
            |axis: usize| values().filter(|(at, _)| is_high(at[axis], shape[axis])).map(|(_, value)| value.abs()).sum();
        std::array::from_fn(along)
    }

    /// The polynomial through some values at a cell's [points](Self::points), at a place of the reference cell.
    pub fn interpolate(&self, cell: usize, values: &[f64], at: Point) -> f64 {
        let shape = self.shape(cell);
        let along = |axis: usize| {
            let nodes = || gauss(shape[axis]).iter().map(|node| node.0);
            let lagrange = |own: f64| {
                nodes().filter(|&other| other != own).map(|other| (at[axis] - other) / (own - other)).product()
            };
            nodes().map(lagrange).collect::<Vec<f64>>()
        };
        let [x, y, z] = [0, 1, 2].map(along);
        indices(shape).zip(values).map(|([i, j, k], value)| x[i] * y[j] * z[k] * value).sum()
    }

    /// The coefficient of each of a cell's shape functions, for some values of the variables.
    pub fn coefficients(&self, cell: usize, variables: &[f64]) -> Vec<f64> {
        let row = |dof: usize| self.rows.row(dof as u32).iter();
        self.range(cell)
            .map(|dof| row(dof).map(|&(variable, weight)| weight * variables[variable as usize]).sum())
            .collect()
    }
}

fn reference_cell(dimension: usize, shape: Shape) -> ReferenceCell {
    let functions: Vec<[usize; 3]> = indices(shape).collect();
    let count = functions.len();
    let degree = shape.into_iter().fold(0, usize::max) - 1;
    // The stiffness is taken axis by axis, so no table of gradients is wanted.
    let no_points = QuadratureRule { points: Vec::new(), weights: Vec::new() };
    ReferenceCell::new(dimension, basis::polynomials(), functions, count, no_points)
        .with_data_rule(data_rule(degree as u8))
}

impl Cells for Space {
    fn dimension(&self) -> usize {
        self.mesh.dimension()
    }

    fn count(&self) -> usize {
        self.mesh.cells().len()
    }

    fn root(&self, cell: usize) -> u32 {
        self.mesh.cells()[cell].root
    }

    fn map(&self, cell: usize) -> CellMap {
        self.mesh.cells()[cell].map(self.mesh.roots())
    }

    fn reference(&self, cell: usize) -> &ReferenceCell {
        &self.shapes[self.shape_of_cells[cell] as usize].1
    }

    fn boundary(&self) -> Vec<(usize, &BoundaryFace)> {
        let mut faces = Vec::new();
        for (index, cell) in self.mesh.cells().iter().enumerate() {
            let touched = self.mesh.roots().faces(cell.root).iter().filter(|face| cell.touches(face.face));
            faces.extend(touched.map(|face| (index, face)));
        }
        faces
    }

    fn locate(&self, root: u32, reference: Point) -> Option<(usize, Point)> {
        self.mesh.cells().iter().enumerate().filter(|(_, cell)| cell.root == root).find_map(|(index, cell)| {
            let local: Point = std::array::from_fn(|axis| (reference[axis] - cell.origin()[axis]) / cell.sides()[axis]);
            local[..self.dimension()].iter().all(|x| (0.0..=1.0).contains(x)).then_some((index, local))
        })
    }

    fn total(&self, values: &[f64]) -> f64 {
        (0..self.count()).map(|cell| self.reference(cell).total(&values[self.range(cell)])).sum()
    }
}
