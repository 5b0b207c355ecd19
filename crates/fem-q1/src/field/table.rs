//! A Karhunen–Loève field on one mesh: its mean and its modes, ready to be summed.
//!
//! Summing all modes at every point would cost more than the solve. So where the field is smooth across many cells, the
//! sum is taken for the coefficients of one cubic on their common ancestor, and that is evaluated instead. In mixed
//! arithmetic, a kernel's sum and its exponential are taken in single precision.

use fem::Element;
use field_kl::Field;
use lane_solve::Arithmetic;
use problem::{Fault, Point};
use resources::Memory;

use super::mean::means;
use super::modes::{BLOCK, into_blocks, into_pairs, modes_at, quadrature_points};
use super::patch::{self, Run, Search};
use super::probe;
use super::sampling::{FieldErrors, SamplerRequest};
use crate::equation::Equation;
use crate::footprint::ALL_LEVELS;

/// The terms that are left out may have this share of the mesh's relative error as their standard deviation. They
/// change a mean only by their variance, so the coarsest meshes count as having a larger error than for patches.
const TRUNCATION_SHARE: f64 = 1.0 / 8.0;
const LARGEST_ERROR_FOR_TRUNCATION: f64 = 0.03;

/// A patch's error at its corners may be this share of the mesh's relative error.
const PATCH_SHARE: f64 = 0.5;
const LARGEST_ERROR_FOR_PATCHES: f64 = 0.01;

/// Nanoseconds per sample for a product in a sum over the modes, and for reading an input.
const WORK_PER_PRODUCT: f64 = 0.04;
const WORK_PER_INPUT: f64 = 0.5;

/// What it takes to go from the sums to `a`. An operation on a packed pair counts once, as it takes the time of one.
struct Costs {
    flops_per_cubic: usize,
    flops_per_point: usize,
    work_per_point: f64,
}

const SINGLE_COSTS: Costs = Costs { flops_per_cubic: 3, flops_per_point: 8, work_per_point: 0.5 };
const DOUBLE_COSTS: Costs = Costs { flops_per_cubic: 6, flops_per_point: 30, work_per_point: 0.9 };

/// The mean of `log a` at each point, in the form that suits the modes.
pub(super) enum Mean {
    /// As it is. The modes are doubles.
    Logarithms(Vec<f64>),
    /// Its exponential, and its least and greatest value. The modes are packed pairs that sum to a binary logarithm.
    Factors(Vec<f64>, [f64; 2]),
}

impl Mean {
    fn factors(mut means: Vec<f64>) -> Self {
        let range = means.iter().fold([f64::MAX, f64::MIN], |[low, high], &mean| [low.min(mean), high.max(mean)]);
        for same in means.chunk_by_mut(|a, b| a == b) {
            same.fill(same[0].exp());
        }
        Self::Factors(means, range)
    }
}

pub(super) struct ModeTable {
    pub(super) dimension: usize,
    /// The number of the field's terms.
    terms: usize,
    /// The number of leading terms that are summed.
    pub(super) kept: usize,
    pub(super) mean: Mean,
    pub(super) runs: Vec<Run>,
    pub(super) errors: FieldErrors,
}

/// Explicit modes always keep their digits.
pub(super) fn is_in_single_precision(field: &Field, arithmetic: Arithmetic) -> bool {
    arithmetic == Arithmetic::Mixed && field.terms() > 0 && !field.has_explicit_modes()
}

/// The fewest leading terms whose rest is negligible on a mesh with this relative error.
pub(super) fn terms_that_matter(equation: &Equation, field: &Field, error: f64) -> usize {
    let tolerance = TRUNCATION_SHARE * error.min(LARGEST_ERROR_FOR_TRUNCATION);
    let rests = field.eigenvalues()[1..].iter().rev().scan(0.0, |rest, eigenvalue| {
        *rest += eigenvalue / equation.volume;
        Some(*rest)
    });
    field.terms() - rests.take_while(|&rest| rest <= tolerance * tolerance).count()
}

impl ModeTable {
    /// Without a field the conductivity is `exp(mean)`.
    pub(super) fn new(field: Option<&Field>, request: SamplerRequest) -> Result<Self, Fault> {
        let SamplerRequest { equation, mesh, arithmetic, memory, parallelism, .. } = request;
        let dimension = mesh.dimension();
        let terms = field.map_or(0, Field::terms);
        let random = field.filter(|_| terms > 0);
        let is_packed = field.is_some_and(|field| is_in_single_precision(field, arithmetic));

        let mut kept = terms;
        let mut patches = Vec::new();
        if let Some(field) = random.filter(|field| !field.has_explicit_modes()) {
            // The error in log a falls with the discretisation's, and stays below it.
            let error = equation.element.relative_error(mesh);
            kept = terms_that_matter(equation, field, error);
            let tolerance = PATCH_SHARE * error.min(LARGEST_ERROR_FOR_PATCHES);
            patches = Search { mesh, field, kept, tolerance, is_packed, parallelism }.patches()?;
        }
        let mut runs = patch::fill_gaps(patches, mesh.cells().len());
        if let Some(field) = random {
            let pointwise: Vec<&mut Run> = runs.iter_mut().filter(|run| run.placements.is_empty()).collect();
            check_memory(memory, pointwise.iter().map(|run| run.cells.len()).sum::<usize>() * mesh.corners(), kept)?;
            parallelism.try_map(pointwise, |run| {
                let points = quadrature_points(equation, mesh, &mesh.cells()[run.cells.clone()]);
                let rows = modes_at(field, &points, dimension)?;
                let rows = if is_packed { into_pairs(&rows, terms, mesh.corners() / 2) } else { rows };
                run.modes = into_blocks(&rows, terms, kept);
                Ok::<_, Fault>(())
            })?;
        }

        let conditioned = field.filter(|field| field.is_conditioned());
        let means = means(
            equation,
            mesh,
            parallelism,
            conditioned.map(|field| move |_, points: &[Point], out: &mut [f64]| field.mean_shift_at(points, out)),
        )?;
        let mean = if is_packed { Mean::factors(means) } else { Mean::Logarithms(means) };
        let explicit = random.filter(|field| field.has_explicit_modes());
        let errors = FieldErrors {
            hidden: probe::quadrature_errors(equation, mesh, explicit, parallelism)?,
            closure: Vec::new(),
        };
        Ok(Self { dimension, terms, kept, mean, runs, errors })
    }

    /// The additions and multiplications that one sample takes: sums over the modes, cubics and exponentials.
    pub(super) fn flops(&self) -> f64 {
        let Costs { flops_per_cubic, flops_per_point, .. } = self.costs();
        let changed_axes = self.runs.iter().flat_map(|run| &run.placements).flat_map(|cell| 0..cell.changed);
        let horner: usize = changed_axes.map(|axis| flops_per_cubic << (self.dimension + usize::from(axis))).sum();
        (2 * self.products() + horner + flops_per_point * self.points()) as f64
    }

    /// About the nanoseconds that one sample takes when eight lanes are full.
    pub(super) fn work(&self) -> f64 {
        WORK_PER_PRODUCT * self.products() as f64
            + self.costs().work_per_point * self.points() as f64
            + WORK_PER_INPUT * self.terms as f64
    }

    fn costs(&self) -> Costs {
        if let Mean::Factors(..) = self.mean { SINGLE_COSTS } else { DOUBLE_COSTS }
    }

    fn products(&self) -> usize {
        self.runs.iter().map(|run| BLOCK * run.modes.len()).sum()
    }

    fn points(&self) -> usize {
        let (Mean::Logarithms(values) | Mean::Factors(values, _)) = &self.mean;
        values.len()
    }
}

fn check_memory(memory: &Memory, points: usize, terms: usize) -> Result<(), Fault> {
    let needed = ALL_LEVELS * size_of::<f64>() as f64 * points as f64 * terms as f64;
    if needed <= memory.budget() {
        return Ok(());
    }
    let [needed, allowed] = [needed, memory.budget()].map(|bytes| bytes / 1e9);
    let message = format!("{terms} modes at {points} points need {needed:.1} GB, and {allowed:.1} GB can be spared");
    Err(Fault::new("field", message, "keep fewer terms, loosen the tolerance, or set mesh.max_unknowns"))
}
