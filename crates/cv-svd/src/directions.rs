//! The directions that each kind of control keeps.

use sampler::evaluation::level_of;
use sampler::{Error, Importance, Model, ModelError, Projection};

use crate::cache::Cache;
use crate::settings::ControlKind;
use crate::spectrum::Spectrum;

/// For a level, the matrix `A` with `log a = mean + A y` at its quadrature points, row by row, and each row times a
/// weight. `None` if there is none. Its directions are filed under the level's identity, so a level has only one.
pub type FieldMatrix<'a> = &'a dyn Fn(usize) -> Result<Option<Vec<f64>>, ModelError>;

/// Finds the directions of a model's controls.
pub(crate) struct Directions<'a, C> {
    pub(crate) cache: &'a C,
    pub(crate) model: &'a dyn Model,
    pub(crate) matrix: FieldMatrix<'a>,
}

impl<C: Cache> Directions<'_, C> {
    /// The projection onto at most `rank` directions. `None` if no input would be kept.
    pub(crate) fn projection(&self, kind: ControlKind, rank: usize, level: usize) -> Result<Option<Projection>, Error> {
        let dimension = self.model.dimension();
        let rank = rank.min(dimension);
        let axis = |axis: usize| (0..dimension).map(|j| f64::from(j == axis)).collect();
        let directions: Vec<Vec<f64>> = match kind {
            _ if rank == 0 => Vec::new(),
            ControlKind::None => Vec::new(),
            ControlKind::Natural => (0..rank).map(axis).collect(),
            ControlKind::Ranked => self.ranking()?.into_iter().take(rank).map(axis).collect(),
            ControlKind::Auto => self.singular_vectors(rank, level)?.unwrap_or_default(),
            ControlKind::Svd => self.singular_vectors(rank, level)?.ok_or_else(|| {
                let cause = "the SVD control needs the field's matrix, which this model does not give";
                Error::Setting(format!("{cause}: set estimator.control to \"ranked\", \"natural\" or \"none\""))
            })?,
        };
        Ok((!directions.is_empty()).then(|| Projection::new(directions)))
    }

    /// The leading right singular vectors of a level's field matrix, if the model has one.
    fn singular_vectors(&self, rank: usize, level: usize) -> Result<Option<Vec<Vec<f64>>>, Error> {
        self.cache.singular_vectors(&*level_of(self.model, level)?, rank, || {
            let Some(entries) = (self.matrix)(level)? else { return Ok(None) };
            match Spectrum::of(&entries, self.model.dimension(), rank) {
                Some(spectrum) => Ok(Some(spectrum.vectors)),
                None => Err(ModelError::input("the field is not finite at some quadrature point").into()),
            }
        })
    }

    /// The inputs by falling scale factor. Equal ones keep their natural order.
    fn ranking(&self) -> Result<Vec<usize>, Error> {
        let mut order: Vec<usize> = (0..self.model.dimension()).collect();
        if let Importance::Scale { factors } = self.cache.scaling(self.model)? {
            order.sort_by(|&a, &b| factors[b].total_cmp(&factors[a]));
        }
        Ok(order)
    }
}
