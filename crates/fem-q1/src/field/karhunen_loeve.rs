//! Fields that are sums of modes.

use std::sync::Arc;

use field_kl::Field;
use lane_solve::{Arithmetic, Workspace, with_lanes};
use mesh_adapt::Mesh;
use problem::{Fault, Point};

use super::modes::{modes_at, quadrature_points};
use super::pointwise::ModeRows;
use super::sampling::{
    ConductivityStream, FieldErrors, FieldSampler, PointRequest, PointSampler, RandomField, SamplerRequest,
};
use super::stream::Stream;
use super::table::{ModeTable, is_in_single_precision};
use crate::equation::Equation;

/// What single precision may do to the mean of a conductivity: the exponential's error, and 2⁻²⁴ times a variance of 4.
const SINGLE_ROUNDING: f64 = 3e-7;

impl RandomField for Field {
    fn inputs(&self) -> usize {
        self.terms()
    }

    fn constant_deviation(&self) -> f64 {
        Field::constant_deviation(self)
    }

    fn rounding(&self, arithmetic: Arithmetic) -> f64 {
        if is_in_single_precision(self, arithmetic) { SINGLE_ROUNDING } else { 0.0 }
    }

    fn derivative(&self, equation: &Equation, mesh: &Mesh) -> Result<Vec<f64>, Fault> {
        modes_at(self, &quadrature_points(equation, mesh, mesh.cells()), mesh.dimension())
    }

    fn sampler(&self, request: SamplerRequest) -> Result<Arc<dyn FieldSampler>, Fault> {
        Ok(Arc::new(ModeTable::new(Some(self), request)?))
    }

    fn point_sampler(&self, request: PointRequest) -> Result<Option<Box<dyn PointSampler>>, Fault> {
        ModeRows::sampler(Some(self), request)
    }

    fn mean_shift(&self, _: usize, points: &[Point], out: &mut [f64]) {
        self.mean_shift_at(points, out);
    }
}

/// The sum of no modes: `a = exp(mean)`, the median before conditioning.
pub(crate) struct Median;

impl RandomField for Median {
    fn inputs(&self) -> usize {
        0
    }

    fn constant_deviation(&self) -> f64 {
        0.0
    }

    fn rounding(&self, _: Arithmetic) -> f64 {
        0.0
    }

    fn derivative(&self, _: &Equation, _: &Mesh) -> Result<Vec<f64>, Fault> {
        Ok(Vec::new())
    }

    fn sampler(&self, request: SamplerRequest) -> Result<Arc<dyn FieldSampler>, Fault> {
        Ok(Arc::new(ModeTable::new(None, request)?))
    }

    fn point_sampler(&self, request: PointRequest) -> Result<Option<Box<dyn PointSampler>>, Fault> {
        ModeRows::sampler(None, request)
    }

    fn mean_shift(&self, _: usize, _: &[Point], _: &mut [f64]) {}
}

impl FieldSampler for ModeTable {
    fn inputs(&self) -> usize {
        self.kept
    }

    fn work(&self) -> f64 {
        ModeTable::work(self)
    }

    fn flops(&self) -> f64 {
        ModeTable::flops(self)
    }

    fn errors(&self) -> &FieldErrors {
        &self.errors
    }

    fn stream<'a>(&'a self, Workspace { set, scratch }: Workspace<'a>) -> Box<dyn ConductivityStream + 'a> {
        with_lanes!(set, |s| Box::new(Stream::new(s, scratch, self)))
    }
}
