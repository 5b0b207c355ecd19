//! A whole field on one mesh.

use std::sync::Arc;

use fem::{Element, Stiffness};
use field_lattice::{Group, Reader, Resolution, WholeField};
use lane_solve::{Arithmetic, Workspace, with_lanes};
use mesh_adapt::Mesh;
use problem::{Fault, Point};
use resources::Parallelism;

use super::cells;
use super::smooth::SmoothSampler;
use super::stream::Stream;
use crate::equation::Equation;
use crate::field::mean::means;
use crate::field::modes::quadrature_points;
use crate::field::probe;
use crate::field::sampling::{
    ConductivityStream, FieldErrors, FieldSampler, PointRequest, PointSampler, RandomField, SamplerRequest,
};

/// Nanoseconds per sample for one of a draw's operations, and for going from `log a` to `a` at a point.
const WORK_PER_OPERATION: f64 = 0.05;
const WORK_PER_POINT: f64 = 0.6;
/// The operations that the exponential takes.
const FLOPS_PER_POINT: f64 = 30.0;

/// A point's mean, its place on a lattice and its value in each lane; and its covariance with a measurement, of which
/// about a third are near it.
const BYTES_PER_POINT: f64 = 60.0;
const BYTES_PER_MEASUREMENT: f64 = 1.5;

struct WholeSampler {
    reader: Reader,
    means: Vec<f64>,
    points_per_cell: usize,
    errors: FieldErrors,
}

fn resolution(field: &WholeField, equation: &Equation, mesh: &Mesh) -> Resolution {
    Resolution::new(field, equation.element.relative_error(mesh))
}

fn reader(
    resolution: &Resolution,
    equation: &Equation,
    mesh: &Mesh,
    groups: &[Group],
    parallelism: Parallelism,
) -> Reader {
    let side = (equation.volume / mesh.cells().len() as f64).powf(1.0 / mesh.dimension() as f64);
    Reader::new(resolution, quadrature_points(equation, mesh, mesh.cells()), groups, side, parallelism)
}

impl RandomField for WholeField {
    fn inputs(&self) -> usize {
        WholeField::inputs(self)
    }

    fn constant_deviation(&self) -> f64 {
        WholeField::constant_deviation(self)
    }

    fn rounding(&self, _: Arithmetic) -> f64 {
        0.0
    }

    fn derivative(&self, equation: &Equation, mesh: &Mesh) -> Result<Vec<f64>, Fault> {
        let groups = cells::groups(equation, mesh);
        Ok(reader(&resolution(self, equation, mesh), equation, mesh, &groups, Parallelism::SERIAL).derivative())
    }

    fn has_tail(&self) -> bool {
        true
    }

    fn is_rough(&self) -> bool {
        WholeField::is_rough(self)
    }

    fn bytes_per_point(&self) -> f64 {
        BYTES_PER_POINT + BYTES_PER_MEASUREMENT * self.measurements() as f64
    }

    fn stiffness(&self, equation: &Equation, mesh: &Mesh) -> Stiffness {
        cells::stiffness(equation, mesh, &resolution(self, equation, mesh))
    }

    fn sampler(&self, request: SamplerRequest) -> Result<Arc<dyn FieldSampler>, Fault> {
        let SamplerRequest { equation, mesh, parallelism, is_for_estimate, .. } = request;
        let shift = |unit: usize, points: &[Point], out: &mut [f64]| self.mean_shift(unit, points, out);
        let resolution = resolution(self, equation, mesh);
        let groups = cells::groups(equation, mesh);
        let of_mean = probe::quadrature_errors(equation, mesh, None, parallelism)?;
        let errors = cells::errors(equation, mesh, &resolution, &groups, of_mean);
        let resolution = if is_for_estimate && self.is_rough() { resolution.long_waves_only() } else { resolution };
        Ok(Arc::new(WholeSampler {
            means: means(equation, mesh, parallelism, self.is_conditioned().then_some(shift))?,
            reader: reader(&resolution, equation, mesh, &groups, parallelism),
            points_per_cell: equation.element.reference().quadrature().points.len(),
            errors,
        }))
    }

    fn point_sampler(&self, request: PointRequest) -> Result<Option<Box<dyn PointSampler>>, Fault> {
        let sampler = SmoothSampler::new(self, request);
        Ok((sampler.products() <= request.most_products).then(|| Box::new(sampler) as _))
    }

    fn mean_shift(&self, unit: usize, points: &[Point], out: &mut [f64]) {
        out.iter_mut().zip(points).for_each(|(out, &at)| *out = self.mean_shift_at(unit, at));
    }
}

impl FieldSampler for WholeSampler {
    fn inputs(&self) -> usize {
        self.reader.inputs()
    }

    fn work(&self) -> f64 {
        WORK_PER_OPERATION * self.reader.operations() + WORK_PER_POINT * self.means.len() as f64
    }

    fn flops(&self) -> f64 {
        2.0 * self.reader.operations() + FLOPS_PER_POINT * self.means.len() as f64
    }

    fn errors(&self) -> &FieldErrors {
        &self.errors
    }

    fn stream<'a>(&'a self, workspace: Workspace<'a>) -> Box<dyn ConductivityStream + 'a> {
        with_lanes!(workspace.set, |s| Box::new(Stream::new(
            s,
            workspace,
            &self.reader,
            &self.means,
            self.points_per_cell
        )))
    }
}
