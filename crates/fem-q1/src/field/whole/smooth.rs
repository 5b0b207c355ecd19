//! A whole field as one smooth function, with as many bands as an accuracy calls for.

use field_lattice::{Cell, Group, Reader, Resolution, WholeField};
use lane_solve::Workspace;

use super::stream::samples;
use crate::field::batch::Batch;
use crate::field::sampling::{PointRequest, PointSampler};

pub(super) struct SmoothSampler {
    resolution: Resolution,
    reader: Reader,
}

impl SmoothSampler {
    pub(super) fn new(field: &WholeField, request: PointRequest) -> Self {
        let PointRequest { equation, points, cells, accuracy, parallelism, .. } = request;
        let resolution = Resolution::smooth(field, accuracy);
        let side = (equation.volume / points.len() as f64).powf(1.0 / equation.dimension() as f64);
        let group = |(unit, points): &(usize, _)| Group {
            cell: Cell::cube(*unit, equation.dimension(), side),
            points: Clone::clone(points),
        };
        let groups: Vec<Group> = cells.iter().map(group).collect();
        Self { reader: Reader::new(&resolution, points.to_vec(), &groups, side, parallelism), resolution }
    }
}

impl PointSampler for SmoothSampler {
    fn inputs(&self) -> usize {
        self.reader.inputs()
    }

    fn values(&self) -> usize {
        self.reader.values()
    }

    fn products(&self) -> f64 {
        self.reader.operations()
    }

    fn left_out(&self, unit: usize) -> f64 {
        self.resolution.left_out(unit)
    }

    fn draw(&self, workspace: Workspace, batch: Batch, out: &mut [f64]) {
        self.reader.draw(workspace, &samples(batch), out);
    }
}
