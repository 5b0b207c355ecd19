//! The values of a field's modes at points, laid out for summing.

use std::f64::consts::LN_2;

use fem::Element;
use field_kl::Field;
use lane_solve::pack;
use mesh_adapt::{Cell, Mesh};
use problem::{Fault, Point, not_finite};

use crate::equation::Equation;

/// Sums over the modes are formed for this many points or coefficients at once.
pub(super) const BLOCK: usize = 8;

/// Inputs and modes are cut off here in single precision. Their sums then stay finite, and fail as too large.
pub(super) const LARGEST_SINGLE: f64 = 1e15;

pub(crate) fn quadrature_points(equation: &Equation, mesh: &Mesh, cells: &[Cell]) -> Vec<Point> {
    let maps = cells.iter().map(|cell| mesh.map(cell.address));
    maps.flat_map(|map| equation.element.reference().quadrature().points.iter().map(move |&point| map.at(point)))
        .collect()
}

/// A row of the modes' values for each point.
pub(crate) fn modes_at(field: &Field, points: &[Point], dimension: usize) -> Result<Vec<f64>, Fault> {
    let mut rows = vec![0.0; points.len() * field.terms()];
    field.modes_at(points, &mut rows);
    match rows.iter().position(|value| !value.is_finite()) {
        None => Ok(rows),
        Some(place) => {
            let at = points[place / field.terms()];
            let term = place % field.terms();
            let key = if field.is_conditioned() { "field.modes".into() } else { format!("field.modes[{term}]") };
            Err(not_finite(&key, at, dimension))
        }
    }
}

/// Packs each row with the one `apart` rows later, as pairs that sum to a binary logarithm.
pub(super) fn into_pairs(rows: &[f64], terms: usize, apart: usize) -> Vec<f64> {
    let binary = |value: &f64| (value * (1.0 / LN_2)).clamp(-LARGEST_SINGLE, LARGEST_SINGLE);
    let mut pairs = Vec::with_capacity(rows.len() / 2);
    for (first, second) in rows.chunks_exact(2 * apart * terms).map(|rows| rows.split_at(apart * terms)) {
        pairs.extend(first.iter().zip(second).map(|(first, second)| pack(binary(first), binary(second))));
    }
    pairs
}

/// Transposes the first `kept` of `terms` columns, in blocks of rows.
pub(super) fn into_blocks(rows: &[f64], terms: usize, kept: usize) -> Vec<[f64; BLOCK]> {
    let mut blocks = vec![[0.0; BLOCK]; (rows.len() / terms).div_ceil(BLOCK) * kept];
    for (index, row) in rows.chunks_exact(terms).enumerate() {
        let own = &mut blocks[index / BLOCK * kept..][..kept];
        own.iter_mut().zip(row).for_each(|(block, &value)| block[index % BLOCK] = value);
    }
    blocks
}
