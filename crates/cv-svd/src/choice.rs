//! The stage: which control, and on which level the multilevel sum starts.

use std::sync::Arc;

use artifact::Store;
use sampler::{Control, Error, Importance, ImportanceKind, Model, ModelError, Projection, Sampler, Tolerance};

use crate::pilot::{Candidate, Pilot};
use crate::stored::{self, Comparison, Directions};
use crate::{ControlKind, Settings, SparseGridControl, Spectrum};

/// No pilot runs on a level whose sample costs more than this: it would rival the estimate itself.
const DEAREST_PILOT: f64 = 2e6;
/// The first level costs at most this much per sample, or four times as much as level 0. The rules hold for small
/// tolerances, and a loose one should not be made to pay for fine levels.
const DEAREST_FIRST_LEVEL: f64 = 4e4;
/// `Auto` takes the control if it brings the work factor down to this share: the pilot is noisy, and a mean costs too.
const WORTHWHILE: f64 = 0.8;
/// `Auto` also wants the control's mean to this relative error from at most this many nodes, so that the control never
/// stands in the way of a tolerance.
const RELIABLE: (f64, usize) = (1e-6, 1500);

/// For a level, the matrix `A` with `log a = mean + A y` at its quadrature points, row by row. `None` if there is none.
pub type FieldMatrix<'a> = &'a dyn Fn(usize) -> Result<Option<Vec<f64>>, ModelError>;

/// What the estimator should start from.
#[derive(Clone)]
#[non_exhaustive]
pub struct Choice {
    /// The coarsest level that is worth keeping.
    pub first_level: usize,
    /// The control for that level.
    pub control: Option<Arc<dyn Control>>,
    /// Its kind, which is never [`ControlKind::Auto`].
    pub kind: ControlKind,
}

/// Chooses the control, and drops coarse levels for as long as that saves work for every quantity.
pub fn stage(
    store: &Store,
    model: &dyn Model,
    matrix: FieldMatrix,
    settings: &Settings,
    importance: &Importance,
) -> Result<Choice, Error> {
    let pilot = Pilot::new(model, importance, settings.points);
    let stage = Stage { store, model, matrix, settings, importance, pilot };
    if settings.control != ControlKind::Auto {
        let (level, control) = stage.first_level(settings.control)?;
        if let Some(control) = control.as_ref().filter(|control| !control.has_mean()) {
            let rank = control.projection().directions().len();
            return Err(Error::Setting(format!(
                "the mean of a control of rank {rank} would take too many solves: lower estimator.control_rank"
            )));
        }
        return Ok(Choice::new(level, control, settings.control));
    }
    if stage.svd_pays()?
        && let (level, Some(control)) = stage.first_level(ControlKind::Svd)?
        && is_reliable(&control)?
    {
        return Ok(Choice::new(level, Some(control), ControlKind::Svd));
    }
    Ok(Choice::new(stage.first_level(ControlKind::None)?.0, None, ControlKind::None))
}

/// The projection of a control on one level, with `Auto` taken for `Svd`. `None` if no input would be kept.
pub fn projection(
    store: &Store,
    model: &dyn Model,
    matrix: FieldMatrix,
    kind: ControlKind,
    rank: usize,
    level: usize,
) -> Result<Option<Projection>, Error> {
    let (dimension, rank) = (model.dimension(), rank.min(model.dimension()));
    let axis = |axis: usize| (0..dimension).map(|j| f64::from(j == axis)).collect();
    let directions: Vec<Vec<f64>> = match kind {
        _ if rank == 0 => Vec::new(),
        ControlKind::None => Vec::new(),
        ControlKind::Natural => (0..rank).map(axis).collect(),
        ControlKind::Ranked => ranking(store, model)?.into_iter().take(rank).map(axis).collect(),
        ControlKind::Auto => singular_vectors(store, model, matrix, rank, level)?.unwrap_or_default(),
        ControlKind::Svd => singular_vectors(store, model, matrix, rank, level)?.ok_or_else(|| {
            let cause = "the SVD control needs the field's matrix, which this model does not give";
            Error::Setting(format!("{cause}: set estimator.control to \"ranked\", \"natural\" or \"none\""))
        })?,
    };
    Ok((!directions.is_empty()).then(|| Projection::new(directions)))
}

impl Choice {
    fn new(first_level: usize, control: Option<SparseGridControl>, kind: ControlKind) -> Self {
        let kind = if control.is_some() { kind } else { ControlKind::None };
        Self { first_level, control: control.map(|control| Arc::new(control) as _), kind }
    }
}

struct Stage<'a> {
    store: &'a Store,
    model: &'a dyn Model,
    matrix: FieldMatrix<'a>,
    settings: &'a Settings,
    importance: &'a Importance,
    pilot: Pilot<'a>,
}

impl Stage<'_> {
    /// The first level whose own term and the next difference together cost less than the next level alone.
    fn first_level(&self, kind: ControlKind) -> Result<(usize, Option<SparseGridControl>), Error> {
        let (mut level, mut projection) = (0, self.projection(kind, 0)?);
        while self.may_start_at(level + 1)? {
            let next = self.projection(kind, level + 1)?;
            // The bias is judged by differences, so a finer level must remain.
            if !self.wins([(level, projection.as_ref()), (level + 1, next.as_ref())], 1.0)?
                || self.model.level(level + 2)?.is_none()
            {
                break;
            }
            (level, projection) = (level + 1, next);
        }
        let control = projection.map(|projection| SparseGridControl::new(self.store, self.model, level, projection));
        Ok((level, control.transpose()?))
    }

    fn may_start_at(&self, level: usize) -> Result<bool, Error> {
        if !self.settings.choose_first_level || self.model.dimension() == 0 {
            return Ok(false);
        }
        let coarsest = self.cost(0)?;
        Ok(coarsest <= DEAREST_PILOT && self.cost(level)? <= DEAREST_FIRST_LEVEL.max(4.0 * coarsest).min(DEAREST_PILOT))
    }

    fn svd_pays(&self) -> Result<bool, Error> {
        if self.model.dimension() == 0 || self.cost(0)? > DEAREST_PILOT {
            return Ok(false);
        }
        let Some(projection) = self.projection(ControlKind::Auto, 0)? else { return Ok(false) };
        self.wins([(0, None), (0, Some(&projection))], WORTHWHILE)
    }

    /// Whether the second candidate's work factor is below this share of the first's, for every quantity that varies.
    fn wins(&self, [holder, challenger]: [Candidate; 2], share: f64) -> Result<bool, Error> {
        let key = stored::comparison_key(self.model, [holder, challenger], self.importance, self.settings.points)?;
        let compare = || self.pilot.work_ratios(holder, challenger).map(|ratios| Comparison { ratios });
        let ratios = self.store.get_or_build(&key, compare)?.value.ratios;
        Ok(!ratios.is_empty() && ratios.iter().all(|&ratio| ratio < share))
    }

    fn projection(&self, kind: ControlKind, level: usize) -> Result<Option<Projection>, Error> {
        projection(self.store, self.model, self.matrix, kind, self.settings.rank, level)
    }

    /// Infinite for a level that does not exist.
    fn cost(&self, level: usize) -> Result<f64, Error> {
        Ok(self.model.level(level)?.map_or(f64::INFINITY, |level| level.cost()))
    }
}

fn is_reliable(control: &SparseGridControl) -> Result<bool, Error> {
    let (relative_error, most_nodes) = RELIABLE;
    let rank = control.projection().directions().len();
    let mut nodes = 0.0;
    for w in 0.. {
        nodes += crate::smolyak::shell_size(rank, w);
        let mean = match (nodes <= most_nodes as f64).then(|| control.rule(w)) {
            Some(Ok(Some(mean))) => mean,
            // The outer nodes lie further out than any sample, so a model that fails there may do without a control.
            None | Some(Ok(None) | Err(Error::NotFinite { .. } | Error::Model(ModelError::Input(_)))) => break,
            Some(Err(error)) => return Err(error),
        };
        if mean.values.iter().zip(&mean.errors).all(|(value, error)| *error <= relative_error * value.abs()) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn singular_vectors(
    store: &Store,
    model: &dyn Model,
    matrix: FieldMatrix,
    rank: usize,
    index: usize,
) -> Result<Option<Vec<Vec<f64>>>, Error> {
    let level = model.level(index)?.ok_or(Error::NoSuchLevel(index))?;
    let decompose = || {
        let vectors = |entries: Vec<f64>| match Spectrum::of(&entries, model.dimension(), rank) {
            Some(spectrum) => Ok(spectrum.vectors),
            None => Err(ModelError::input("the field is not finite at some quadrature point")),
        };
        Ok::<_, Error>(Directions { vectors: matrix(index)?.map(vectors).transpose()? })
    };
    Ok(store.get_or_build(&stored::directions_key(&*level, rank), decompose)?.value.vectors)
}

/// The inputs by falling scale factor. Equal ones keep their natural order.
fn ranking(store: &Store, model: &dyn Model) -> Result<Vec<usize>, Error> {
    let mut order: Vec<usize> = (0..model.dimension()).collect();
    let alike = vec![Tolerance::relative(1.0); model.quantities()];
    if let Importance::Scale { factors } = Sampler::new(model, store).importance(ImportanceKind::Scale, &alike)?.value {
        order.sort_by(|&a, &b| factors[b].total_cmp(&factors[a]));
    }
    Ok(order)
}
