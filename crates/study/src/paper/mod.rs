//! All studies on the paper's problems, on one page, with its claims held against them.

mod claims;
mod complexity;

use report::Table;

use self::complexity::Complexity;
use crate::document::{Document, Findings};
use crate::studies::{controls, cost, level_zero, piecewise, qmc, rates, selection, verify};
use crate::{Error, Lab, Output, Study, Subject};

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

struct Evidence {
    rates: rates::Rates,
    qmc: qmc::Qmc,
    controls: controls::Controls,
    level_zero: level_zero::LevelZero,
    cost: cost::Cost,
    verify: verify::Verify,
    selection: selection::Selection,
    piecewise: piecewise::Piecewise,
    rates_3d: rates::Rates,
    complexity: Complexity,
}

impl Evidence {
    /// Each problem is dropped before the next is begun, since its finest levels take gigabytes.
    fn gather(lab: &Lab, Benchmarks { slit, two_term, slit_3d }: Benchmarks) -> Result<Self, Error> {
        let (rates, qmc) = (rates::measure(lab, &slit)?, qmc::measure(lab, &slit)?);
        let (controls, level_zero) = (controls::measure(lab, &slit)?, level_zero::measure(lab, &slit)?);
        let (cost, verify) = (cost::measure(lab, &slit)?, verify::measure(lab, &slit)?);
        let mut rows = complexity::rows(lab, 2, &slit, &rates, qmc.plain.lambda)?;
        drop(slit);
        let (selection, piecewise) = (selection::measure(lab, &two_term)?, piecewise::measure(lab, &two_term)?);
        drop(two_term);
        let rates_3d = rates::measure(lab, &slit_3d)?;
        rows.extend(complexity::rows(lab, 3, &slit_3d, &rates_3d, qmc.plain.lambda)?);
        let complexity = Complexity { rows };
        Ok(Self { rates, qmc, controls, level_zero, cost, verify, selection, piecewise, rates_3d, complexity })
    }
}

/// Reruns the paper. The output's data is the list of claims, which is also in `claims.json`.
pub fn paper(lab: &Lab, benchmarks: Benchmarks) -> Result<Output, Error> {
    let evidence = Evidence::gather(lab, benchmarks)?;
    let claims = claims::judge(&evidence);
    let agreeing = claims.iter().filter(|claim| claim.agrees).count();
    let tally = format!("{agreeing} of {} claims agree with our measurements.", claims.len());

    let subtitle =
        "Beck, Liu, von Schwerin and Tempone: Goal-Oriented Adaptive Finite Element Multilevel Quasi-Monte Carlo";
    let mut document = Document::new("The paper, rerun", subtitle);
    document.section("Claims", "");
    document.paragraph(&tally);
    let mut table = Table::new(["claim", "paper", "ours", "agrees", "rule"]);
    for claim in &claims {
        let [text, paper, ours, rule] =
            [&claim.claim, &claim.paper, &claim.ours, &claim.rule].map(|text| text.as_str());
        table.push([text.into(), paper.into(), ours.into(), claim.agrees.into(), rule.into()]);
    }
    document.table("claims", &table, "Each verdict is computed from the data below, by the rule beside it.");
    let data = document.json("claims", &claims);

    section(&mut document, Study::Rates, &evidence.rates);
    section(&mut document, Study::Qmc, &evidence.qmc);
    section(&mut document, Study::Controls, &evidence.controls);
    section(&mut document, Study::LevelZero, &evidence.level_zero);
    section(&mut document, Study::Cost, &evidence.cost);
    section(&mut document, Study::Verify, &evidence.verify);
    section(&mut document, Study::Selection, &evidence.selection);
    section(&mut document, Study::Piecewise, &evidence.piecewise);
    document.section("Rates in 3-D", "rates-3d");
    document.add(&evidence.rates_3d);
    document.section("Complexity", "complexity");
    document.add(&evidence.complexity);

    let line = |claim: &claims::Claim| {
        let verdict = if claim.agrees { "agrees " } else { "differs" };
        format!("{verdict}  {}: {} (paper: {})", claim.claim, claim.ours, claim.paper)
    };
    Ok(document.finish(claims.iter().map(line).chain([tally]).collect(), data))
}

fn section(document: &mut Document, study: Study, findings: &impl Findings) {
    document.section(study.title(), study.name());
    document.add(findings);
}
