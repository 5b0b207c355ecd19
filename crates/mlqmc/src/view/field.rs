//! The field on a regular grid in the plane, so that it is drawn finer than any mesh resolves it.

use field_kl::Field;
use mesh_adapt::coarse::{CoarseMesh, Locator};
use problem::{Pde, Point, Shape, ZonedData};
use report::Values;
use sampler::sums::dot;

use super::plane::Plane;
use crate::realisation::Inputs;

/// Points whose modes are held at once.
const BATCH: usize = 256;

// Points along the longer side of the picture.
const POINTS_PER_WAVE: f64 = 8.0;
const POINTS_IF_CONDITIONED: f64 = 96.0;
const FEWEST_IF_SMOOTH: f64 = 48.0;
const MOST_IF_SMOOTH: f64 = 160.0;
const POINTS_IF_ROUGH: f64 = 200.0;

/// The fewest points along the shorter side.
const FEWEST_ACROSS: usize = 24;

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

        let terms = field.terms();
        let constant = field.constant_deviation();
        let mut deviation = Vec::new();
        let mut draws = vec![Vec::new(); inputs.len()];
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
    let detail =
        if field.is_conditioned() { POINTS_IF_CONDITIONED } else { POINTS_PER_WAVE * (field.terms() as f64).sqrt() };
    let most = if is_smooth { detail.clamp(FEWEST_IF_SMOOTH, MOST_IF_SMOOTH) } else { POINTS_IF_ROUGH };
    let spans = bounds.map(|[low, high]| high - low);
    spans.map(|span| ((most * span / spans[0].max(spans[1])) as usize).max(FEWEST_ACROSS))
}

/// The mean of `log a` before conditioning. The mesh finds a point's Gmsh region faster than a search of its cells.
fn prior_means(pde: &Pde, mesh: &CoarseMesh, points: &[Point]) -> Vec<f64> {
    let mean = ZonedData::mean(pde);
    if !pde.zones.iter().any(|zone| matches!(zone.shape, Shape::Region(_))) {
        return points.iter().map(|&at| mean.piece_at(0, at).unchecked_at(at)).collect();
    }
    let mean = mesh.on_cells(mean);
    let locator = Locator::new(mesh);
    let mean_at = |&at: &Point| Some(mean.piece_at(locator.locate(at)?.0 as u32, at).unchecked_at(at));
    points.iter().map(|at| mean_at(at).unwrap_or(f64::NAN)).collect()
}
