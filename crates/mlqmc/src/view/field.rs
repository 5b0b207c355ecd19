//! The field on a regular grid in the plane, so that it is drawn finer than any mesh resolves it.

use field_kl::Field;
use mesh_adapt::coarse::{CoarseMesh, Locator, ZoneCover};
use problem::{Pde, Point, Shape};
use report::Values;

use super::plane::Plane;
use crate::realisation::Inputs;

/// Points whose modes are held at once.
const BATCH: usize = 256;

/// `log a` and its law, at the same points.
pub(super) struct Sketch {
    pub mean: Values,
    pub deviation: Values,
    /// One for each of the inputs.
    pub draws: Vec<Values>,
}

impl Sketch {
    /// `bounds` holds the ends of both of the plane's axes.
    pub fn new(
        pde: &Pde,
        mesh: &CoarseMesh,
        field: &Field,
        plane: Plane,
        bounds: [[f64; 2]; 2],
        inputs: &[Inputs],
    ) -> Self {
        let [columns, rows] = resolution(pde, field, bounds);
        let along = |[low, high]: [f64; 2], index: usize, count: usize| {
            (low + (high - low) * index as f64 / (count - 1) as f64).min(high)
        };
        let points: Vec<Point> = (0..columns * rows)
            .map(|i| plane.lift([along(bounds[0], i % columns, columns), along(bounds[1], i / columns, rows)]))
            .collect();
        let mut mean = vec![0.0; points.len()];
        field.mean_shift_at(&points, &mut mean);
        mean.iter_mut().zip(prior_means(pde, mesh, &points)).for_each(|(mean, prior)| *mean += prior);

        let (terms, constant) = (field.terms(), field.constant_deviation());
        let (mut deviation, mut draws) = (Vec::new(), vec![Vec::new(); inputs.len()]);
        let mut modes = Vec::new();
        for (points, mean) in points.chunks(BATCH).zip(mean.chunks(BATCH)) {
            modes.resize(points.len() * terms, 0.0);
            field.modes_at(points, &mut modes);
            for (index, mean) in mean.iter().enumerate() {
                let modes = &modes[index * terms..][..terms];
                deviation.push(dot(modes, modes).sqrt().hypot(constant));
                for (draw, y) in draws.iter_mut().zip(inputs) {
                    draw.push(mean + constant * y.constant + dot(modes, &y.modes));
                }
            }
        }
        let grid = |values| Values::Grid { columns, values };
        Self { mean: grid(mean), deviation: grid(deviation), draws: draws.into_iter().map(grid).collect() }
    }
}

/// Points along each side: several per wave of the last mode, and about one per two pixels if the field may jump.
fn resolution(pde: &Pde, field: &Field, bounds: [[f64; 2]; 2]) -> [usize; 2] {
    let is_smooth = pde.field.mean.as_constant().is_some()
        && pde.zones.iter().all(|zone| zone.mean.is_none())
        && !field.has_explicit_modes();
    let detail = if field.is_conditioned() { 96.0 } else { 8.0 * (field.terms() as f64).sqrt() };
    let most = if is_smooth { detail.clamp(48.0, 160.0) } else { 200.0 };
    let spans = bounds.map(|[low, high]| high - low);
    spans.map(|span| ((most * span / spans[0].max(spans[1])) as usize).max(24))
}

/// [`Pde::mean_at`], which would search all cells of a Gmsh region for each point.
fn prior_means(pde: &Pde, mesh: &CoarseMesh, points: &[Point]) -> Vec<f64> {
    if !pde.zones.iter().any(|zone| matches!(zone.shape, Shape::Region(_))) {
        return points.iter().map(|&at| pde.mean_at(at)).collect();
    }
    let locator = Locator::new(mesh);
    let mean_at = |&at: &Point| {
        let Some((cell, _)) = locator.locate(at) else { return f64::NAN };
        let own = pde.zones.iter().zip(&mesh.zones).rev().find_map(|(zone, cover)| {
            zone.mean.as_ref().filter(|_| match cover {
                ZoneCover::Cells(cells) => cells.binary_search(&(cell as u32)).is_ok(),
                ZoneCover::Pointwise => zone.shape.contains(&pde.domain, at),
            })
        });
        own.unwrap_or(&pde.field.mean).eval(at)
    };
    points.iter().map(mean_at).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
