//! The eigenpairs of the covariance within one basis, before and after conditioning.
//!
//! Eigenvalues are means over the box, in units of the prior variance, so that the prior's add up to 1.

use problem::{Fault, Point};
use rayon::prelude::*;

use crate::basis::{Basis, Degrees};
use crate::correlation::Correlation;
use crate::dense::{self, Eigen, Matrix};
use crate::{galerkin, ties};

/// Eigenvalues below this share of the prior's largest are rounding error.
const ROUNDING: f64 = 1e-14;
/// The powers of the prior covariance that stand in for its minor modes when it is conditioned.
const KRYLOV_DEPTH: usize = 3;
/// Prior modes that conditioning keeps exactly, on top of those that the wanted ones call for.
const SPARE_MODES: usize = 32;

/// The measurements in use: their places in the cube, and the Cholesky factor L of their covariance.
#[derive(Clone, Copy)]
pub(crate) struct Sites<'a> {
    pub points: &'a [Point],
    pub lower: &'a Matrix,
}

/// Unit eigenvectors that share their members of the basis.
pub(crate) struct ModeGroup {
    /// For each column of `vectors`, its rank among all eigenvectors.
    pub ranks: Vec<usize>,
    pub degrees: Vec<Degrees>,
    pub vectors: Matrix,
}

/// The eigenvalues and the leading eigenvectors of the covariance in one basis.
pub(crate) struct Ritz {
    /// The eigenvalues above rounding, largest first.
    pub values: Vec<f64>,
    /// The size of the rounding error in the eigenvalues.
    pub rounding: f64,
    /// The mean over the box of the (conditional) variance.
    pub total: f64,
    /// The leading eigenvectors.
    pub groups: Vec<ModeGroup>,
    /// G, such that the conditional covariance is `A − G Gᵀ`. Its rows are those of the one group.
    pub update: Option<Matrix>,
}

/// The order of the largest dense eigenproblem in a [`solve`] with a basis of `size` members.
pub(crate) fn order(size: usize, classes: usize, modes: usize, sites: usize) -> usize {
    let conditioned = if sites == 0 { 0 } else { size.min(major_count(modes, sites) + KRYLOV_DEPTH * sites) };
    size.div_ceil(classes).max(conditioned)
}

/// How many of the prior's modes conditioning keeps exactly. Each measurement moves an eigenvalue by at most one rank,
/// and 40% more open a gap below the `modes` wanted.
fn major_count(modes: usize, sites: usize) -> usize {
    modes + 2 * modes / 5 + sites + SPARE_MODES
}

/// Finds all eigenvalues, and the eigenvectors of the leading `modes`.
pub(crate) fn solve(
    correlation: &Correlation,
    sites: Option<Sites>,
    basis: &Basis,
    modes: usize,
) -> Result<Ritz, Fault> {
    let prior = Prior::new(correlation, basis)?;
    match sites {
        None => Ok(prior.leading(modes)),
        Some(sites) => {
            let section = |&site: &Point| galerkin::section(correlation, &prior.classes, basis.counts(), site);
            let sections: Vec<Vec<f64>> = sites.points.par_iter().map(section).collect();
            let mut update = Matrix::from_fn(prior.ranked.len(), sections.len(), |a, site| sections[site][a]);
            drop(sections);
            dense::solve_lower(sites.lower, update.transpose_mut());
            prior.conditioned(update, modes)
        }
    }
}

/// An eigenvalue of the prior, and where its eigenvector is.
struct Eigenvalue {
    value: f64,
    class: usize,
    column: usize,
}

/// The complete eigensystem of the prior covariance, class by class.
struct Prior {
    classes: Vec<Vec<Degrees>>,
    systems: Vec<Eigen>,
    /// The eigenvalues of all classes, largest first.
    ranked: Vec<Eigenvalue>,
    rounding: f64,
}

impl Prior {
    fn new(correlation: &Correlation, basis: &Basis) -> Result<Self, Fault> {
        let classes = basis.classes();
        let matrices = galerkin::matrices(correlation, &classes, basis.counts());
        let systems: Vec<Eigen> =
            matrices.into_par_iter().map(|matrix| dense::eigen(&matrix)).collect::<Result<_, _>>()?;
        let mut ranked = Vec::new();
        for (class, system) in systems.iter().enumerate() {
            ranked.extend(system.values.iter().enumerate().map(|(column, &value)| Eigenvalue { value, class, column }));
        }
        ranked.sort_by(|a, b| b.value.total_cmp(&a.value));
        let rounding = (ROUNDING * ranked[0].value).max(-2.0 * ranked[ranked.len() - 1].value);
        // Within a tie the class decides, not rounding, so that the order survives a change of units.
        let values: Vec<f64> = ranked.iter().map(|entry| entry.value).collect();
        let mut first = 0;
        while first < ranked.len() {
            let end = ties::end(&values, first, rounding);
            ranked[first..end].sort_by_key(|entry| (entry.class, entry.column));
            first = end;
        }
        ranked.iter_mut().zip(values).for_each(|(entry, value)| entry.value = value);
        Ok(Self { classes, systems, ranked, rounding })
    }

    /// The prior's own leading eigenpairs.
    fn leading(self, modes: usize) -> Ritz {
        let values: Vec<f64> =
            self.ranked.iter().map(|entry| entry.value).take_while(|&value| value > self.rounding).collect();
        let kept = modes.min(values.len());
        let group = |(class, (degrees, system)): (usize, (Vec<Degrees>, Eigen))| {
            let ranks: Vec<usize> = (0..kept).filter(|&rank| self.ranked[rank].class == class).collect();
            let vectors = ties::canonical(&system.values, system.vectors, ranks.len(), self.rounding);
            ModeGroup { ranks, degrees, vectors }
        };
        let groups = self.classes.into_iter().zip(self.systems).enumerate().map(group).collect();
        Ritz { values, rounding: self.rounding, total: 1.0, groups, update: None }
    }

    /// In the prior's eigenvectors the conditional covariance is `Λ − G Gᵀ`, and an eigenvector is `(Λ − λ)⁻¹ G g` for
    /// some g. Where Λ is well below λ, that is nearly a polynomial in Λ times G: a few columns replace the minor modes.
    fn conditioned(self, update: Matrix, modes: usize) -> Result<Ritz, Fault> {
        let (size, sites) = update.shape();
        let reduced = order(size, size, modes, sites);
        let major = if reduced == size { size } else { reduced - KRYLOV_DEPTH * sites };
        let diagonal: Vec<f64> = self.ranked.iter().map(|entry| entry.value).collect();
        let rotated = self.to_eigenvectors(&update);
        let minor_update = rotated.subrows(major, size - major);
        let minor = dense::orthonormal(Matrix::from_fn(size - major, KRYLOV_DEPTH * sites, |i, j| {
            let scaled = diagonal[major + i] / diagonal[major].abs().max(self.rounding);
            minor_update[(i, j % sites)] * scaled.powi((j / sites) as i32)
        }));

        let mut matrix = Matrix::from_fn(reduced, reduced, |i, j| if i == j && i < major { diagonal[i] } else { 0.0 });
        let weighted = Matrix::from_fn(minor.nrows(), minor.ncols(), |i, j| diagonal[major + i] * minor[(i, j)]);
        let corner = matrix.submatrix_mut(major, major, minor.ncols(), minor.ncols());
        dense::add_product(corner, 1.0, minor.transpose(), weighted.as_ref());
        let projected = stacked(&rotated, major, &dense::product(minor.transpose(), minor_update));
        dense::add_product(matrix.as_mut(), -1.0, projected.as_ref(), projected.transpose());
        let Eigen { mut values, vectors } = dense::eigen(&matrix)?;

        let rounding = self.rounding.max(-2.0 * values[reduced - 1]);
        values.retain(|&value| value > rounding);
        let kept = modes.min(values.len());
        let whole = kept.checked_sub(1).map_or(0, |last| ties::end(&values, last, rounding));
        let minor_part = dense::product(minor.as_ref(), vectors.submatrix(major, 0, minor.ncols(), whole));
        let vectors = ties::canonical(&values, self.to_basis(&stacked(&vectors, major, &minor_part)), kept, rounding);
        let explained: f64 = update.col_iter().map(|column| column.iter().map(|g| g * g).sum::<f64>()).sum();
        let group = ModeGroup { ranks: (0..kept).collect(), degrees: self.classes.concat(), vectors };
        let total = (1.0 - explained).max(values.iter().sum());
        Ok(Ritz { values, rounding, total, groups: vec![group], update: Some(update) })
    }

    /// Coefficients in the basis as coefficients of the eigenvectors, by rank.
    fn to_eigenvectors(&self, columns: &Matrix) -> Matrix {
        let mut first = 0;
        let by_class: Vec<Matrix> = (self.systems.iter())
            .map(|system| {
                first += system.values.len();
                dense::product(system.vectors.transpose(), columns.get(first - system.values.len()..first, ..))
            })
            .collect();
        Matrix::from_fn(columns.nrows(), columns.ncols(), |rank, j| {
            by_class[self.ranked[rank].class][(self.ranked[rank].column, j)]
        })
    }

    /// The inverse of [`Self::to_eigenvectors`].
    fn to_basis(&self, columns: &Matrix) -> Matrix {
        let mut result = Matrix::zeros(columns.nrows(), columns.ncols());
        let mut first = 0;
        for (class, system) in self.systems.iter().enumerate() {
            let ranks: Vec<usize> = (0..self.ranked.len()).filter(|&rank| self.ranked[rank].class == class).collect();
            // Within a class, the ranks are in the order of the columns.
            let own = Matrix::from_fn(ranks.len(), columns.ncols(), |i, j| columns[(ranks[i], j)]);
            dense::add_product(result.subrows_mut(first, ranks.len()), 1.0, system.vectors.as_ref(), own.as_ref());
            first += ranks.len();
        }
        result
    }
}

/// The first `rows` of `top` above `bottom`, in the columns that `bottom` has.
fn stacked(top: &Matrix, rows: usize, bottom: &Matrix) -> Matrix {
    Matrix::from_fn(
        rows + bottom.nrows(),
        bottom.ncols(),
        |i, j| if i < rows { top[(i, j)] } else { bottom[(i - rows, j)] },
    )
}
