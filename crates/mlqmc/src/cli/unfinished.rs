//! What a run says if `max_seconds` leaves no estimate at all.

use estimator::{ControlSummary, LevelSummary};
use mlqmc::{Error, Outcome, QuantityEstimate, Stage};
use serde::Serialize;

use super::text;

/// The stage at fault, and what makes it faster. Only a PDE has a field and meshes.
pub fn message(stage: Stage, is_pde: bool) -> String {
    let faster = match stage {
        Stage::Field => ", or give the field fewer `terms` or measurements",
        _ if is_pde => ", or make the first level cheaper: a simpler domain, or fewer `terms` or measurements",
        _ => ", or give the model a cheaper first level",
    };
    format!(
        "the time ran out in the stage `{stage}`, before there was an estimate\n  raise estimator.max_seconds{faster}\n  \
         what was finished is in the store"
    )
}

/// The outcome with all the fields of a result, so that a program can read it like any other.
pub fn json(outcome: &Outcome) -> Result<String, Error> {
    #[derive(Default, Serialize)]
    struct Empty<'a> {
        converged: bool,
        timed_out: bool,
        quantities: Vec<QuantityEstimate>,
        levels: Vec<LevelSummary>,
        control: Option<ControlSummary>,
        work: f64,
        #[serde(flatten)]
        outcome: Option<&'a Outcome>,
    }
    text::json(&Empty { timed_out: true, outcome: Some(outcome), ..Empty::default() })
}
