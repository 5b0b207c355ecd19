//! The field on a regular grid in the plane, so that it is drawn finer than any mesh resolves it.

use fem_q1::Field;
use field_lattice::{Reader, Resolution, Sample, WholeField};
use mesh_adapt::coarse::{CoarseMesh, Locator};
use problem::{Expr, Pde, Point, Shape, ZonedData};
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

/// A whole field counts as smooth if its leading terms have this share of the variance.
const SMOOTH_ENERGY: f64 = 0.99;
/// The standard deviation takes the square of the measurements in operations at each point, and this many in all.
const DEVIATION_WORK: f64 = 2e10;
/// The user's expressions take this many steps in all.
const EXPRESSION_WORK: f64 = 1e8;

/// A whole field is drawn as cells this many steps of the grid wide would see it, in 2-D and in 3-D, with this relative error.
const STEPS_PER_CELL: [f64; 2] = [1.5, 3.0];
const RELATIVE_ERROR: f64 = 0.02;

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
        let cells = cells_at(pde, mesh, &points);
        let mut random = match field {
            Field::Modes(field) => Random::of_modes(field, &points, inputs),
            Field::Whole(field) => {
                let zoning = field_lattice::zoning(pde).on_cells(cells.len(), |zone| cells.of_zone(zone));
                let unit = |(index, &at): (usize, &Point)| (zoning.piece_at(cells.at(index).unwrap_or(0), at), at);
                let step =
                    ((bounds[0][1] - bounds[0][0]) / columns as f64).min((bounds[1][1] - bounds[1][0]) / rows as f64);
                let points: Vec<(usize, Point)> = points.iter().enumerate().map(unit).collect();
                Random::of_whole(field, &points, STEPS_PER_CELL[pde.dimension - 2] * step, inputs)
            }
        };
        let prior = ZonedData::mean(pde).on_cells(cells.len(), |zone| cells.of_zone(zone));
        for (index, (mean, &at)) in random.mean.iter_mut().zip(&points).enumerate() {
            *mean += cells.at(index).map_or(f64::NAN, |cell| prior.piece_at(cell, at).unchecked_at(at));
        }
        let grid = |values| Values::Grid { columns, values };
        let constant = field.constant_deviation();
        let draw = |(draw, y): (Vec<f64>, &Inputs)| {
            grid(draw.iter().zip(&random.mean).map(|(value, mean)| mean + constant * y.constant + value).collect())
        };
        let draws = random.draws.into_iter().zip(inputs).map(draw).collect();
        Self { mean: grid(random.mean), deviation: grid(random.deviation), draws }
    }
}

/// The field at some points: the kriging mean less the prior one, the standard deviation, and draws without their mean
/// and without a separate constant term.
struct Random {
    mean: Vec<f64>,
    deviation: Vec<f64>,
    draws: Vec<Vec<f64>>,
}

impl Random {
    fn of_modes(field: &field_kl::Field, points: &[Point], inputs: &[Inputs]) -> Self {
        let mut random =
            Self { mean: vec![0.0; points.len()], deviation: Vec::new(), draws: vec![Vec::new(); inputs.len()] };
        field.mean_shift_at(points, &mut random.mean);
        let terms = field.terms();
        let mut modes = Vec::new();
        for points in points.chunks(BATCH) {
            modes.resize(points.len() * terms, 0.0);
            field.modes_at(points, &mut modes);
            for modes in (0..points.len()).map(|index| &modes[index * terms..][..terms]) {
                random.deviation.push(dot(modes, modes).sqrt().hypot(field.constant_deviation()));
                random.draws.iter_mut().zip(inputs).for_each(|(draw, y)| draw.push(dot(modes, &y.modes)));
            }
        }
        random
    }

    fn of_whole(field: &WholeField, points: &[(usize, Point)], side: f64, inputs: &[Inputs]) -> Self {
        let samples: Vec<Sample> = inputs.iter().map(|y| Sample { inputs: &y.modes, tail: y.tail }).collect();
        Self {
            mean: points.iter().map(|&(unit, at)| field.mean_shift_at(unit, at)).collect(),
            deviation: field.deviations_at(points),
            draws: Reader::at_points(&Resolution::new(field, RELATIVE_ERROR), points, side).draws(&samples),
        }
    }
}

/// Points along each side: several per wave of the last mode, and about one per two pixels if the field may jump.
fn resolution(pde: &Pde, field: &Field, bounds: [[f64; 2]; 2]) -> [usize; 2] {
    let has_zones = pde.zones.iter().any(|zone| zone.mean.is_some() || zone.covariance.is_some());
    let is_smooth = pde.field.mean.as_constant().is_some() && !has_zones;
    let most = match field {
        Field::Modes(modes) if !is_smooth || modes.has_explicit_modes() => POINTS_IF_ROUGH,
        Field::Modes(modes) if modes.is_conditioned() => POINTS_IF_CONDITIONED,
        Field::Modes(modes) => {
            (POINTS_PER_WAVE * (modes.terms() as f64).sqrt()).clamp(FEWEST_IF_SMOOTH, MOST_IF_SMOOTH)
        }
        Field::Whole(whole) => {
            let wanted = match whole.energy() {
                _ if !is_smooth => POINTS_IF_ROUGH,
                ..SMOOTH_ENERGY => MOST_IF_SMOOTH,
                _ if whole.is_conditioned() => POINTS_IF_CONDITIONED,
                _ => FEWEST_IF_SMOOTH,
            };
            wanted.min(DEVIATION_WORK.sqrt() / whole.measurements() as f64)
        }
    };
    let means = pde.zones.iter().filter_map(|zone| zone.mean.as_ref()).chain([&pde.field.mean]);
    let steps =
        means.map(Expr::steps).max().unwrap_or(0) + pde.field.random.modes.iter().map(Expr::steps).sum::<usize>();
    let most = most.min((EXPRESSION_WORK / steps as f64).sqrt());
    let spans = bounds.map(|[low, high]| high - low);
    spans.map(|span| ((most * span / spans[0].max(spans[1])) as usize).max(FEWEST_ACROSS))
}

/// The coarse cell of each point, if a zone is a Gmsh region: the mesh finds that faster than a search of its cells.
struct Cells<'a>(Option<(&'a CoarseMesh, Vec<Option<u32>>)>);

fn cells_at<'a>(pde: &Pde, mesh: &'a CoarseMesh, points: &[Point]) -> Cells<'a> {
    Cells(pde.zones.iter().any(|zone| matches!(zone.shape, Shape::Region(_))).then(|| {
        let locator = Locator::new(mesh);
        (mesh, points.iter().map(|&at| Some(locator.locate(at)?.0 as u32)).collect())
    }))
}

impl<'a> Cells<'a> {
    fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |(mesh, _)| mesh.cells.len())
    }

    fn of_zone(&self, zone: usize) -> Option<&'a [u32]> {
        self.0.as_ref()?.0.cells_of_zone(zone)
    }

    /// The cell of a point, or any if no zone needs it. `None` outside the domain.
    fn at(&self, point: usize) -> Option<u32> {
        self.0.as_ref().map_or(Some(0), |(_, cells)| cells[point])
    }
}
