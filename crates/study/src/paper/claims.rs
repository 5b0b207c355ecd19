//! The paper's claims, each with the rule that decides it. A number that could not be measured agrees with nothing.

use cv_svd::ControlKind;
use report::round::percent;
use sampler::PointKind;
use serde::Serialize;

use super::evidence::Evidence;
use crate::document::{rate, rough, tolerance};
use crate::fit;
use crate::lab::moments::Moments;
use crate::studies::controls::{Control, TRUNCATIONS};
use crate::studies::piecewise::dominant;
use crate::studies::verify::Overall;
use crate::subject::Family;

/// The hierarchies and the kinds of points that the paper compares.
const FAMILIES: [Family; 2] = [Family::Adaptive, Family::Uniform];
const POINTS: [(PointKind, &str); 2] = [(PointKind::Random, "MLMC"), (PointKind::Sobol, "MLQMC")];
/// A lognormal variance is mostly noise with fewer samples than this.
const TRUSTED_SAMPLES: usize = 512;
/// The rates "on the finest levels" are fitted on this many.
const FINEST_LEVELS: usize = 3;

/// One row of the table of claims: what the paper says, what we measure, and the rule by which they agree or not.
#[derive(Serialize)]
pub(super) struct Claim {
    pub(super) claim: String,
    pub(super) paper: String,
    pub(super) ours: String,
    pub(super) agrees: bool,
    pub(super) rule: String,
}

impl Claim {
    fn new(claim: impl Into<String>, paper: impl Into<String>, ours: String, rule: &str, agrees: bool) -> Self {
        Self { claim: claim.into(), paper: paper.into(), ours, agrees, rule: rule.to_owned() }
    }

    /// A claim about a rate or a slope.
    fn near(claim: impl Into<String>, paper: f64, ours: f64) -> Self {
        Self::new(claim, rough(paper), rate(ours), "within 15%", (ours / paper - 1.0).abs() <= 0.15)
    }

    /// A claim about a ratio of variances or costs.
    fn about(claim: impl Into<String>, paper: f64, ours: f64) -> Self {
        let agrees = (ours / paper).ln().abs() <= 1.5f64.ln();
        Self::new(claim, rough(paper), rough(ours), "within a factor of 1.5", agrees)
    }
}

pub(super) fn judge(evidence: &Evidence) -> Vec<Claim> {
    let groups = [rates, sampling, control_gains, svd_control, level_zero, cost, complexity, verification, appendices];
    groups.iter().flat_map(|group: &fn(&Evidence) -> Vec<Claim>| group(evidence)).collect()
}

fn listed<T>(items: impl IntoIterator<Item = T>, show: impl Fn(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(", ")
}

fn rates(evidence: &Evidence) -> Vec<Claim> {
    let claims = |(family, chi): (Family, f64)| {
        let of = evidence.rates.of(family)?;
        let decay = |name: &str, paper: f64, fitted: f64, size: fn(&Moments) -> f64| {
            let trusted = of.levels[1..].iter().rev().filter(|level| level.samples >= TRUSTED_SAMPLES);
            let finest = trusted.take(FINEST_LEVELS).map(|level| [level.level as f64, size(&level.term)]);
            let ours = format!("{}; {} on the finest levels", rate(fitted), rate(-fit::growth(finest)));
            let rule = "the fit from level 1 on is within 15%".to_owned();
            Claim { ours, rule, ..Claim::near(format!("{name}, {family}"), paper, fitted) }
        };
        Some([
            decay("α", 1.0, of.alpha, |term| term.mean.abs()),
            decay("β", 2.0, of.beta, |term| term.variance),
            Claim::near(format!("χ by unknowns, {family}"), chi, of.chi_by_unknowns),
            Claim::near(format!("χ by our solver's work, {family}"), chi, of.chi_by_work),
        ])
    };
    FAMILIES.into_iter().zip([1.0, 2.0]).filter_map(claims).flatten().collect()
}

fn sampling(Evidence { qmc, .. }: &Evidence) -> Vec<Claim> {
    let mut scaling = Claim::about("Factor by which scaling lowers the QMC variance", 2.0, qmc.scale.gain);
    scaling.ours += &format!("; {} for a single sample", rough(qmc.scale.mc_gain));
    vec![
        Claim::near("λ without importance sampling", 1.6, qmc.plain.lambda),
        Claim::near("λ with scaling", 1.6, qmc.scale.lambda),
        scaling,
    ]
}

fn control_gains(Evidence { controls: study, .. }: &Evidence) -> Vec<Claim> {
    let mut claims = Vec::new();
    let gains: [fn(&Control) -> f64; 2] = [|of| of.mc_gain, |of| of.qmc_gain];
    for (points, gain) in ["MC", "QMC"].into_iter().zip(gains) {
        let of =
            |kind, rank| study.controls.iter().find(|of| (of.kind, of.rank) == (kind, rank)).map_or(f64::NAN, gain);
        let pairs = TRUNCATIONS.map(|t| (t, of(ControlKind::Ranked, t), of(ControlKind::Natural, t)));
        claims.push(Claim::new(
            format!("Type I beats type II, {points}"),
            "yes",
            listed(pairs, |(t, ranked, natural)| format!("{} against {} at t = {t}", rough(ranked), rough(natural))),
            "a larger gain in variance at both t",
            pairs.iter().all(|(_, ranked, natural)| ranked > natural),
        ));
        let [svd, unweighted] = [true, false].map(|weighted| {
            study
                .controls
                .iter()
                .find(|of| (of.kind, of.weighted) == (ControlKind::Svd, weighted))
                .map_or(f64::NAN, gain)
        });
        let best = pairs.iter().map(|(_, ranked, natural)| ranked.max(*natural)).fold(f64::NAN, f64::max);
        claims.push(Claim::new(
            format!("The rank-2 SVD beats both, {points}"),
            "yes",
            format!("{} ({} unweighted) against {}", rough(svd), rough(unweighted), rough(best)),
            "a larger gain than every truncation",
            svd > best,
        ));
    }
    claims
}

/// The claims on the SVD control's energy, and on the sparse grids for its mean.
fn svd_control(Evidence { controls: study, .. }: &Evidence) -> Vec<Claim> {
    let mut claims = Vec::new();
    let energy = study.matrix.as_ref().and_then(|matrix| matrix.energy.get(1)).copied().unwrap_or(f64::NAN);
    claims.push(Claim::new(
        "Energy at rank 2",
        "about 90%",
        percent(energy),
        "within 5 points",
        (energy - 0.9).abs() <= 0.05,
    ));
    let falls: Vec<f64> = study.rules.windows(2).map(|pair| pair[0].error / pair[1].error).collect();
    claims.push(Claim::new(
        "Smolyak's error falls exponentially",
        "for w = 2 to 5",
        format!("{} times per level", rough(fit::geometric_mean(falls.iter().copied()))),
        "at least 3 times at each step",
        falls.len() == 3 && falls.iter().all(|&fall| fall >= 3.0),
    ));
    claims
}

fn level_zero(Evidence { level_zero: study, .. }: &Evidence) -> Vec<Claim> {
    let mut claims = Vec::new();
    for (family, discarded) in FAMILIES.into_iter().zip([3, 1]) {
        let cases = || study.cases.iter().filter(|case| case.family == family);
        claims.push(Claim::new(
            format!("Meshes discarded with the control, {family} (MC, QMC)"),
            format!("{discarded}, {discarded}"),
            listed(cases(), |case| case.controlled.first_level.to_string()),
            "the same numbers",
            cases().count() == 2 && cases().all(|case| case.controlled.first_level == discarded),
        ));
    }
    let finer = study.cases.iter().filter(|case| case.controlled.first_level > case.plain.first_level).count();
    let ours = format!("in {finer} of {}", study.cases.len());
    claims.push(Claim::new("The control makes level 0 finer", "in 4 of 4 cases", ours, "in all four", finer == 4));
    claims
}

fn cost(Evidence { cost, .. }: &Evidence) -> Vec<Claim> {
    let mut claims = Vec::new();
    let common = cost.common_tolerance();
    let work = |family, points, control| cost.of(family, points, control).map_or(f64::NAN, |of| of.forecast(common));
    let at = format!("at TOL = {}", tolerance(common));
    // The first entries of the paper's two cost tables, without and with the control.
    for ((points, name), drop) in POINTS.into_iter().zip([23.52 / 0.77, 18.11 / 1.45]) {
        let first = |control| cost.of(Family::Adaptive, points, control).map_or(f64::NAN, |of| of.factors[0]);
        let claim = format!("Drop in the first level's work factor from the control, adaptive {name}");
        claims.push(Claim::about(claim, drop, first(false) / first(true)));

        let [plain, controlled] = [false, true]
            .map(|control| work(Family::Uniform, points, control) / work(Family::Adaptive, points, control));
        claims.push(Claim::new(
            format!("Adaptive meshes beat uniform ones only with the control, {name}"),
            "yes",
            format!("uniform costs {} times as much without it, and {} with it", rough(plain), rough(controlled)),
            &format!("forecasts {at}: below 1.5 without, above 1.5 with"),
            plain < 1.5 && controlled > 1.5,
        ));
    }
    let savings = [false, true].map(|control| {
        work(Family::Adaptive, PointKind::Random, control) / work(Family::Adaptive, PointKind::Sobol, control)
    });
    claims.push(Claim::new(
        "MLQMC beats MLMC on adaptive meshes",
        "markedly",
        format!("{} times without the control, {} with it", rough(savings[0]), rough(savings[1])),
        &format!("forecasts {at}: at least 2 times in both"),
        savings.iter().all(|&saving| saving >= 2.0),
    ));
    claims
}

fn complexity(evidence: &Evidence) -> Vec<Claim> {
    let mut claims = Vec::new();
    for row in &evidence.complexity.rows {
        let claim = format!("Slope of cost against TOL, {}-D {}", row.dimension, row.family);
        let slope = row.controlled.slope_by_unknowns;
        let mut claim = if (row.dimension, row.family) == (2, Family::Adaptive) {
            Claim::new(claim, "between −1 and −2", rate(slope), "between them", (-2.0..=-1.0).contains(&slope))
        } else {
            Claim::near(claim, row.stated, slope)
        };
        claim.ours += &format!(" in runs; {} from the rates", rate(row.from_rates));
        claim.rule = format!("runs with the control, by unknowns: {}", claim.rule);
        claims.push(claim);
    }
    claims
}

fn verification(evidence: &Evidence) -> Vec<Claim> {
    let claim = |(name, trials)| {
        let Overall { rmse, outliers } = Overall::of(trials);
        let tightest = tolerance(trials.last().map_or(f64::NAN, |trial| trial.tolerance));
        Claim::new(
            format!("{name} meets its tolerance"),
            "with few outliers",
            format!("RMSE at most {} TOL down to {tightest}; {} outliers", rate(rmse), percent(outliers)),
            "RMSE ≤ TOL at every TOL, and at most 10% outliers",
            rmse <= 1.0 && outliers <= 0.1,
        )
    };
    evidence.verify.methods().map(claim).into()
}

fn appendices(Evidence { selection, piecewise, .. }: &Evidence) -> Vec<Claim> {
    let selected = selection.selected.rate();
    let ramped = selection.ramped.rate();
    let pieces: Vec<usize> = piecewise.tolerances.iter().map(|at| dominant(&at.pieces)).collect();
    let parts: Vec<usize> = piecewise.tolerances.iter().map(|at| dominant(&at.parts)).collect();
    vec![
        Claim::new(
            "The jumps of per-sample selection lower the QMC rate",
            "yes",
            format!("λ = {}, against {} with ramps for jumps", rate(selected), rate(ramped)),
            "by at least 0.1",
            selected <= ramped - 0.1,
        ),
        Claim::new(
            "As TOL falls, the largest μQ term moves to finer meshes and the largest μ̌ΔQ term stays",
            "yes",
            format!("k = {}, and k = {}", listed(&pieces, usize::to_string), listed(&parts, usize::to_string)),
            "the first rises, the second is 0",
            pieces.is_sorted() && pieces.first() < pieces.last() && parts.iter().all(|&k| k == 0),
        ),
        Claim::near("Slope of the variance with the constant term integrated", -2.0, -piecewise.lambda()),
    ]
}
