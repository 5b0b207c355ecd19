//! Which mesh each level takes: one of multilinear elements, or one of a higher degree.
//!
//! Under `degree = "auto"` the two kinds compete, by the work model. Steps of a higher degree are tried while they cost
//! less than the multilinear meshes would for the same error, and one becomes a level once it is well ahead.

use std::sync::Arc;

use problem::{Degree, Fault, MeshSettings, Refinement};
use sampler::Level;

use super::higher_level::HigherLevel;
use super::meshes::Meshes;
use super::setup::Setup;
use super::steps::Steps;
use crate::higher::Budget;
use crate::stored::Error;

/// The competition starts after a multilinear mesh with this many unknowns, in 2-D and in 3-D.
const FEWEST_UNKNOWNS: [usize; 2] = [40, 60];

/// A step becomes a level if its error is this many times smaller than the last level's.
const LEAST_GAIN: f64 = 2.5;
/// After a multilinear level it must gain this much, in 2-D and in 3-D. The two have unlike errors, so their difference
/// varies about as much whatever the gain is.
const FIRST_GAIN: [f64; 2] = [6.0, 2.5];
/// A multilinear mesh follows a step if its error is this many times smaller.
const LEAST_MULTILINEAR_GAIN: f64 = 1.4;

/// A step is expected to cost this many times the one before, and the first this many times the first multilinear mesh.
const STEP_GROWTH: f64 = 2.0;
/// Building a step takes as long as more of its samples than building a multilinear mesh does. So its cost counts this many
/// times, in 2-D and in 3-D.
const HANDICAP: [f64; 2] = [1.5, 3.0];
/// Steps that lag behind get that many times less, but at most this many: they may yet catch up.
const MOST_LAG: f64 = 6.0;
/// A step whose sample costs less than this is always tried.
const FREE_COST: f64 = 4000.0;
/// A step's error estimate may take this many vector operations for each unit of the cost that its sample may have.
const OPERATIONS_PER_COST: f64 = 1000.0;

/// No error estimate takes more vector operations than this, some seconds of one core, or more bytes.
const MOST_OPERATIONS: f64 = 2e10;
const MOST_BYTES: f64 = 2e9;
/// Steps that fail to gain may follow each other this often. A point near a well needs one for each halving.
const MOST_IDLE_STEPS: usize = 40;

/// Steps are expected to win in the end if at most this share of their error is from unresolved data, until the
/// multilinear meshes have this many unknowns.
const MOST_UNRESOLVED: f64 = 0.05;
const MOST_UNKNOWNS_IN_HOPE: usize = 150_000;

/// The mesh of a level.
#[derive(Clone)]
pub(super) enum Member {
    /// The multilinear one with this index.
    Multilinear(usize),
    Higher(Arc<HigherLevel>),
}

/// The finest multilinear level so far, from which finer ones are forecast.
#[derive(Clone, Copy)]
struct Pace {
    index: usize,
    error: f64,
    cost: f64,
    unknowns: f64,
}

pub(super) struct Sequence {
    setup: Arc<Setup>,
    pub(super) meshes: Meshes,
    steps: Steps,
    dimension: usize,
    degree: Degree,
    first_tolerance: Option<f64>,
    members: Vec<Member>,
    has_ended: bool,
}

impl Sequence {
    pub(super) fn new(setup: &Arc<Setup>, meshes: Meshes, steps: Steps, settings: &MeshSettings) -> Self {
        Self {
            setup: Arc::clone(setup),
            meshes,
            dimension: setup.builder.equation.dimension(),
            degree: steps.stepper.degree,
            steps,
            first_tolerance: settings.first_tolerance,
            members: Vec::new(),
            has_ended: false,
        }
    }

    /// Whether this level is multilinear whatever the field is, given that the one before is.
    pub(super) fn is_surely_multilinear(&mut self, level: usize) -> Result<bool, Error> {
        let fewest = FEWEST_UNKNOWNS[self.dimension - 2];
        Ok(match self.degree {
            Degree::Auto if level > 0 => {
                self.meshes.mesh(level - 1)?.is_none_or(|mesh| mesh.summary().unknowns < fewest)
            }
            degree => degree == Degree::Auto || degree == Degree::MULTILINEAR,
        })
    }

    /// The index of the last multilinear mesh up to a level, which must exist, or else of the first mesh.
    pub(super) fn multilinear_up_to(&self, level: usize) -> usize {
        let index = |member: &Member| if let Member::Multilinear(index) = member { Some(*index) } else { None };
        self.members.iter().take(level.saturating_add(1)).filter_map(index).next_back().unwrap_or(0)
    }

    /// `None` past the budget.
    pub(super) fn member(&mut self, level: usize) -> Result<Option<Member>, Error> {
        while self.members.len() <= level && !self.has_ended {
            let count = self.members.len();
            let is_multilinear = self.members.iter().all(|member| matches!(member, Member::Multilinear(_)));
            let next = if is_multilinear && self.is_surely_multilinear(count)? {
                self.meshes.mesh(count)?.map(|_| Member::Multilinear(count))
            } else if self.degree == Degree::Auto {
                self.winner()?
            } else {
                self.of_fixed_degree()?
            };
            self.has_ended = next.is_none();
            self.members.extend(next);
        }
        Ok(self.members.get(level).cloned())
    }

    /// Whether steps may yet overtake the multilinear meshes, whose rates then say nothing of what can be reached.
    pub(super) fn may_accelerate(&mut self) -> Result<bool, Error> {
        let Some(last) = self.steps.last.as_ref().filter(|_| self.degree == Degree::Auto) else { return Ok(false) };
        let is_smooth = last.errors().iter().all(|error| error.unresolved <= MOST_UNRESOLVED * error.magnitude);
        let is_behind = self.members.iter().all(|member| matches!(member, Member::Multilinear(_)));
        let finest = self.meshes.mesh(self.multilinear_up_to(usize::MAX))?;
        Ok(is_smooth && is_behind && finest.is_some_and(|mesh| mesh.summary().unknowns < MOST_UNKNOWNS_IN_HOPE))
    }

    fn budget(&self) -> Budget {
        let bytes = self.setup.builder.resources.memory().budget().min(MOST_BYTES);
        Budget { unknowns: self.meshes.max_unknowns, operations: MOST_OPERATIONS, bytes }
    }

    /// The weighted error of the last level, if that is a step.
    fn error_of_last_step(&self) -> Option<f64> {
        let Some(Member::Higher(level)) = self.members.last() else { return None };
        Some(self.setup.total(level.errors()))
    }

    fn of_fixed_degree(&mut self) -> Result<Option<Member>, Error> {
        let is_uniform = self.steps.stepper.refinement == Refinement::Uniform;
        let aim = match self.error_of_last_step() {
            Some(error) if !is_uniform => error / LEAST_GAIN,
            Some(_) => f64::INFINITY,
            None => self.first_tolerance.unwrap_or(f64::INFINITY),
        };
        for _ in 0..MOST_IDLE_STEPS {
            let Some(step) = self.steps.next(self.budget())? else { break };
            if self.setup.total(step.errors()) <= aim || step.summary().settled > 0 {
                return Ok(Some(Member::Higher(step)));
            }
        }
        if self.members.is_empty() {
            let message = "the first mesh of this degree needs more than budget and memory allow";
            let help = "lower mesh.degree or leave it out, raise mesh.max_unknowns or mesh.first_tolerance, or give a coarser mesh";
            return Err(Fault::new("mesh.degree", message, help).into());
        }
        Ok(None)
    }

    /// The next level under `degree = "auto"`.
    fn winner(&mut self) -> Result<Option<Member>, Error> {
        // No mesh of either kind lowers an error that is at its floor, so further steps only confirm it.
        if matches!(self.members.last(), Some(Member::Higher(last)) if last.summary().settled > 0) {
            return Ok(self.steps.next(self.budget())?.map(Member::Higher));
        }
        let Some(mut pace) = self.pace(self.multilinear_up_to(usize::MAX))? else { return Ok(None) };
        let after_step = self.error_of_last_step();
        let error = after_step.unwrap_or(pace.error);
        let gain = if after_step.is_some() { LEAST_GAIN } else { FIRST_GAIN[self.dimension - 2] };
        if error > 0.0
            && let Some(step) = self.step_below(error / gain, pace)?
        {
            return Ok(Some(Member::Higher(step)));
        }
        let aim = after_step.map_or(f64::INFINITY, |error| error / LEAST_MULTILINEAR_GAIN);
        while pace.unknowns * self.growth(pace, aim) <= self.meshes.max_unknowns as f64
            && let Some(next) = self.pace(pace.index + 1)?
        {
            pace = next;
            if pace.error <= aim {
                return Ok(Some(Member::Multilinear(pace.index)));
            }
        }
        Ok(None)
    }

    /// The first step with at most this error, as long as steps promise to cost less than multilinear meshes.
    fn step_below(&mut self, aim: f64, pace: Pace) -> Result<Option<Arc<HigherLevel>>, Error> {
        let first_cost = self.pace(0)?.map_or(0.0, |first| first.cost);
        for _ in 0..MOST_IDLE_STEPS {
            // How many times as much the last step costs as a multilinear mesh of its error would.
            let (cost, lag) = self.steps.last.as_ref().map_or((first_cost, 1.0), |last| {
                (last.cost(), last.cost() / self.rival(pace, self.setup.total(last.errors())))
            });
            let allowed = FREE_COST.max(self.rival(pace, aim) / lag.clamp(1.0, MOST_LAG));
            if STEP_GROWTH * cost > allowed {
                break;
            }
            let budget = self.budget();
            // In steps of a power of two, so that few records of failed attempts are kept.
            let operations = budget.operations.min((OPERATIONS_PER_COST * allowed).log2().ceil().exp2());
            let Some(step) = self.steps.next(Budget { operations, ..budget })? else { break };
            let error = self.setup.total(step.errors());
            if error <= aim && step.cost() <= FREE_COST.max(self.rival(pace, error)) {
                return Ok(Some(step));
            }
        }
        Ok(None)
    }

    fn pace(&mut self, index: usize) -> Result<Option<Pace>, Error> {
        let Some(level) = self.meshes.level(index)? else { return Ok(None) };
        let error = self.setup.total(level.errors());
        Ok(Some(Pace { index, error, cost: level.cost(), unknowns: level.unknowns() as f64 }))
    }

    /// The cost that a step with this error must stay below.
    fn rival(&self, pace: Pace, error: f64) -> f64 {
        pace.cost * self.growth(pace, error) / HANDICAP[self.dimension - 2]
    }

    /// The factor by which multilinear meshes must grow to reach an error, which falls like h².
    fn growth(&self, pace: Pace, error: f64) -> f64 {
        (pace.error / error).powf(0.5 * self.dimension as f64)
    }
}
