//! Corners, and in 3-D edges, at which solutions grow like `r^λ` with λ < 1.
//!
//! Bubbles see only a part of the error in the cells that touch one, and that part is about the same at every depth.
//! The exponent follows from the angles, the materials and the kinds of condition around it.

use fem_hp::Singularity;
use mesh_adapt::{Address, dot};
use problem::Point;

use crate::equation::Equation;

/// Exponents above this count as regular.
const REGULAR: f64 = 0.9;

/// Measured on uniform meshes, at λ = 1/2 and 2/3 and on checkerboards.
const CALIBRATION: f64 = 1.3;

/// A wedge's material is read this far inside its cell, in reference coordinates.
const MATERIAL_INSET: f64 = 1e-5;

/// Wedges whose `log a` differs by less than this are of one material.
const SAME_MATERIAL: f64 = 1e-3;

/// Differences in `log a` are cut off here, which keeps their exponentials' products finite.
const GREATEST_CONTRAST: f64 = 200.0;

/// Exponents are tried from the first one upwards, and the root is taken to lie half a step below the one that passes it.
const FIRST_TRIAL: f64 = 0.002;
const TRIAL_STEP: f64 = 1.06;
const HALF_TRIAL_STEP: f64 = 1.03;

/// How many times its estimate the error is in the cells at a singularity.
///
/// A halving removes the share `1 − 4^−λ` of that error, and the estimate is in proportion to that gain.
fn underestimate(exponent: f64) -> f64 {
    CALIBRATION / (1.0 - 4f64.powf(-exponent))
}

/// The apex of a wedge: a corner of a coarse cell, or in 3-D an edge.
#[derive(Clone, Copy)]
struct Apex {
    root: u32,
    corner: usize,
    /// The two reference axes that lead away from it.
    axes: [usize; 2],
}

/// The sector that a cell takes up around an apex.
struct Wedge {
    apex: Apex,
    angle: f64,
    log_a: f64,
    /// The side along each of the apex's axes.
    sides: [Side; 2],
}

#[derive(Clone, Copy)]
struct Side {
    /// The vertex at its far end, which names it for both its wedges.
    vertex: u32,
    is_dirichlet: bool,
}

/// The singular apexes with their exponents, sorted by coarse cell.
pub(crate) struct Singularities(Vec<(Apex, f64)>);

impl Singularities {
    pub(crate) fn new(equation: &Equation) -> Self {
        let coarse = equation.roots.coarse();
        let corners = 1 << coarse.dimension;
        // Only where the boundary or a jump in the mean passes can there be one.
        let mut is_candidate = vec![false; coarse.vertices.len()];
        let mut means = vec![None; coarse.vertices.len()];
        for face in &coarse.boundary {
            let vertices = face.corners(coarse.dimension).map(|c| coarse.cells[face.cell as usize][c]);
            vertices.for_each(|vertex| is_candidate[vertex as usize] = true);
        }
        for (root, cell) in coarse.cells.iter().enumerate() {
            let mean = equation.terms.conduction.mean.constant_in(root as u32).unwrap_or(f64::NAN);
            for &vertex in &cell[..corners] {
                is_candidate[vertex as usize] |= *means[vertex as usize].get_or_insert(mean) != mean;
            }
        }

        let pairs: &[[usize; 2]] = if corners == 4 { &[[0, 1]] } else { &[[0, 1], [0, 2], [1, 2]] };
        let mut apexes = Vec::new();
        for (root, cell) in coarse.cells.iter().enumerate() {
            for (&axes, corner) in pairs.iter().flat_map(|axes| (0..corners).map(move |corner| (axes, corner))) {
                // An edge is listed from its lower vertex, so that all its cells name their sides alike.
                let ends = [corner, corner ^ (corners - 1) ^ 1 << axes[0] ^ 1 << axes[1]].map(|end| cell[end]);
                if ends[0] <= ends[1] && ends.iter().all(|&vertex| is_candidate[vertex as usize]) {
                    apexes.push((ends, Apex { root: root as u32, corner, axes }));
                }
            }
        }
        apexes.sort_by_key(|apex| apex.0);
        let mut singular = Vec::new();
        for around in apexes.chunk_by(|a, b| a.0 == b.0) {
            let wedges = around.iter().map(|&(_, apex)| Wedge::new(equation, apex)).collect();
            let (wedges, is_closed) = in_order(wedges);
            if let Some(exponent) = least_exponent(&wedges, is_closed) {
                singular.extend(wedges.iter().map(|wedge| (wedge.apex, exponent)));
            }
        }
        singular.sort_by_key(|(apex, _)| apex.root);
        Self(singular)
    }

    /// The factor on a cell's estimate, if it touches a singularity.
    pub(crate) fn factor(&self, cell: Address) -> Option<f64> {
        let ends = [0, (1 << cell.depth) - 1];
        let touched = self.in_root(cell.root).filter(|(Apex { corner, axes, .. }, _)| {
            axes.iter().all(|&axis| cell.index[axis] == ends[corner >> axis & 1])
        });
        touched.map(|&(_, exponent)| underestimate(exponent)).reduce(f64::max)
    }

    /// For each axis of a cell of a higher degree, the strongest singularity that it leads away from.
    pub(crate) fn along_axes(&self, cell: fem_hp::Cell) -> [Option<Singularity>; 3] {
        let mut found = [None; 3];
        for &(Apex { corner, axes, .. }, exponent) in self.in_root(cell.root) {
            if axes.iter().all(|&axis| cell.touches((2 * axis + (corner >> axis & 1)) as u8)) {
                for axis in axes {
                    let stronger = found[axis].filter(|other: &Singularity| other.exponent <= exponent);
                    found[axis] = stronger.or(Some(Singularity { end: corner >> axis & 1, exponent }));
                }
            }
        }
        found
    }

    fn in_root(&self, root: u32) -> impl Iterator<Item = &(Apex, f64)> {
        self.0[self.0.partition_point(|(apex, _)| apex.root < root)..]
            .iter()
            .take_while(move |(apex, _)| apex.root == root)
    }
}

impl Wedge {
    fn new(equation: &Equation, apex: Apex) -> Self {
        let Apex { root, corner, axes } = apex;
        let map = equation.roots.map(root);
        let inset = |inset: f64| -> Point {
            std::array::from_fn(
                |axis| if axes.contains(&axis) { ((corner >> axis & 1) as f64 - inset).abs() } else { 0.5 },
            )
        };
        let [a, b] = axes.map(|axis| map.jacobian(inset(0.0)).normals[axis]);
        let sign = if (corner >> axes[0] ^ corner >> axes[1]) & 1 == 0 { -1.0 } else { 1.0 };
        let angle = (sign * dot(a, b) / (dot(a, a).sqrt() * dot(b, b).sqrt())).clamp(-1.0, 1.0).acos();
        let side = |along: usize, across: usize| {
            let face = (2 * across + (corner >> across & 1)) as u8;
            let value = equation
                .roots
                .faces(root)
                .iter()
                .find(|own| own.face == face)
                .and_then(|f| equation.terms.dirichlet.on(f));
            let vertex = equation.roots.coarse().cells[root as usize][corner ^ 1 << along];
            Side { vertex, is_dirichlet: value.is_some() }
        };
        // A mean that is not finite is refused when the first level is built.
        let log_a = equation.terms.conduction.mean.at(root, map.at(inset(MATERIAL_INSET))).unwrap_or(0.0);
        Self { apex, angle, log_a, sides: [side(axes[0], axes[1]), side(axes[1], axes[0])] }
    }
}

/// Turns and sorts the wedges so that each one's second side is the next one's first, and says if they close a circle.
fn in_order(mut wedges: Vec<Wedge>) -> (Vec<Wedge>, bool) {
    let names = || wedges.iter().flat_map(|wedge| wedge.sides.map(|side| side.vertex));
    let open_end = names().find(|&name| names().filter(|&other| other == name).count() == 1);
    let mut name = open_end.unwrap_or(wedges[0].sides[0].vertex);
    let mut sorted = Vec::with_capacity(wedges.len());
    while let Some(next) = wedges.iter().position(|wedge| wedge.sides.iter().any(|side| side.vertex == name)) {
        let mut wedge = wedges.swap_remove(next);
        if wedge.sides[0].vertex != name {
            wedge.sides.reverse();
        }
        name = wedge.sides[1].vertex;
        sorted.push(wedge);
    }
    (sorted, open_end.is_none())
}

/// The least λ below [`REGULAR`] for which some `r^λ v(θ)` solves the equation and meets the conditions.
fn least_exponent(wedges: &[Wedge], is_closed: bool) -> Option<f64> {
    let starts_fixed = wedges[0].sides[0].is_dirichlet;
    let ends_fixed = wedges[wedges.len() - 1].sides[1].is_dirichlet;
    let (low, high) =
        wedges.iter().fold((f64::MAX, f64::MIN), |(l, h), wedge| (l.min(wedge.log_a), h.max(wedge.log_a)));
    if high - low < SAME_MATERIAL {
        let angle: f64 = wedges.iter().map(|wedge| wedge.angle).sum();
        let exponent = std::f64::consts::PI / angle / if starts_fixed == ends_fixed { 1.0 } else { 2.0 };
        return (!is_closed && exponent < REGULAR).then_some(exponent);
    }
    // Carries (v, a v′ / λ) round the apex.
    let carry = |exponent: f64, start: (f64, f64)| {
        wedges.iter().fold(start, |(value, flux), wedge| {
            let (sin, cos) = (exponent * wedge.angle).sin_cos();
            let a = (wedge.log_a - high).max(-GREATEST_CONTRAST).exp();
            (cos * value + sin * flux / a, cos * flux - sin * a * value)
        })
    };
    let mismatch = |exponent: f64| {
        if is_closed {
            return carry(exponent, (1.0, 0.0)).0 + carry(exponent, (0.0, 1.0)).1 - 2.0;
        }
        let (value, flux) = carry(exponent, if starts_fixed { (0.0, 1.0) } else { (1.0, 0.0) });
        if ends_fixed { value } else { flux }
    };
    // Near λ = 0 the sign is known, so an exponent below the first trial is found too.
    let is_positive_at_first = !is_closed && (starts_fixed || ends_fixed);
    let mut trials =
        std::iter::successors(Some(FIRST_TRIAL), |trial| Some(trial * TRIAL_STEP)).take_while(|&trial| trial < REGULAR);
    trials.find(|&trial| (mismatch(trial) > 0.0) != is_positive_at_first).map(|trial| trial / HALF_TRIAL_STEP)
}
