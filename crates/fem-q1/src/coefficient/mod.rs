//! The conductivity at the Gauss points of a mesh, as a function of the Gaussian inputs.
//!
//! Summing all modes at every point would cost more than the solve. So where the field is smooth across many cells, the
//! sum is taken for the coefficients of one cubic on their common ancestor, and that is evaluated instead. In mixed
//! arithmetic, a kernel's sum and its exponential are taken in single precision.

mod patch;
mod probe;
mod stream;

use std::f64::consts::LN_2;
use std::ops::Range;

use field_kl::Field;
use lane_solve::{Arithmetic, twin};
use mesh_adapt::{Cell, Mesh};
use problem::{Fault, Point};

use self::patch::Placement;
pub(crate) use self::stream::Stream;
use crate::equation::Equation;
use crate::error::not_finite;
use crate::memory;
use crate::threads::Threads;

/// Sums over the modes are formed for this many points or coefficients at once.
const BLOCK: usize = 8;

/// Inputs and modes are cut off here in single precision. Their sums then stay finite, and fail as too large.
const LARGEST_SINGLE: f64 = 1e15;

/// The mean of `log a` at each point, in the form that suits the modes.
enum Mean {
    /// As it is. The modes are doubles.
    Logarithms(Vec<f64>),
    /// Its exponential, and its least and greatest value. The modes are twins, and their sum is a binary logarithm.
    Factors(Vec<f64>, [f64; 2]),
}

/// Consecutive cells whose values are found in the same way.
struct Run {
    cells: Range<usize>,
    /// For a patch, where each cell lies in it. Otherwise empty.
    placements: Vec<Placement>,
    /// The modes at its points or their coefficients on its patch, as `[block][term][row]`.
    modes: Vec<[f64; BLOCK]>,
}

pub(crate) struct Coefficient {
    dimension: usize,
    pub(crate) terms: usize,
    /// How many of them are summed.
    kept: usize,
    mean: Mean,
    runs: Vec<Run>,
    /// For each cell, the relative error in its conductivity that comes from what its Gauss points miss. Empty if none.
    pub(crate) misfits: Vec<f64>,
}

pub(crate) fn gauss_points(equation: &Equation, mesh: &Mesh, cells: &[Cell]) -> Vec<Point> {
    let maps = cells.iter().map(|cell| mesh.map(cell.address));
    maps.flat_map(|map| equation.reference.points.iter().map(move |&point| map.at(point))).collect()
}

/// A row of the modes' values for each point.
pub(crate) fn modes_at(field: &Field, points: &[Point], dimension: usize) -> Result<Vec<f64>, Fault> {
    let mut rows = vec![0.0; points.len() * field.terms()];
    field.modes_at(points, &mut rows);
    match rows.iter().position(|value| !value.is_finite()) {
        None => Ok(rows),
        Some(place) => {
            let (at, term) = (points[place / field.terms()], place % field.terms());
            let key = if field.is_conditioned() { "field.modes".into() } else { format!("field.modes[{term}]") };
            Err(not_finite(&key, at, dimension))
        }
    }
}

/// Explicit modes always keep their digits.
pub(crate) fn is_in_single_precision(field: &Field, arithmetic: Arithmetic) -> bool {
    arithmetic == Arithmetic::Mixed && field.terms() > 0 && !field.has_explicit_modes()
}

/// Packs each row with the one `apart` rows later, as twins that sum to a binary logarithm.
fn into_twins(rows: &[f64], terms: usize, apart: usize) -> Vec<f64> {
    let binary = |value: &f64| (value * (1.0 / LN_2)).clamp(-LARGEST_SINGLE, LARGEST_SINGLE);
    let mut twins = Vec::with_capacity(rows.len() / 2);
    for (first, second) in rows.chunks_exact(2 * apart * terms).map(|rows| rows.split_at(apart * terms)) {
        twins.extend(first.iter().zip(second).map(|(first, second)| twin(binary(first), binary(second))));
    }
    twins
}

/// Transposes the first `kept` of `terms` columns, in blocks of rows.
fn into_blocks(rows: &[f64], terms: usize, kept: usize) -> Vec<[f64; BLOCK]> {
    let mut blocks = vec![[0.0; BLOCK]; (rows.len() / terms).div_ceil(BLOCK) * kept];
    for (index, row) in rows.chunks_exact(terms).enumerate() {
        let own = &mut blocks[index / BLOCK * kept..][..kept];
        own.iter_mut().zip(row).for_each(|(block, &value)| block[index % BLOCK] = value);
    }
    blocks
}

/// The fewest leading terms that leave a rest with a standard deviation below `tolerance`, on average.
fn terms_that_matter(equation: &Equation, field: &Field, tolerance: f64) -> usize {
    let rests = field.eigenvalues()[1..].iter().rev().scan(0.0, |rest, eigenvalue| {
        *rest += eigenvalue / equation.volume;
        Some(*rest)
    });
    field.terms() - rests.take_while(|&rest| rest <= tolerance * tolerance).count()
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

impl Coefficient {
    /// Without a field it is `exp(mean)`.
    pub(crate) fn new(
        equation: &Equation,
        mesh: &Mesh,
        field: Option<&Field>,
        arithmetic: Arithmetic,
        threads: Threads,
    ) -> Result<Self, Fault> {
        let (dimension, terms) = (mesh.dimension(), field.map_or(0, Field::terms));
        let smooth = field.filter(|field| terms > 0 && !field.has_explicit_modes());
        let as_twins = field.is_some_and(|field| is_in_single_precision(field, arithmetic));
        // The error in log a falls with the discretisation's, and stays below it.
        let tolerance = (mesh.cells().len() as f64).powf(-2.0 / dimension as f64);
        // Terms that are left out change a mean only by their variance, so they may be larger on the coarsest meshes.
        let kept = smooth.map_or(terms, |field| terms_that_matter(equation, field, tolerance.min(0.03) / 8.0));
        let mut runs = patch::cover(mesh, smooth, kept, tolerance.min(0.01) / 2.0, as_twins, threads)?;
        if let Some(field) = field.filter(|_| terms > 0) {
            let pointwise: Vec<&mut Run> = runs.iter_mut().filter(|run| run.placements.is_empty()).collect();
            check_memory(pointwise.iter().map(|run| run.cells.len()).sum::<usize>() * mesh.corners(), kept)?;
            let fill = |run: &mut Run| {
                let points = gauss_points(equation, mesh, &mesh.cells()[run.cells.clone()]);
                let rows = modes_at(field, &points, dimension)?;
                let rows = if as_twins { into_twins(&rows, terms, mesh.corners() / 2) } else { rows };
                run.modes = into_blocks(&rows, terms, kept);
                Ok(())
            };
            threads.map(pointwise, fill).into_iter().collect::<Result<(), Fault>>()?;
        }
        let chunks = || mesh.cells().chunks(512).collect::<Vec<_>>();
        let means = threads.map(chunks(), |cells| means(equation, mesh, field, cells));
        let means = means.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
        let mean = if as_twins { Mean::factors(means) } else { Mean::Logarithms(means) };
        let explicit = field.filter(|field| terms > 0 && field.has_explicit_modes());
        let misfits = threads.map(chunks(), |cells| probe::misfits(equation, mesh, explicit, cells));
        let mut misfits = misfits.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
        if misfits.iter().all(|&misfit| misfit == 0.0) {
            misfits = Vec::new();
        }
        Ok(Self { dimension, terms, kept, mean, runs, misfits })
    }

    /// The number of Gauss points.
    pub(crate) fn points(&self) -> usize {
        let (Mean::Logarithms(values) | Mean::Factors(values, _)) = &self.mean;
        values.len()
    }

    /// The additions and multiplications that one sample takes: sums over the modes, cubics and exponentials. One on
    /// twins counts once, since it takes the time of one on doubles.
    pub(crate) fn flops(&self) -> f64 {
        let (per_cubic, per_point) = if let Mean::Factors(..) = self.mean { (3, 8) } else { (6, 30) };
        let horner = |cell: &Placement| {
            (0..cell.changed).map(|axis| per_cubic << (self.dimension + usize::from(axis))).sum::<usize>()
        };
        let of_run = |run: &Run| 2 * BLOCK * run.modes.len() + run.placements.iter().map(horner).sum::<usize>();
        (self.runs.iter().map(of_run).sum::<usize>() + per_point * self.points()) as f64
    }

    /// About the nanoseconds that one sample takes when eight lanes are full.
    pub(crate) fn work(&self) -> f64 {
        let products: usize = self.runs.iter().map(|run| BLOCK * run.modes.len()).sum();
        let per_point = if let Mean::Factors(..) = self.mean { 0.5 } else { 0.9 };
        0.04 * products as f64 + per_point * self.points() as f64 + 0.5 * self.terms as f64
    }
}

fn means(equation: &Equation, mesh: &Mesh, field: Option<&Field>, cells: &[Cell]) -> Result<Vec<f64>, Fault> {
    let mut means = vec![0.0; cells.len() * mesh.corners()];
    if let Some(field) = field.filter(|field| field.is_conditioned()) {
        let points = gauss_points(equation, mesh, cells);
        field.mean_shift_at(&points, &mut means);
        if let Some(point) = means.iter().position(|mean| !mean.is_finite()) {
            return Err(not_finite("field.modes", points[point], mesh.dimension()));
        }
    }
    for (cell, means) in cells.iter().zip(means.chunks_exact_mut(mesh.corners())) {
        let (root, constant) = (cell.address.root, equation.mean.constant_in(cell.address.root));
        for (mean, &point) in means.iter_mut().zip(&equation.reference.points) {
            *mean +=
                constant.map_or_else(|| equation.mean.at(&equation.pde, root, mesh.map(cell.address).at(point)), Ok)?;
        }
    }
    Ok(means)
}

fn check_memory(points: usize, terms: usize) -> Result<(), Fault> {
    // Coarser levels take as much again.
    let (needed, allowed) = (16.0 * points as f64 * terms as f64, *memory::AVAILABLE / 2.0);
    if needed <= allowed {
        return Ok(());
    }
    let [needed, allowed] = [needed, allowed].map(|bytes| bytes / 1e9);
    let message = format!("{terms} modes at {points} points need {needed:.1} GB, and {allowed:.1} GB can be spared");
    Err(Fault::new("field", message, "keep fewer terms, loosen the tolerance, or set mesh.max_unknowns"))
}
