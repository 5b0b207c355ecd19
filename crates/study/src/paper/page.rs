//! The page of the rerun paper.

use report::Table;

use super::claims;
use super::evidence::{Benchmarks, Evidence};
use crate::document::{Document, Findings, Output};
use crate::error::Error;
use crate::lab::context::Lab;
use crate::studies::catalogue::Study;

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
