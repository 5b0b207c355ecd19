//! A model whose work ends at a deadline, with [`ModelError::OutOfTime`].

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use parking_lot::Mutex;
use resources::Deadline;
use sampler::{ConstantTerm, Level, Model, ModelError};

use super::level::{Known, Manner, TimedLevel, late};

/// The deadline of the levels up to one, and that of the finer ones.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) first_level: usize,
    pub(crate) of_first: Deadline,
    pub(crate) of_finer: Deadline,
}

impl From<Deadline> for Limits {
    fn from(deadline: Deadline) -> Self {
        Self { first_level: 0, of_first: deadline, of_finer: deadline }
    }
}

/// What the model has said so far. Abandoned work may hold the model's locks, so it is not asked again.
#[derive(Default)]
struct Answers {
    levels: BTreeMap<usize, Option<Arc<Known>>>,
    max_unknowns: Option<usize>,
    has_abandoned: bool,
}

/// A level, and the model's budget of unknowns once it was built.
type Built = Result<(Option<Arc<dyn Level>>, Option<usize>), ModelError>;

#[derive(Clone)]
pub(crate) struct Timed<M> {
    model: M,
    build: fn(&M, usize, Deadline) -> Built,
    manner: Manner,
    limits: Limits,
    answers: Arc<Mutex<Answers>>,
}

fn build(model: &dyn Model, index: usize) -> Built {
    Ok((model.level(index)?, model.max_unknowns()))
}

impl<'a> Timed<&'a dyn Model> {
    pub(crate) fn borrowing(model: &'a dyn Model, deadline: Deadline) -> Self {
        let build = |model: &&dyn Model, index, deadline: Deadline| {
            deadline.check().map_err(late)?;
            build(*model, index)
        };
        Self { model, build, manner: Manner::Borrowed, limits: deadline.into(), answers: Arc::default() }
    }
}

impl Timed<Arc<dyn Model>> {
    /// The model, as yet without a deadline.
    pub(crate) fn new(model: Arc<dyn Model>, manner: Manner) -> Self {
        let in_place = |model: &Arc<dyn Model>, index, _| build(&**model, index);
        let aside = |model: &Arc<dyn Model>, index, deadline: Deadline| {
            let model = Arc::clone(model);
            deadline.wait_for(rayon::current_num_threads(), move || build(&*model, index)).map_err(late)?
        };
        let build = if manner == Manner::Local { aside } else { in_place };
        Self { model, build, manner, limits: Deadline::NEVER.into(), answers: Arc::default() }
    }

    /// The same model within these limits. Without any, it is the model itself.
    pub(crate) fn until(&self, limits: impl Into<Limits>) -> Arc<dyn Model> {
        let limits = limits.into();
        if limits.of_finer == Deadline::NEVER {
            Arc::clone(&self.model)
        } else {
            Arc::new(Self { limits, ..self.clone() })
        }
    }

    /// Whether a level may still be being built, and keep the model busy.
    pub(crate) fn has_abandoned(&self) -> bool {
        self.answers.lock().has_abandoned
    }
}

impl<M> Timed<M> {
    fn known(&self, index: usize, deadline: Deadline) -> Result<Option<Arc<Known>>, ModelError> {
        if let Some(known) = self.answers.lock().levels.get(&index) {
            return Ok(known.clone());
        }
        let is_begun = deadline.check().is_ok();
        let built = (self.build)(&self.model, index, deadline);
        let mut answers = self.answers.lock();
        answers.has_abandoned |= is_begun && matches!(built, Err(ModelError::OutOfTime));
        let level;
        (level, answers.max_unknowns) = built?;
        Ok(answers.levels.entry(index).or_insert(level.map(Known::new)).clone())
    }
}

// A default in place of the model's own method would change the result under a clock.
#[deny(clippy::missing_trait_methods)]
impl<M: Deref<Target: Model> + Send + Sync> Model for Timed<M> {
    fn dimension(&self) -> usize {
        self.model.dimension()
    }

    fn quantities(&self) -> usize {
        self.model.quantities()
    }

    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        let Limits { first_level, of_first, of_finer } = self.limits;
        let deadline = if index <= first_level { of_first } else { of_finer };
        Ok(self.known(index, deadline)?.map(|known| Arc::new(TimedLevel { known, deadline, manner: self.manner }) as _))
    }

    fn last_level_is_exact(&self) -> bool {
        self.model.last_level_is_exact()
    }

    fn max_unknowns(&self) -> Option<usize> {
        self.answers.lock().max_unknowns
    }

    fn rounding(&self) -> f64 {
        self.model.rounding()
    }

    fn constant_term(&self) -> Option<ConstantTerm> {
        self.model.constant_term()
    }
}
