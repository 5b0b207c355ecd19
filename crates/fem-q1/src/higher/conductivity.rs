//! The conductivity at all quadrature points of a space.

use fem::Cells;
use fem_hp::Space;
use lane_solve::{Lanes, Simd, Workspace, vectors_of_mut, with_lanes};
use problem::{Fault, Point, not_finite};
use resources::{Buffer, Parallelism};

use crate::builder::LevelBuilder;
use crate::field::{Batch, PointRequest, PointSampler};

/// Nanoseconds per sample for a product in a draw, for going from `log a` to `a` at a point, and for reading an input.
const WORK_PER_PRODUCT: f64 = 0.03;
const WORK_PER_POINT: f64 = 0.5;
const WORK_PER_INPUT: f64 = 0.5;
/// The operations that the exponential takes.
const FLOPS_PER_POINT: f64 = 30.0;

pub(super) struct Conductivity {
    random: Box<dyn PointSampler>,
    /// The mean of `log a` at each point.
    means: Vec<f64>,
    /// The independent field of each cell: that of its centre.
    pub(super) units: Vec<usize>,
}

/// `a` at all points, with the lanes interleaved.
pub(super) struct Draw<'a> {
    pub(super) values: Buffer<'a, f64>,
    /// The least and the greatest `log a`.
    pub(super) range: [f64; 2],
}

impl Conductivity {
    /// `None` if a draw would take more than `most_products`.
    pub(super) fn new(
        builder: &LevelBuilder,
        space: &Space,
        accuracy: f64,
        most_products: f64,
        parallelism: Parallelism,
    ) -> Result<Option<Self>, Fault> {
        let equation = &*builder.equation;
        let conduction = &equation.terms.conduction;
        let points: Vec<Point> = (0..space.count()).flat_map(|cell| space.points(cell)).collect();
        let unit = |cell: usize| conduction.units.piece_at(space.root(cell), space.map(cell).at([0.5; 3]));
        let cells: Vec<_> = (0..space.count()).map(|cell| (unit(cell), space.range(cell))).collect();
        let mut means = vec![0.0; points.len()];
        for (cell, (unit, own)) in cells.iter().enumerate() {
            let root = space.root(cell);
            let constant = conduction.mean.constant_in(root);
            builder.field.mean_shift(*unit, &points[own.clone()], &mut means[own.clone()]);
            for (mean, &at) in means[own.clone()].iter_mut().zip(&points[own.clone()]) {
                if !mean.is_finite() {
                    return Err(not_finite("field.modes", at, equation.dimension()));
                }
                *mean += constant.map_or_else(|| conduction.mean.at(root, at), Ok)? + conduction.nugget_shifts[*unit];
            }
        }
        let request = PointRequest { equation, points: &points, cells: &cells, accuracy, most_products, parallelism };
        let units = cells.iter().map(|cell| cell.0).collect();
        Ok(builder.field.point_sampler(request)?.map(|random| Self { random, means, units }))
    }

    /// About the nanoseconds that one sample takes when eight lanes are full.
    pub(super) fn work(&self) -> f64 {
        WORK_PER_PRODUCT * self.random.products()
            + WORK_PER_POINT * self.means.len() as f64
            + WORK_PER_INPUT * self.random.inputs() as f64
    }

    /// The multiplications that a draw of `log a` takes.
    pub(super) fn products(&self) -> f64 {
        self.random.products()
    }

    pub(super) fn flops(&self) -> f64 {
        2.0 * self.random.products() + FLOPS_PER_POINT * self.means.len() as f64
    }

    /// A bound on the relative error that the draws leave in a cell.
    pub(super) fn left_out(&self, cell: usize) -> f64 {
        self.random.left_out(self.units[cell])
    }

    /// At most one sample per lane.
    pub(super) fn draw<'a>(&self, workspace: Workspace<'a>, batch: Batch) -> Draw<'a> {
        let mut values = workspace.scratch.take(self.random.values() * workspace.set.lanes());
        self.random.draw(workspace, batch, &mut values);
        let range = with_lanes!(workspace.set, |s| self.exponentiate(s, batch, vectors_of_mut(&mut values)));
        Draw { values, range }
    }

    fn exponentiate<S: Simd>(&self, s: S, batch: Batch, values: &mut [S::f64s]) -> [f64; 2] {
        let row = |lane: usize| batch.row(if lane < batch.rows { lane } else { 0 });
        let constant = s.by_lane(|lane| batch.constant.deviation().map_or(0.0, |deviation| deviation * row(lane)[0]));
        s.vectorized(
            #[inline(always)]
            || {
                let mut low = s.splat(f64::INFINITY);
                let mut high = s.splat(f64::NEG_INFINITY);
                for (value, &mean) in values.iter_mut().zip(&self.means) {
                    let log = s.add(s.add(*value, constant), s.splat(mean));
                    low = s.min_f64s(low, log);
                    high = s.max_f64s(high, log);
                    *value = s.exp(log);
                }
                [s.reduce_min_f64s(low), s.reduce_max_f64s(high)]
            },
        )
    }
}
