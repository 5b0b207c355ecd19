//! A problem's settings in the stages' own types.

use cv_svd::ControlKind;
use estimator::{Request, Settings};
use problem::{Control, Importance, Points, Problem, Quantity, Selection};
use sampler::{ImportanceKind, PointKind, Tolerance};

pub(crate) fn importance(problem: &Problem) -> ImportanceKind {
    match problem.estimator.importance {
        Importance::Shift => ImportanceKind::Shift,
        Importance::Scale => ImportanceKind::Scale,
        Importance::None => ImportanceKind::None,
    }
}

pub(crate) fn control(problem: &Problem) -> cv_svd::Settings {
    let kind = match problem.estimator.control {
        Control::Auto => ControlKind::Auto,
        Control::Svd => ControlKind::Svd,
        Control::Ranked => ControlKind::Ranked,
        Control::Natural => ControlKind::Natural,
        Control::None => ControlKind::None,
    };
    let mut settings = cv_svd::Settings::new(kind, problem.estimator.control_rank, points(problem));
    settings.choose_first_level = problem.mesh.selection == Selection::Fixed;
    settings
}

/// The explicit kinds of control are the paper's, on the first level alone.
pub(crate) fn fits_polynomials(problem: &Problem) -> bool {
    problem.estimator.control == Control::Auto
}

pub(crate) fn estimator(problem: &Problem, quantities: &[Quantity]) -> Settings {
    let request = |quantity: &Quantity| {
        Request::new(&quantity.name, Tolerance::new(quantity.tolerance.absolute, quantity.tolerance.relative))
            .with_distribution(quantity.quantiles.clone(), quantity.exceeds.clone())
            .with_distribution_tolerance(quantity.distribution_tolerance.unwrap_or(Request::DISTRIBUTION_TOLERANCE))
    };
    let mut settings = Settings::new(quantities.iter().map(request).collect());
    settings.points = points(problem);
    settings.replicates = problem.estimator.replicates;
    settings.seed = problem.estimator.seed;
    settings.max_seconds = problem.estimator.max_seconds;
    settings
}

pub(crate) fn tolerances(settings: &Settings) -> Vec<Tolerance> {
    settings.quantities.iter().map(|request| request.tolerance).collect()
}

fn points(problem: &Problem) -> PointKind {
    match problem.estimator.points {
        Points::Sobol => PointKind::Sobol,
        Points::Random => PointKind::Random,
    }
}
