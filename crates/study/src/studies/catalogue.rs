//! The list of studies, and how to run one.

use super::{controls, cost, level_zero, piecewise, qmc, rates, selection, verify};
use crate::document::{Document, Findings, Output};
use crate::error::Error;
use crate::lab::context::Lab;
use crate::subject::Subject;

/// A convergence study.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Study {
    /// Mean, variance and cost per level.
    Rates,
    /// Variance against the number of points, with and without importance sampling.
    Qmc,
    /// The control variates on level 0, and their means.
    Controls,
    /// Which coarse levels are worth keeping.
    LevelZero,
    /// Cost against the tolerance.
    Cost,
    /// The error of many independent runs.
    Verify,
    /// Per-sample mesh selection and its jumps.
    Selection,
    /// Exact integration over the constant term between those jumps.
    Piecewise,
}

impl Study {
    /// All studies, in the order of the paper's page.
    pub const ALL: [Self; 8] = [
        Self::Rates,
        Self::Qmc,
        Self::Controls,
        Self::LevelZero,
        Self::Cost,
        Self::Verify,
        Self::Selection,
        Self::Piecewise,
    ];

    /// The study's name in commands and paths.
    pub fn name(self) -> &'static str {
        self.labels().0
    }

    /// What the study shows, as a heading.
    pub fn title(self) -> &'static str {
        self.labels().1
    }

    fn labels(self) -> (&'static str, &'static str) {
        match self {
            Self::Rates => ("rates", "Rates per level"),
            Self::Qmc => ("qmc", "Quasi-Monte Carlo convergence"),
            Self::Controls => ("controls", "Control variates"),
            Self::LevelZero => ("level-zero", "The choice of level 0"),
            Self::Cost => ("cost", "Cost against tolerance"),
            Self::Verify => ("verify", "Errors of independent runs"),
            Self::Selection => ("selection", "Per-sample mesh selection"),
            Self::Piecewise => ("piecewise", "Piecewise integration"),
        }
    }
}

/// Runs one study.
pub fn run(study: Study, lab: &Lab, subject: &Subject) -> Result<Output, Error> {
    Ok(match study {
        Study::Rates => output(study, subject, &rates::measure(lab, subject)?),
        Study::Qmc => output(study, subject, &qmc::measure(lab, subject)?),
        Study::Controls => output(study, subject, &controls::measure(lab, subject)?),
        Study::LevelZero => output(study, subject, &level_zero::measure(lab, subject)?),
        Study::Cost => output(study, subject, &cost::measure(lab, subject)?),
        Study::Verify => output(study, subject, &verify::measure(lab, subject)?),
        Study::Selection => output(study, subject, &selection::measure(lab, subject)?),
        Study::Piecewise => output(study, subject, &piecewise::measure(lab, subject)?),
    })
}

fn output(study: Study, subject: &Subject, findings: &impl Findings) -> Output {
    let mut document = Document::new(study.title(), &subject.title);
    let data = document.add(findings);
    document.finish(findings.sentences(), data)
}
