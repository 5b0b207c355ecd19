use artifact::Store;
use sampler::{Importance, ImportanceKind, Model, PointKind, Points, Sampler, Series, Term, Tolerance};

use crate::{Formula, mean};

fn chosen(model: &Formula, kind: ImportanceKind) -> Importance {
    let tolerances = vec![Tolerance::relative(1e-3); model.quantities()];
    Sampler::new(model, &Store::disabled()).importance(kind, &tolerances).unwrap().value
}

fn log_linear() -> Formula {
    Formula::new(3, 1, |y, q| q[0] = (0.8 * y[0] - 0.3 * y[1]).exp())
}

#[test]
fn the_shift_of_a_log_linear_quantity_is_its_gradient() {
    let Importance::Shift { shift, .. } = chosen(&log_linear(), ImportanceKind::Shift) else { panic!("no shift") };
    assert!(shift.iter().zip([0.8, -0.3, 0.0]).all(|(found, exact)| (found - exact).abs() < 1e-9), "{shift:?}");
}

#[test]
fn a_quantity_that_is_zero_gets_no_shift() {
    assert_eq!(chosen(&Formula::new(2, 1, |_, q| q[0] = 0.0), ImportanceKind::Shift), Importance::None);
}

#[test]
fn an_odd_quantity_is_not_shifted_but_widened_along_its_own_axis() {
    // For Q = y the second moment is α / (2 − α⁻²)^(3/2), which is least at α = √2.
    let importance = chosen(&Formula::new(2, 1, |y, q| q[0] = y[0]), ImportanceKind::Shift);
    let Importance::Shift { shift, factors, .. } = importance else { panic!("no widening") };
    assert!(
        shift == [0.0, 0.0] && (factors[0] - 2f64.sqrt()).abs() < 0.02 && factors[1] == 1.0,
        "{shift:?} {factors:?}"
    );
}

#[test]
fn the_weight_controls_a_quantity_that_hardly_varies() {
    let model = Formula::new(2, 2, |y, q| q.copy_from_slice(&[(0.8 * y[0]).exp(), 100.0 + y[1]]));
    let importance = chosen(&model, ImportanceKind::Shift);
    assert!(!importance.weight_controls(0) && importance.weight_controls(1), "{importance:?}");
}

#[test]
fn the_scale_factor_minimises_the_second_moment() {
    // For exp(b y) that moment is α / √s · exp(2 b² / s), with s = 2 − α⁻².
    let log_moment = |alpha: f64| (alpha / (2.0 - alpha.powi(-2)).sqrt()).ln() + 0.5 / (2.0 - alpha.powi(-2));
    let best = (1000..3000).map(|step| f64::from(step) / 1e3).min_by(|&a, &b| log_moment(a).total_cmp(&log_moment(b)));
    let model = Formula::new(2, 1, |y, q| q[0] = (0.5 * y[0]).exp());
    let Importance::Scale { factors } = chosen(&model, ImportanceKind::Scale) else { panic!("no scaling") };
    assert!((factors[0] - best.unwrap()).abs() < 0.02 && factors[1] < 1.02, "{factors:?} against {best:?}");
}

#[test]
fn every_change_of_measure_keeps_the_mean() {
    let model = log_linear();
    let store = Store::disabled();
    let scale = Importance::Scale { factors: vec![1.4, 1.1, 1.0] };
    let both = Importance::Shift { shift: vec![0.5, 0.2, -0.1], factors: vec![1.0, 1.3, 1.1], weight_controls: vec![] };
    for importance in [Importance::None, Importance::shift(vec![0.5, 0.2, -0.1]), scale, both] {
        let mut y = [0.3, -1.0, 2.0];
        let mut weight = [0.0];
        importance.apply(&mut y, &mut weight);
        assert!((importance.weight_at(&y) / weight[0] - 1.0).abs() < 1e-14);

        let series = Series::new(Term::single(0), Points::new(PointKind::Sobol, 1, 0, 4), importance);
        let block = Sampler::new(&model, &store).samples(&[(series, 8192)]).unwrap().remove(0);
        let error = mean(block.replicate_means(0, 8192)) / (2.0 * 0.365f64.exp()) - 1.0;
        assert!(error.abs() < 1e-3, "{error}");
    }
}

#[test]
fn tightening_all_tolerances_alike_keeps_the_pilot() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let model = Formula::new(2, 2, |y, q| q.copy_from_slice(&[y[0].exp(), y[1].exp()]));
    let is_cached = |tolerances: [f64; 2]| {
        Sampler::new(&model, &store)
            .importance(ImportanceKind::Shift, &tolerances.map(Tolerance::relative))
            .unwrap()
            .cached
    };
    assert_eq!([[1e-2, 3e-2], [1e-5, 3e-5], [1e-2, 1e-2]].map(is_cached), [false, true, false]);
}

#[test]
fn a_rare_part_of_the_mean_gets_a_gaussian_of_its_own() {
    let model = Formula::new(3, 1, |y, q| q[0] = y[1].exp() + (3.0 * y[2] - 9.0).exp());
    let importance = chosen(&model, ImportanceKind::Shift);
    let components = importance.mixture().expect("no mixture").components();
    assert!(components[1..].iter().any(|component| (component.shift[2] - 3.0).abs() < 1.5), "{components:?}");

    // The weights undo the mixture, and a few thousand samples find the rare part's mean.
    let mut rows = vec![0.0; 3 * 8192];
    let mut weights = vec![0.0; 8192];
    importance.fill(&Points::new(PointKind::Sobol, 1, 0, 1), 0, 3, &mut rows);
    importance.apply(&mut rows, &mut weights);
    assert!((mean(weights.iter().copied()) - 1.0).abs() < 0.01);
    let rare = mean(rows.chunks(3).zip(&weights).map(|(y, weight)| weight * (3.0 * y[2] - 9.0).exp()));
    assert!((rare / (-4.5f64).exp() - 1.0).abs() < 0.03, "{rare}");
}
