//! The stage on lognormal models, whose means and variances are known.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use artifact::Store;
use sampler::{Error, Importance, Level, Model, ModelError, PointKind};

use crate::{Choice, ControlKind, Settings, stage, work_factor};

/// `Q_k = exp(a·y) + noise[k] · y_last`, at the cost `100 · 2^k`.
#[derive(Clone)]
struct Lognormal {
    rates: Vec<f64>,
    noise: Vec<f64>,
    level: usize,
    solves: Arc<AtomicUsize>,
}

impl Lognormal {
    fn new(rates: &[f64], noise: &[f64]) -> Self {
        Self { rates: rates.to_vec(), noise: noise.to_vec(), level: 0, solves: Arc::default() }
    }

    /// Chooses with a field matrix of two rows: `a`, and a faint one along the last input.
    fn choose(&self, store: &Store, settings: &Settings) -> Result<Choice, Error> {
        let mut matrix = [self.rates.clone(), vec![0.0; self.rates.len()]].concat();
        *matrix.last_mut().unwrap() = 1e-3;
        stage(store, self, &|_| Ok(Some(matrix.clone())), settings, &Importance::None)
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
        Ok((level < self.noise.len()).then(|| Arc::new(Self { level, ..self.clone() }) as _))
    }
}

impl Level for Lognormal {
    fn identity(&self) -> String {
        format!("{:?} {}", self.rates, self.noise[self.level])
    }

    fn cost(&self) -> f64 {
        100.0 * 2f64.powi(self.level as i32)
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        self.solves.fetch_add(outputs.len(), Relaxed);
        for (y, value) in inputs.chunks(self.rates.len()).zip(outputs) {
            let exponent: f64 = y.iter().zip(&self.rates).map(|(y, rate)| y * rate).sum();
            *value = exponent.exp() + self.noise[self.level] * y[y.len() - 1];
        }
        Ok(())
    }
}

const RATES: [f64; 5] = [0.2, -0.7, 0.1, 0.4, 0.0];
const SMOOTH: [f64; 4] = [8e-3, 4e-3, 2e-3, 1e-3];

fn settings(control: ControlKind, rank: usize) -> Settings {
    Settings::new(control, rank, PointKind::Random)
}

#[test]
fn each_control_has_the_mean_of_the_directions_that_it_keeps() {
    use ControlKind::{Natural, Ranked, Svd};
    let model = Lognormal::new(&RATES, &SMOOTH);
    // E[exp(a·P y)] = exp(|P a|² / 2).
    for (kind, rank, square) in [(Svd, 1, 0.7), (Natural, 2, 0.53), (Ranked, 2, 0.65), (Natural, 99, 0.7)] {
        let choice = model.choose(&Store::disabled(), &settings(kind, rank)).unwrap();
        assert_eq!(choice.kind, kind);
        let control = choice.control.unwrap();
        for refinement in 0..=4 {
            let mean = control.mean(refinement).unwrap().unwrap();
            let error = (mean.values[0] - f64::exp(square / 2.0)).abs();
            assert!(error <= mean.errors[0], "{kind:?}, refinement {refinement}: {error} against {mean:?}");
            assert!(refinement < 4 || mean.errors[0] < 1e-5, "{kind:?}: {mean:?}");
        }
    }
}

#[test]
fn work_factors_are_those_of_the_best_sample_sizes() {
    assert_eq!(work_factor(4.0, 9.0, 1.0), 6.0);
    assert!((work_factor(27.0, 8.0, 2.0) - 12.0).abs() < 1e-12);
}

#[test]
fn a_level_is_dropped_if_it_says_little_about_the_next() {
    for points in [PointKind::Random, PointKind::Sobol] {
        let settings = Settings::new(ControlKind::None, 2, points);
        let first = |noise: &[f64]| Lognormal::new(&RATES, noise).choose(&Store::disabled(), &settings).unwrap();
        assert_eq!(first(&SMOOTH).first_level, 0);
        assert_eq!(first(&[50.0, 20.0, 2e-3, 1e-3, 0.0]).first_level, 2);
        assert_eq!(first(&[50.0, 0.0]).first_level, 0, "a difference must remain");
    }
}

#[test]
fn a_control_moves_the_first_level_up_unless_that_is_forbidden() {
    // The control leaves only the noise, so the coarse levels have nothing to offer.
    let model = Lognormal::new(&RATES, &[0.1, 0.02, 1e-3, 1e-3, 1e-3]);
    let first = |settings| model.choose(&Store::disabled(), &settings).unwrap().first_level;
    assert_eq!(first(settings(ControlKind::None, 1)), 0);
    assert_eq!(first(settings(ControlKind::Svd, 1)), 2);
    assert_eq!(first(Settings { choose_first_level: false, ..settings(ControlKind::Svd, 1) }), 0);
}

#[test]
fn auto_takes_the_control_only_where_it_pays() {
    let kind = |noise: &[f64]| {
        Lognormal::new(&RATES, noise).choose(&Store::disabled(), &settings(ControlKind::Auto, 1)).unwrap().kind
    };
    assert_eq!(kind(&SMOOTH), ControlKind::Svd);
    assert_eq!(kind(&[10.0; 3]), ControlKind::None);
}

#[test]
fn a_second_choice_solves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let model = Lognormal::new(&RATES, &SMOOTH);
    let store = Store::open(folder.path()).unwrap();
    let mean = |store| model.choose(store, &settings(ControlKind::Auto, 1)).unwrap().control.unwrap().mean(3).unwrap();
    let first = mean(&store);
    let solves = model.solves.load(Relaxed);
    assert_eq!((mean(&store.to_read_only()), model.solves.load(Relaxed)), (first, solves));
}

#[test]
fn controls_that_cannot_be_had_say_why() {
    let model = Lognormal::new(&RATES, &SMOOTH);
    let store = Store::disabled();
    let without_matrix = |kind| stage(&store, &model, &|_| Ok(None), &settings(kind, 2), &Importance::None);
    assert!(without_matrix(ControlKind::Svd).err().unwrap().to_string().contains("needs the field's matrix"));
    assert_eq!(without_matrix(ControlKind::Auto).unwrap().kind, ControlKind::None);

    let wide = Lognormal::new(&[0.01; 2500], &[0.0]).choose(&store, &settings(ControlKind::Natural, 2500));
    assert!(wide.err().unwrap().to_string().contains("lower estimator.control_rank"));
}
