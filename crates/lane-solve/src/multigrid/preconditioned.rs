//! One batch's iteration: in single precision where that will do, and else in double.

use super::iteration::{Iterate, Iteration, Outcomes, Request};
use super::plan::Multigrid;
use super::precision::Double;
use crate::coefficients::Coefficients;
use crate::failure::Failure;
use crate::lanes::{MOST_LANES, Workspace, with_lanes};

/// A batch's matrices on all grids. They are held in one precision at a time, since they take most of the memory.
pub(crate) struct Preconditioned<'a> {
    plan: &'a Multigrid,
    workspace: Workspace<'a>,
    single: Option<Box<dyn Iterate + 'a>>,
    double: Option<Box<dyn Iterate + 'a>>,
}

impl<'a> Preconditioned<'a> {
    pub(crate) fn new(
        plan: &'a Multigrid,
        workspace: Workspace<'a>,
        coefficients: &mut Coefficients,
    ) -> Result<Self, Failure> {
        let mut new = Self { plan, workspace, single: None, double: None };
        if new.single(coefficients)?.is_none() {
            new.double(coefficients)?;
        }
        Ok(new)
    }

    /// Lanes that single precision fails are solved again in double precision. The others keep their digits.
    pub(crate) fn solve(
        &mut self,
        coefficients: &mut Coefficients,
        reduction: f64,
        mut request: Request,
    ) -> Result<(), Failure> {
        let mut outcomes: Outcomes = [Ok(()); MOST_LANES];
        outcomes[..self.workspace.set.lanes()].fill(Err(Failure::Stalled));
        let unsolved = |outcomes: Outcomes| outcomes.map(|outcome| outcome.is_err());
        if let Some(single) = self.single(coefficients)? {
            outcomes = single.solve(&mut request, reduction, unsolved(outcomes));
        }
        if outcomes.iter().any(Result::is_err) {
            outcomes = self.double(coefficients)?.solve(&mut request, reduction, unsolved(outcomes));
        }
        outcomes.into_iter().collect()
    }

    /// The iteration in single precision, if the plan and the instruction set have one.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables, reason = "only x86 iterates in single precision"))]
    fn single(&mut self, coefficients: &mut Coefficients) -> Result<Option<&mut (dyn Iterate + 'a)>, Failure> {
        #[cfg(target_arch = "x86_64")]
        if self.single.is_none() && self.plan.tries_single {
            use pulp::Arch::{V3, V4};

            use super::precision::Single;

            let scratch = self.workspace.scratch;
            match (self.workspace.set.arch(), pulp::x86::V3::try_new()) {
                (V4(s), Some(half)) => {
                    self.double = None;
                    self.single = Some(Iteration::boxed(Single(s, half), scratch, self.plan, coefficients)?);
                }
                (V3(s), _) => {
                    self.double = None;
                    let precision = Single(s, pulp::x86::V3_128b(s));
                    self.single = Some(Iteration::boxed(precision, scratch, self.plan, coefficients)?);
                }
                _ => {}
            }
        }
        Ok(self.single.as_deref_mut())
    }

    fn double(&mut self, coefficients: &mut Coefficients) -> Result<&mut (dyn Iterate + 'a), Failure> {
        self.single = None;
        let Workspace { set, scratch } = self.workspace;
        let iteration = match self.double.take() {
            Some(iteration) => iteration,
            None => with_lanes!(set, |s| Iteration::boxed(Double(s), scratch, self.plan, coefficients))?,
        };
        Ok(&mut **self.double.insert(iteration))
    }
}
