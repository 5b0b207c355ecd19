//! How much of the field a level sees in each cell, and what it lacks there.

use std::f64::consts::{PI, TAU};
use std::sync::OnceLock;

use problem::Point;

use crate::closure::stiffening::Stiffening;
use crate::closure::tensor::Tensor;
use crate::field::WholeField;
use crate::lattice::frame::norm;
use crate::octaves::pyramid::{DEEPEST, Pyramid};
use crate::octaves::spectrum::{CUTOFF, spacing};
use crate::root::expansion::fewest;
use crate::root::modes::Root;

/// A cell reads the finest lattice on which its longest edge has at most this many spacings.
const MOST_SPACINGS_PER_EDGE: f64 = 1.6;
/// No cell counts as coarser than the lattice of this depth would be.
const COARSEST: i32 = -7;
/// A cell that is coarser than the root keeps this many functions along each axis beyond those of its cut-off.
const SPARE_FUNCTIONS: f64 = 3.0;

/// What a level leaves out although its cells could resolve it, in terms of the mesh's relative error, which counts as at
/// most `LARGEST_ERROR`: the bands' variance, the modes' standard deviation, and that of the interpolation's error.
const BAND_SHARE: f64 = 0.5;
const MODE_SHARE: f64 = 1.0 / 8.0;
const INTERPOLATION_SHARE: f64 = 0.5;
const LARGEST_ERROR: f64 = 0.03;

/// The closure for a variance v errs by about `LINEAR v + QUADRATIC v²`, by `ANISOTROPIC v` for each unit of the whole
/// variance, and by the share `OF_STIFFENING` of the stiffness that it takes from the element.
const LINEAR: f64 = 0.001;
const QUADRATIC: f64 = 0.03;
const ANISOTROPIC: f64 = 0.005;
const OF_STIFFENING: f64 = 0.02;
/// Levels that are all too coarse for some waves share an error of up to `HIDDEN_ANISOTROPIC v² + HIDDEN_CUBIC v³`. And as
/// they begin to resolve them, they err by a share of the stiffening for each unit of the variance that causes it.
const HIDDEN_ANISOTROPIC: f64 = 0.015;
const HIDDEN_CUBIC: f64 = 0.002;
const HIDDEN_OF_STIFFENING: f64 = 0.04;

/// The shape of a cell, and the field that holds in it.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    /// Which of the independent fields.
    pub unit: usize,
    /// The vector along each edge. In 2-D the third is the unit vector along z.
    pub edges: [Point; 3],
}

impl Cell {
    /// A square or a cube along the axes.
    pub fn cube(unit: usize, dimension: usize, side: f64) -> Self {
        let edge =
            |axis: usize| std::array::from_fn(|i| f64::from(i == axis) * if axis < dimension { side } else { 1.0 });
        Self { unit, edges: std::array::from_fn(edge) }
    }
}

/// What a cell lacks of the field.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unresolved {
    /// The variance that it lacks.
    pub variance: f64,
    /// The relative error that the closure leaves in its conductivity, up to a factor that is about the same on all levels.
    pub error: f64,
    /// A further relative error, which no comparison with a coarser level would show.
    pub hidden_error: f64,
}

/// The lattices that a cell reads of one structure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Depths {
    /// The lattice that it interpolates. Below 0 it is the root's, with fewer functions.
    pub lattice: i32,
    /// The last band that it has.
    pub band: usize,
}

/// The waves of a structure that a cell lacks, and those that it has.
struct Division {
    /// The mean of `n_i²` over the first, along each of the kernel's axes, and the logarithm of their factor.
    shares: Point,
    lacking: Tensor,
    stiffening: Stiffening,
}

/// A field as one level sees it.
pub struct Resolution {
    pub(crate) field: WholeField,
    pub(crate) structures: Vec<Limits>,
    /// Whether all cells read the same splines, and without interpolation.
    pub(crate) is_smooth: bool,
}

/// What a level keeps of one structure.
pub(crate) struct Limits {
    /// The least variance of a mode that is kept.
    pub least_mode: f64,
    /// The functions along each axis, and the share of the variance that the root then lacks, for the lattices from 0 down.
    pub roots: Vec<([usize; 3], f64)>,
    pub last_band: usize,
    last_lattice: i32,
    divisions: Vec<OnceLock<Division>>,
}

impl Resolution {
    /// For a mesh whose goals have about this relative error.
    pub fn new(field: &WholeField, relative_error: f64) -> Self {
        let error = relative_error.min(LARGEST_ERROR);
        let structures = field.expansion().structures.iter().zip(field.pyramids());
        Self {
            structures: structures.map(|(each, pyramid)| Limits::new(&each.root, pyramid, error)).collect(),
            field: field.clone(),
            is_smooth: false,
        }
    }

    /// For elements of a high degree: one smooth function, with the same bands in all cells and without a closure.
    pub fn smooth(field: &WholeField, relative_error: f64) -> Self {
        Self { is_smooth: true, ..Self::new(field, relative_error) }
    }

    /// A bound on the relative error in a unit's conductivity, where a cell has all bands that the level keeps.
    pub fn left_out(&self, unit: usize) -> f64 {
        self.of_unit(unit).map(|structure| self.error_of_reading(structure, self.structures[structure].last_band)).sum()
    }

    /// The same for one structure, in a cell with the bands up to this one. Those that finer cells have do not count.
    fn error_of_reading(&self, structure: usize, band: usize) -> f64 {
        let pyramid = &self.field.pyramids()[structure];
        let limits = &self.structures[structure];
        let skipped = if band == limits.last_band { pyramid.variance_beyond(band) } else { 0.0 };
        let of_root = self.field.expansion().structures[structure].root.defect + limits.root(0).1;
        0.5 * (skipped + pyramid.variance * of_root + pyramid.defect(band))
    }

    /// The same with only the waves that are about as long as the domain. The [closure](Self::closure) leaves those alone.
    #[must_use]
    pub fn long_waves_only(mut self) -> Self {
        for (limits, pyramid) in self.structures.iter_mut().zip(self.field.pyramids()) {
            limits.last_lattice = pyramid.last_estimated();
        }
        self
    }

    /// The indices of a unit's structures.
    pub(crate) fn of_unit(&self, unit: usize) -> impl Iterator<Item = usize> {
        let structures = self.field.expansion().structures.iter().enumerate();
        structures.filter(move |(_, each)| each.unit == unit).map(|(index, _)| index)
    }

    pub(crate) fn depths(&self, structure: usize, cell: &Cell) -> Depths {
        let frame = &self.field.pyramids()[structure].frame;
        let limits = &self.structures[structure];
        if self.is_smooth {
            return Depths { lattice: limits.last_band as i32, band: limits.last_band };
        }
        let longest = cell.edges.iter().map(|&edge| norm(frame.lag(edge))).fold(0.0, f64::max);
        let mut lattice =
            ((MOST_SPACINGS_PER_EDGE / longest).log2().floor() as i32).clamp(COARSEST, limits.last_lattice);
        if limits.root(lattice).0 == limits.root(0).0 {
            lattice = lattice.max(0);
        }
        Depths { lattice, band: limits.last_band.min(lattice.max(0) as usize) }
    }

    /// The variance that these depths lack of a structure.
    pub(crate) fn lacking(&self, structure: usize, depths: Depths) -> f64 {
        let pyramid = &self.field.pyramids()[structure];
        pyramid.variance_beyond(depths.band) + pyramid.variance * self.structures[structure].root(depths.lattice).1
    }

    fn division(&self, structure: usize, depths: Depths) -> &Division {
        let depth = depths.lattice.min(depths.band as i32);
        let divide = || {
            let pyramid = &self.field.pyramids()[structure];
            let medium = self.field.medium(structure);
            let shares = medium.shares(pyramid, depths.band);
            let lacking = medium.logarithm(pyramid, self.lacking(structure, depths), shares);
            Division { shares, lacking, stiffening: Stiffening::new(pyramid, depth) }
        };
        self.structures[structure].divisions[(depth - COARSEST) as usize].get_or_init(divide)
    }

    /// What a cell lacks of the field.
    pub fn unresolved(&self, cell: &Cell) -> Unresolved {
        let mut all = Unresolved::default();
        let mut anisotropic = 0.0;
        let mut whole = 0.0;
        for structure in self.of_unit(cell.unit) {
            let pyramid = &self.field.pyramids()[structure];
            let depths = self.depths(structure, cell);
            let variance = self.lacking(structure, depths);
            let division = self.division(structure, depths);
            let shares = &division.shares[..self.field.expansion().dimension];
            let of_element = division.stiffening.logarithm(&cell.edges);
            let stiffening = -(0..3).map(|axis| of_element[axis][axis]).sum::<f64>();
            all.error += OF_STIFFENING * stiffening;
            all.hidden_error += HIDDEN_OF_STIFFENING * stiffening * division.stiffening.variance;
            let spread = |pick: fn(f64, f64) -> f64| shares.iter().copied().reduce(pick).unwrap_or(0.0);
            // It is 0 for equal shares and for a share of 1, and about 1 halfway.
            anisotropic += variance * 8.0 * (spread(f64::max) - spread(f64::min)) * (1.0 - spread(f64::max));
            all.variance += variance;
            whole += pyramid.variance;
            all.hidden_error += self.error_of_reading(structure, depths.band);
        }
        all.error += all.variance * (LINEAR + QUADRATIC * all.variance) + ANISOTROPIC * anisotropic * whole;
        all.hidden_error += all.variance * (HIDDEN_ANISOTROPIC * anisotropic + HIDDEN_CUBIC * all.variance.powi(2));
        all
    }

    /// The logarithm of the tensor that multiplies the conductivity in a cell, in place of what that lacks of the field.
    pub fn closure(&self, cell: &Cell) -> Tensor {
        let mut logarithm = [[0.0; 3]; 3];
        for structure in self.of_unit(cell.unit) {
            let division = self.division(structure, self.depths(structure, cell));
            let element = division.stiffening.logarithm(&cell.edges);
            (0..3).for_each(|i| (0..3).for_each(|j| logarithm[i][j] += division.lacking[i][j] + element[i][j]));
        }
        logarithm
    }
}

impl Limits {
    fn new(root: &Root, pyramid: &Pyramid, error: f64) -> Self {
        let loss = (MODE_SHARE * error).powi(2) / pyramid.variance;
        let mut variances: Vec<f64> = root.variances().collect();
        variances.sort_by(|a, b| b.total_cmp(a));
        let least_mode = variances[fewest(&variances, loss) - 1];
        let kept_at = |lattice: i32| {
            let along = |axis: usize| {
                let Some(functions) = root.axes.get(axis) else { return 1 };
                let zeros = 2.0 * pyramid.frame.half_widths[axis] * 2f64.powi(lattice) * CUTOFF / PI;
                let kept = fewest(&functions.variances, loss);
                // Coarse cells read a smooth field better with all its functions, whose last ones hardly alias.
                if lattice < 0 && pyramid.is_rough() {
                    kept.min((zeros + SPARE_FUNCTIONS).round() as usize)
                } else {
                    kept
                }
            };
            let functions = std::array::from_fn(along);
            (functions, root.lacking(functions, least_mode))
        };
        let last_band =
            (0..DEEPEST).find(|&depth| pyramid.variance_beyond(depth) <= BAND_SHARE * error).unwrap_or(DEEPEST);
        let halvings = 0.25
            * (interpolation_variance(pyramid, last_band, last_band) / (INTERPOLATION_SHARE * error).powi(2)).log2();
        Self {
            least_mode,
            roots: (COARSEST..=0).rev().map(kept_at).collect(),
            last_band,
            last_lattice: (last_band + halvings.ceil() as usize).min(DEEPEST) as i32,
            divisions: (COARSEST..=DEEPEST as i32).map(|_| OnceLock::new()).collect(),
        }
    }

    /// The functions along each axis for a lattice, and the share of the variance that the root then lacks.
    pub fn root(&self, lattice: i32) -> ([usize; 3], f64) {
        self.roots[(-lattice).max(0) as usize]
    }
}

/// About the variance of the error of interpolating the bands up to a depth linearly on a lattice. Each wave has two
/// images, with the relative amplitude `(k δ / 2π)²`.
pub(crate) fn interpolation_variance(pyramid: &Pyramid, band: usize, lattice: usize) -> f64 {
    2.0 * pyramid.variance * pyramid.factors() as f64 * pyramid.fourth_moment(band) * (spacing(lattice) / TAU).powi(4)
}
