//! The measurements that the paper's claims are held against.

use super::complexity::{self, Complexity};
use crate::error::Error;
use crate::lab::context::Lab;
use crate::studies::{controls, cost, level_zero, piecewise, qmc, rates, selection, verify};
use crate::subject::Subject;

/// The paper's problems, each with an adaptive and a uniform hierarchy.
#[non_exhaustive]
pub struct Benchmarks {
    /// The slit under the Matérn field.
    pub slit: Subject,
    /// The slit under the field of the appendices.
    pub two_term: Subject,
    /// The slit extruded to three dimensions.
    pub slit_3d: Subject,
}

impl Benchmarks {
    /// The three problems.
    pub fn new(slit: Subject, two_term: Subject, slit_3d: Subject) -> Self {
        Self { slit, two_term, slit_3d }
    }
}

/// The results of all studies on the paper's problems.
pub(super) struct Evidence {
    pub(super) rates: rates::Rates,
    pub(super) qmc: qmc::Qmc,
    pub(super) controls: controls::Controls,
    pub(super) level_zero: level_zero::LevelZero,
    pub(super) cost: cost::Cost,
    pub(super) verify: verify::Verify,
    pub(super) selection: selection::Selection,
    pub(super) piecewise: piecewise::Piecewise,
    pub(super) rates_3d: rates::Rates,
    pub(super) complexity: Complexity,
}

impl Evidence {
    /// Each problem is dropped before the next is begun, since its finest levels take gigabytes.
    pub(super) fn gather(lab: &Lab, Benchmarks { slit, two_term, slit_3d }: Benchmarks) -> Result<Self, Error> {
        let rates = rates::measure(lab, &slit)?;
        let qmc = qmc::measure(lab, &slit)?;
        let controls = controls::measure(lab, &slit)?;
        let level_zero = level_zero::measure(lab, &slit)?;
        let cost = cost::measure(lab, &slit)?;
        let verify = verify::measure(lab, &slit)?;
        let mut rows = complexity::rows(lab, 2, &slit, &rates, qmc.plain.lambda)?;
        drop(slit);
        let selection = selection::measure(lab, &two_term)?;
        let piecewise = piecewise::measure(lab, &two_term)?;
        drop(two_term);
        let rates_3d = rates::measure(lab, &slit_3d)?;
        rows.extend(complexity::rows(lab, 3, &slit_3d, &rates_3d, qmc.plain.lambda)?);
        let complexity = Complexity { rows };
        Ok(Self { rates, qmc, controls, level_zero, cost, verify, selection, piecewise, rates_3d, complexity })
    }
}
