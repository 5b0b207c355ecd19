//! The crate serves an element that it has never seen: the biquadratic one, which is defined here.

use std::collections::HashMap;
use std::sync::Arc;

use fem::{
    Constraints, DofMap, Element, Form, Functional, GAUSS, Integrand, Integrator, Leaves, Polynomials, Prescribed,
    QuadratureRule, ReferenceCell, Space, Stiffness, TestFunctions,
};
use lane_solve::pulp::Scalar;
use lane_solve::{Arithmetic, InstructionSet, Method, Solver, Workspace};
use mesh_adapt::coarse::{BoundaryFace, CoarseMesh};
use mesh_adapt::{Mesh, Roots};
use problem::Point;
use resources::Scratch;

/// Hats, a bubble on each edge, and one inside.
struct Q2(ReferenceCell);

/// The corners of each edge, in the order of their bubbles.
const EDGES: [[usize; 2]; 4] = [[0, 1], [2, 3], [0, 2], [1, 3]];

impl Q2 {
    fn new() -> Self {
        let polynomials = Polynomials {
            values: |s| [1.0 - s, s, 4.0 * s * (1.0 - s), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
            slopes: |s| [-1.0, 1.0, 4.0 - 8.0 * s, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
            means: [0.5, 0.5, 2.0 / 3.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        };
        let functions =
            [[0, 0], [1, 0], [0, 1], [1, 1], [2, 0], [2, 1], [0, 2], [1, 2], [2, 2]].map(|[i, j]| [i, j, 0]);
        Self(ReferenceCell::new(2, polynomials, functions.to_vec(), 9, QuadratureRule::tensor(2, &GAUSS)))
    }
}

impl Element for Q2 {
    fn reference(&self) -> &ReferenceCell {
        &self.0
    }

    fn order(&self) -> u32 {
        4
    }

    fn dofs(&self, mesh: &Mesh) -> (DofMap, Constraints) {
        let first_edge = mesh.vertices() + mesh.cells().len();
        let mut edges = HashMap::new();
        let mut edge = |a: u32, b: u32| {
            let next = (first_edge + edges.len()) as u32;
            *edges.entry((a.min(b), a.max(b))).or_insert(next)
        };
        let mut of_cells = Vec::new();
        for (index, cell) in mesh.cells().iter().enumerate() {
            of_cells.extend(&cell.corners[..4]);
            of_cells.extend(EDGES.map(|[a, b]| edge(cell.corners[a], cell.corners[b])));
            of_cells.push((mesh.vertices() + index) as u32);
        }
        // A coarse edge's bubble is the hat of its midpoint plus a quarter of each half's bubble.
        let mut constraints = Constraints::default();
        for hanging in mesh.hanging() {
            let [a, b] = [hanging.parents()[0], hanging.parents()[1]];
            let whole = edge(a, b);
            constraints.add(hanging.vertex, [(a, 0.5), (b, 0.5), (whole, 1.0)]);
            [a, b].into_iter().for_each(|end| constraints.add(edge(end, hanging.vertex), [(whole, 0.25)]));
        }
        (DofMap::new(first_edge + edges.len(), 9, of_cells), constraints)
    }
}

/// The unit square as one cell, with hanging vertices, and then halved a few more times.
fn mesh(halvings: u8) -> Mesh {
    let vertices = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]];
    let boundary = (0..4).map(|face| BoundaryFace { cell: 0, face, entry: None, fluxes: Vec::new() }).collect();
    let coarse =
        CoarseMesh { dimension: 2, vertices, cells: vec![[0, 1, 2, 3, 0, 0, 0, 0]], boundary, zones: Vec::new() };
    let mesh = Mesh::reaching(&Arc::new(Roots::new(coarse)), []).refined([1]).refined([1, 0, 0, 0]);
    assert!(!mesh.hanging().is_empty());
    mesh.refined(std::iter::repeat(halvings))
}

/// Solves `−div(a ∇u) = f` with `u = 0` on the boundary. Returns `∫ u`, and the largest residual of an unknown.
fn solve(mesh: &Mesh, a: fn(Point) -> f64, f: fn(Point) -> f64) -> (f64, f64) {
    let element = Q2::new();
    let (dofs, _) = element.dofs(mesh);
    let mut prescribed = Vec::new();
    for (cell, face) in mesh.boundary() {
        let bubble = 4 + [2, 3, 0, 1][usize::from(face.face)];
        let on_face = face.corners(2).chain([bubble]).map(|function| dofs.of(cell)[function]);
        prescribed.extend(on_face.map(|dof| Prescribed { dof, borders: Vec::new() }));
    }
    let space = Space::new(&element, mesh, 2, &prescribed);
    let on = Integrator { cells: &Leaves { reference: element.reference(), mesh }, domain_volume: 1.0 };
    let source = |at| Ok(f(at));
    let functionals = [None, Some(1.0)].map(|constant| {
        let integrand = Integrand::new(constant, &source, 1, &|_| problem::Enclosure::SMOOTH);
        let mut functional = Functional::zero(&dofs);
        (0..mesh.cells().len())
            .for_each(|cell| functional.add(&dofs, cell, &on.moments(&integrand, cell, None).unwrap()));
        functional
    });
    let forms = [Form::Stiffness(Stiffness::default())];
    let mut system = fem::assemble(element.reference(), mesh, &space, &forms, &[]);
    fem::add_functionals(&mut system, &space, &functionals);

    let points = &element.reference().quadrature().points;
    let a: Vec<f64> =
        (0..mesh.cells().len()).flat_map(|cell| points.iter().map(move |&at| a(on.cells.map(cell).at(at)))).collect();
    let solver = Solver::new(system, Some(Method::Elimination), Arithmetic::Double, 1.0, &mut || None);
    let workspace = Workspace { set: InstructionSet::SCALAR, scratch: &Scratch::default() };
    let mut schur = [0.0];
    let mut x = vec![0.0; 2 * space.variables()];
    solver.factorise(workspace, &a).unwrap().solve_borders(0.0, &mut schur, &mut x).unwrap();

    let rows = || (0..dofs.count() as u32).map(|dof| space.row(dof));
    let u: Vec<f64> =
        rows().map(|row| row.iter().map(|&(variable, weight)| weight * x[variable as usize]).sum()).collect();
    let mut residual = functionals[0].values.clone();
    let functions = TestFunctions { reference: element.reference(), mesh, dofs: &dofs };
    functions.subtract(Scalar, &forms[0], &a, &u, &mut residual, &mut []);
    let mut of_unknowns = vec![0.0; space.unknowns()];
    for (row, residual) in rows().zip(residual) {
        row.iter().for_each(|&(variable, weight)| of_unknowns[variable as usize] += weight * residual);
    }
    (-schur[0], of_unknowns.into_iter().map(f64::abs).fold(0.0, f64::max))
}

#[test]
fn a_biquadratic_solution_is_exact_across_hanging_vertices() {
    // u = x (1 − x) y (1 − y).
    let (integral, _) = solve(&mesh(0), |_| 1.0, |[x, y, _]| 2.0 * (x * (1.0 - x) + y * (1.0 - y)));
    assert!((integral - 1.0 / 36.0).abs() < 1e-15, "{integral}");
}

#[test]
fn the_error_falls_with_the_order_of_the_element_and_the_residual_is_that_of_the_matrix() {
    use std::f64::consts::PI;
    // u = sin(πx) sin(πy) and a = exp(x).
    let f = |[x, y, _]: Point| x.exp() * (PI * y).sin() * (2.0 * PI * PI * (PI * x).sin() - PI * (PI * x).cos());
    let errors = [2, 3].map(|halvings| {
        let (integral, residual) = solve(&mesh(halvings), |at| at[0].exp(), f);
        assert!(residual < 1e-13, "{residual:e}");
        integral - 4.0 / (PI * PI)
    });
    let rate = (errors[0] / errors[1]).log2();
    assert!((rate - f64::from(Q2::new().order())).abs() < 0.15, "{rate}");
}
