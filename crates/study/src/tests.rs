//! The studies on lognormal models, whose rates, variances and means are known in closed form.

use std::sync::Arc;

use artifact::Store;
use sampler::{ConstantTerm, Importance, ImportanceKind, Level, Model, ModelError, SampleErrors, Sampler, Tolerance};
use serde_json::Value;

use crate::{Error, Family, Hierarchy, Lab, Output, Size, Study, Subject, run};

/// `Q_k = (1 − 2^−(k+3)) exp(a·y)`, at the cost `1000 · 2^k` if adaptive and `1000 · 4^k` if uniform.
#[derive(Clone)]
struct Lognormal {
    rates: Vec<f64>,
    constant_rate: Option<f64>,
    family: Family,
    level: i32,
}

impl Lognormal {
    fn error(&self) -> f64 {
        2f64.powi(-self.level - 3)
    }

    fn exact(&self, inputs: &[f64]) -> Vec<f64> {
        inputs
            .chunks(self.rates.len())
            .map(|y| y.iter().zip(&self.rates).map(|(y, a)| y * a).sum::<f64>().exp())
            .collect()
    }
}

impl Hierarchy for Lognormal {
    fn family(&self) -> Family {
        self.family
    }

    fn model(&self) -> Arc<dyn Model> {
        Arc::new(self.clone())
    }

    /// Its leading direction is the first input, with 90% of the energy.
    fn field_matrix(&self, _: usize) -> Result<Option<Vec<f64>>, ModelError> {
        let width = self.rates.len();
        let mut matrix = vec![0.0; 2 * width];
        matrix[0] = 3.0;
        matrix[2 * width - 1] = 1.0;
        Ok(Some(matrix))
    }
}

impl Model for Lognormal {
    fn dimension(&self) -> usize {
        self.rates.len()
    }

    fn quantities(&self) -> usize {
        1
    }

    fn level(&self, level: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        Ok(Some(Arc::new(Self { level: level as i32, ..self.clone() })))
    }

    fn constant_term(&self) -> Option<ConstantTerm> {
        self.constant_rate.map(|rate| ConstantTerm::new(vec![rate]))
    }
}

impl Level for Lognormal {
    fn identity(&self) -> String {
        format!("{:?} {} {}", self.rates, self.family, self.level)
    }

    fn cost(&self) -> f64 {
        10.0 * self.unknowns() as f64
    }

    fn unknowns(&self) -> usize {
        100 << (self.level * if self.family == Family::Uniform { 2 } else { 1 })
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        outputs.iter_mut().zip(self.exact(inputs)).for_each(|(value, exact)| *value = exact * (1.0 - self.error()));
        Ok(())
    }

    fn evaluate_with_errors(&self, inputs: &[f64], _: usize) -> Result<Option<SampleErrors>, ModelError> {
        let column = |of: &dyn Fn(f64) -> f64| self.exact(inputs).into_iter().map(of).collect();
        let mut batch = SampleErrors::new(0.5);
        batch.values = column(&|exact| exact * (1.0 - self.error()));
        batch.errors = column(&|exact| exact * self.error());
        batch.density_norms = column(&f64::sqrt);
        Ok(Some(batch))
    }
}

fn subject(rates: &[f64], constant_rate: Option<f64>) -> Subject {
    let hierarchy = |family| Lognormal { rates: rates.to_vec(), constant_rate, family, level: 0 };
    let mut subject = Subject::new("<lognormal>", hierarchy(Family::Adaptive)).and(hierarchy(Family::Uniform));
    subject.first_tolerance = Some(0.125);
    subject.control_rank = 1;
    subject
}

fn attempt(study: Study, subject: &Subject, store: &Store) -> Result<Output, Error> {
    run(study, &Lab::new(store, Size { effort: 0.1, runs: 20 }, &|_| ()), subject)
}

/// Runs a study, checks that a second run builds nothing and gives the same files, and returns its data.
fn data(study: Study, subject: &Subject) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let output = attempt(study, subject, &store).unwrap();
    assert!(output.files == attempt(study, subject, &store.to_read_only()).unwrap().files);
    assert!(!String::from_utf8_lossy(&output.files[0].1).contains("<lognormal>"));
    output.data
}

#[track_caller]
fn assert_near(data: &Value, pointer: &str, expected: f64, margin: f64) {
    let found = data.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN);
    assert!((found - expected).abs() <= margin, "{pointer} is {found}, not {expected}");
}

const RATES: [f64; 3] = [0.5, 0.1, 0.2];
/// `|a|²`.
const SQUARE: f64 = 0.3;

#[test]
fn rates_are_those_that_the_levels_were_made_with() {
    let data = data(Study::Rates, &subject(&RATES, Some(-1.0)));
    for (hierarchy, chi) in [(0, 1.0), (1, 2.0)] {
        let near =
            |field: &str, expected, margin| assert_near(&data["hierarchies"][hierarchy], field, expected, margin);
        near("/alpha", 1.0, 0.02);
        near("/beta", 2.0, 0.1);
        near("/chi_by_unknowns", chi, 1e-12);
        near("/chi_by_work", chi, 0.01);
        near("/levels/0/term/mean", 0.875 * ((1.0 + SQUARE) / 2.0).exp(), 1e-3);
        near("/levels/0/term/variance", 0.875f64.powi(2) * (1.0 + SQUARE).exp() * SQUARE.exp_m1(), 0.02);
    }
}

#[test]
fn the_shift_leaves_a_lognormal_no_variance_and_scaling_leaves_less() {
    let data = data(Study::Qmc, &subject(&RATES, None));
    assert_near(&data, "/plain/lambda", 1.8, 0.2);
    assert!(data["scale"]["gain"].as_f64().unwrap() > 1.5);
    assert_near(&data, "/shift/levels/0/term/variance", 0.0, 1e-6);
    assert_near(&data, "/shift/levels/0/term/mean", 0.875 * (SQUARE / 2.0).exp(), 1e-6);
}

#[test]
fn controls_gain_what_their_inputs_explain() {
    let data = data(Study::Controls, &subject(&RATES, None));
    // Var[exp(a·y) − exp(b·y)], where b keeps some entries of a and has the square `kept`.
    let gain = |kept: f64| {
        let variance = |square: f64| square.exp() * square.exp_m1();
        let covariance = ((SQUARE + kept) / 2.0).exp() * kept.exp_m1();
        variance(SQUARE) / (variance(SQUARE) + variance(kept) - 2.0 * covariance)
    };
    for (control, kind, kept) in [(0, "ranked", 0.29), (1, "natural", 0.26), (2, "svd", 0.25)] {
        assert_eq!(data["controls"][control]["kind"], kind);
        assert_near(&data["controls"][control], "/mc_gain", gain(kept), 0.03 * gain(kept));
    }
    assert_near(&data, "/matrix/energy/0", 0.9, 1e-12);
    for (control, energy) in [1.0, 0.9, 0.9, 0.9].into_iter().enumerate() {
        assert_near(&data["controls"][control], "/energy", energy, 1e-12);
    }
    assert_near(&data, "/levels/3/unweighted", gain(0.25).sqrt(), 0.03 * gain(0.25).sqrt());
    assert_near(&data, "/rules/3/mean", 0.875 * f64::exp(0.125), 1e-12);
}

/// One strong input, and 23 whose rates lie from 0.001 to 0.023 in a shuffled order.
fn faint_rates() -> Vec<f64> {
    [0.9].into_iter().chain((1..24).map(|j| 1e-3 * f64::from(1 + 7 * j % 23))).collect()
}

#[test]
fn scale_factors_far_below_the_training_noise_match_their_closed_form() {
    let rates = faint_rates();
    let model = Lognormal { rates: rates.clone(), constant_rate: None, family: Family::Adaptive, level: 0 };
    let store = Store::disabled();
    let chosen = Sampler::new(&model, &store).importance(ImportanceKind::Scale, &[Tolerance::relative(1.0)]);
    let Importance::Scale { factors } = chosen.unwrap().value else { panic!("no scaling") };
    // For exp(b y) the second moment α / √s · exp(2 b² / s), with s = 2 − α⁻², is least at α = 1 + b² + O(b⁴).
    for (factor, rate) in factors.iter().zip(&rates).skip(1) {
        assert!(((factor - 1.0) / (rate * rate) - 1.0).abs() < 0.01, "{factor} for the rate {rate}");
    }
}

#[test]
fn type_one_keeps_the_inputs_with_the_largest_rates() {
    let rates = faint_rates();
    let mut order: Vec<usize> = (1..=rates.len()).collect();
    order.sort_by(|a, b| rates[b - 1].total_cmp(&rates[a - 1]));
    let data = data(Study::Controls, &subject(&rates, None));
    assert_eq!(data["controls"][2]["inputs"], Value::from(&order[..15]));
}

#[test]
fn both_sides_of_the_rule_for_level_zero_match_their_closed_forms() {
    let data = data(Study::LevelZero, &subject(&RATES, None));
    let deviation = (SQUARE.exp() * SQUARE.exp_m1()).sqrt();
    let factor = |share: f64, solves: f64| share * deviation * (1e-9 * (solves + 27.5)).sqrt();
    assert_near(&data, "/cases/0/plain/alone/1", factor(0.9375, 2e3), 1e-5);
    assert_near(&data, "/cases/0/plain/with_difference/0", factor(0.875, 1e3) + factor(0.0625, 3e3), 1e-5);
    assert_eq!(data["cases"][0]["plain"]["first_level"], 0);
}

#[test]
fn forecast_costs_match_their_closed_form_and_the_size_of_real_runs() {
    let data = data(Study::Cost, &subject(&RATES, None));
    // At TOL = 2^−8 the first level with a bias of 2^−(k+3) E[Q] ≤ TOL / √2 is level 6.
    let difference = |k: i32| 2f64.powi(-k - 3) * (1500.0 * 2f64.powi(k) + 27.5).sqrt();
    let sum = 0.875 * 1027.5f64.sqrt() + (1..=6).map(difference).sum::<f64>();
    let work = 2e-9 * 65536.0 * sum * sum * SQUARE.exp() * SQUARE.exp_m1();
    assert_near(&data, "/methods/0/forecasts/5/work", work, 0.02 * work);
    for method in [0, 4] {
        let method = &data["methods"][method];
        let work = |step: usize| method["forecasts"][step]["work"].as_f64().unwrap();

        let excess = 1e-9 * method["runs"]["runs"][5]["work"].as_f64().unwrap() / work(5);
        assert!((1.0..16.0).contains(&excess), "{excess}");
    }
}

#[test]
fn a_run_that_lacks_a_finer_level_does_not_steepen_the_slope_of_cost() {
    // The cost of a level grows like the inverse square of its error, and with the control the finest level rules.
    let mut subject = subject(&[0.1, 0.01], None);
    subject.first_tolerance = Some(0.112);
    let data = data(Study::Cost, &subject);
    let sweep = &data["methods"][7]["runs"];
    let last = sweep["runs"].as_array().unwrap().last().unwrap();
    let [bias, tolerance] = ["bias", "tolerance"].map(|name| last[name].as_f64().unwrap());
    assert!(bias < tolerance / 2.0, "the sweep should end although samples could meet the next tolerance: {last}");
    assert_near(sweep, "/slope_by_unknowns", -2.0, 0.15);
}

#[test]
fn verification_finds_the_true_mean_and_errors_within_the_tolerance() {
    let data = data(Study::Verify, &subject(&RATES, None));
    assert_near(&data, "/reference/tolerance", 0.125 / 1024.0, 0.0);
    assert_near(&data, "/reference/mean", (SQUARE / 2.0).exp(), 0.25 / 1024.0);
    for trials in [&data["plain"], &data["controlled"]].map(|trials| trials.as_array().unwrap()) {
        assert!(trials.len() >= 4);
        trials.iter().for_each(|trial| assert_near(trial, "/rmse", 0.55, 0.45));
    }
}

#[test]
fn the_map_of_meshes_follows_the_criterion_and_its_jumps_slow_the_convergence() {
    for (rates, constant_rate) in [(&[0.5][..], Some(-1.0)), (&[-1.0, 0.5], None)] {
        let data = data(Study::Selection, &subject(rates, constant_rate));
        assert_near(&data, "/normaliser", f64::exp(1.25 / 8.0), 0.01);
        let [tiles, meshes, normaliser] = ["tiles", "meshes", "normaliser"].map(|name| data[name].as_f64().unwrap());
        for (tile, mesh) in data["mesh_map"].as_array().unwrap().iter().enumerate() {
            let [y1, y2] =
                [tile as f64 % tiles, (tile as f64 / tiles).floor()].map(|at| (6.0 * at + 3.0) / tiles - 3.0);
            // Mesh k serves if 2^−k √Q ≤ 1 / normaliser.
            let needed = ((0.5 * y2 - y1) / 2.0).exp() * normaliser;
            assert_eq!(mesh.as_f64(), Some(needed.log2().ceil().clamp(0.0, meshes - 1.0)), "{y1} {y2}");
        }
        let variance = |name: &str| data[name]["convergence"].as_array().unwrap().iter().map(|v| v.as_f64().unwrap());
        let gain = |name| variance(name).next().unwrap() / variance(name).next_back().unwrap();
        assert!(gain("selected") < gain("ramped"));
    }
}

#[test]
fn the_pieces_add_up_to_a_direct_quadrature() {
    for rates in [&[0.5][..], &RATES] {
        let data = data(Study::Piecewise, &subject(rates, Some(-1.0)));
        assert_near(&data, "/weight_gap", 0.0, 1e-14);
        assert_near(&data, "/quadrature_gap", 0.0, 1e-5);
        let square: f64 = rates.iter().map(|rate| rate * rate).sum();
        let first = &data["tolerances"][1]["parts"][0];
        assert_near(
            first,
            "/mean",
            0.875 * ((1.0 + square) / 2.0).exp(),
            4.0 * first["standard_error"].as_f64().unwrap(),
        );
    }
}

#[test]
fn a_study_that_does_not_apply_says_why() {
    let refusal =
        |study, rates: &[f64]| attempt(study, &subject(rates, None), &Store::disabled()).unwrap_err().to_string();
    assert!(refusal(Study::Piecewise, &RATES).contains("field.constant_variance"));
    assert!(refusal(Study::Selection, &[0.5]).contains("two random parameters"));
    assert!(refusal(Study::Qmc, &[]).contains("nothing is left to sample"));
    assert!(refusal(Study::Controls, &[0.0]).contains("does not vary"));
}
