//! For each edge, `a(b, Σ b')` over the bubbles `b'` parallel to its own `b`.
//!
//! A quadratic solution has the same multiple of all those bubbles as its error, so residual over this is that multiple.

use fem::{CellMetrics, Form, LocalMatrix, Stiffness};
use lane_solve::{Lanes, Simd};
use resources::{Buffer, Scratch};

use super::bubbles::{Extension, SplitEdge};
use crate::discretisation::Discretisation;
use crate::element::GAUSS_OFFSET;

/// `(4 − 8s)²`, the squared slope of a bubble, at either Gauss point.
const SQUARED_SLOPE: f64 = 16.0 / 3.0;

/// `∫ b² / ∫ b` for a bubble.
const SQUARE_OVER_MEAN: f64 = 0.8;

/// That for each edge, and about `a(φ, φ)` for each hat φ.
pub(super) fn lumped_stiffness<'a, S: Simd>(
    s: S,
    scratch: &'a Scratch,
    on: &Discretisation,
    conductivity: &[S::f64s],
) -> [Buffer<'a, S::f64s>; 2] {
    let bubbles = &on.error_plan.bubbles;
    let corners = on.mesh.corners();
    let mut lumped = scratch.zeroed(bubbles.shares.len());
    let mut hats = scratch.zeroed(bubbles.first);
    s.vectorized(
        #[inline(always)]
        || {
            let hats = &mut *hats;
            let lumped = &mut *lumped;
            let edge_of = |dof: u32| dof as usize - bubbles.first;
            for form in &on.forms {
                match form {
                    Form::Stiffness(stiffness) => add_stiffness(s, on, stiffness, conductivity, hats, lumped),
                    Form::Fixed(matrices) => {
                        for LocalMatrix { cell, entries } in matrices {
                            for (&dof, row) in
                                bubbles.dofs.of(*cell).iter().zip(entries.chunks_exact(corners)).skip(corners)
                            {
                                let own = s.splat(SQUARE_OVER_MEAN * row.iter().sum::<f64>());
                                lumped[edge_of(dof)] = s.add(lumped[edge_of(dof)], own);
                            }
                        }
                    }
                }
            }
            // The finer side counts as a coarse cell would, whose stiffness is 2^(d−2) times that of a child.
            let weight = s.splat(if on.mesh.dimension() == 2 { 0.5 } else { 1.0 });
            for &SplitEdge { edge, halves: [a, b] } in &bubbles.split_edges {
                lumped[edge_of(edge)] =
                    s.fma(weight, s.add(lumped[edge_of(a)], lumped[edge_of(b)]), lumped[edge_of(edge)]);
            }
            // A hanging vertex has no parallel neighbours to move with. On stretched cells its own stiffness rules.
            for &Extension { edge, part, weight } in &bubbles.extensions {
                if let Some(&hat) = hats.get(part as usize) {
                    let own = s.mul(s.splat(weight * weight), hat);
                    lumped[edge_of(edge)] = s.max_f64s(lumped[edge_of(edge)], own);
                }
            }
        },
    );
    [lumped, hats]
}

/// Adds `∫ a G_ss (4 − 8s)² · hat across` for each edge, where `s` runs along it.
#[inline(always)]
fn add_stiffness<S: Simd>(
    s: S,
    on: &Discretisation,
    stiffness: &Stiffness,
    conductivity: &[S::f64s],
    hats: &mut [S::f64s],
    lumped: &mut [S::f64s],
) {
    let functions = on.test_functions();
    let dimension = on.mesh.dimension();
    let corners = on.mesh.corners();
    let edges = &on.equation.element.edges;
    let mut weights = [[0.0; 8]; 12];
    for (edge, weights) in edges.iter().zip(&mut weights) {
        for (point, weight) in weights.iter_mut().enumerate() {
            let hat =
                |axis: usize| 0.5 + if (point ^ edge.ends[0]) >> axis & 1 == 0 { GAUSS_OFFSET } else { -GAUSS_OFFSET };
            *weight = SQUARED_SLOPE * (0..dimension).filter(|&axis| axis != edge.axis).map(hat).product::<f64>();
        }
    }
    // A hat's squared slope along one axis integrates to 3^(1−d), and the metrics have the weight 2^−d.
    let hat_weight = 2.0 * (2.0f64 / 3.0).powi(dimension as i32 - 1);
    let first = on.error_plan.bubbles.first;
    let mut metrics = CellMetrics::new(stiffness, functions.reference, functions.mesh);
    for (cell, conductivity) in conductivity.chunks_exact(corners).enumerate() {
        let metrics = metrics.weighted(cell);
        let (vertices, bubbles) = functions.dofs.of(cell).split_at(corners);
        for ((&vertex, &a), metric) in vertices.iter().zip(conductivity).zip(metrics) {
            let trace: f64 = (0..dimension).map(|axis| metric[axis][axis]).sum();
            hats[vertex as usize] = s.fma(s.splat(hat_weight * trace), a, hats[vertex as usize]);
        }
        for ((edge, weights), &dof) in edges.iter().zip(&weights).zip(bubbles) {
            let mut sum = lumped[dof as usize - first];
            for ((&a, weight), metric) in conductivity.iter().zip(weights).zip(metrics) {
                sum = s.fma(s.splat(weight * metric[edge.axis][edge.axis]), a, sum);
            }
            lumped[dof as usize - first] = sum;
        }
    }
}
