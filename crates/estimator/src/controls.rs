//! Which term gets a polynomial control, and from how large a pilot.

use crate::allocation::allocate;
use crate::levels::Levels;
use crate::quantity::{Aim, candidates};
use crate::session::Session;
use crate::term::SampledTerm;

/// A control that lowers a standard error by this factor promises that a larger pilot, or the next term's, pays too.
const PROMISING_GAIN: f64 = 1.5;
/// Fitting may take these shares of the work that a term's further samples would: if its control, or else that of the
/// term before, is promising; if neither has been tried; and if it has disappointed.
const PROMISING_SHARE: f64 = 0.5;
const UNTRIED_SHARE: f64 = 0.1;
const DISAPPOINTED_SHARE: f64 = 0.03;

/// Work to be spent on a control.
pub(crate) struct Investment {
    /// The term's position in the sum.
    pub(crate) term: usize,
    /// How often its pilot doubles.
    pub(crate) fits: usize,
}

/// The first term whose samples, on the way to these `aims`, take so much work that a control or a better one may pay.
pub(crate) fn investment(session: &Session, levels: &Levels, aims: &[Aim]) -> Option<Investment> {
    let planned = allocate(session.settings.points, &candidates(levels, aims)).points;
    let mut is_promising = None;
    for (position, (term, points)) in levels.terms.iter().zip(planned).enumerate() {
        is_promising = promises(term).or(is_promising);
        let share = match is_promising {
            Some(true) => PROMISING_SHARE,
            None => UNTRIED_SHARE,
            Some(false) => DISAPPOINTED_SHARE,
        };
        let budget = share * ((points - term.points()) * term.replicates()) as f64 * term.cost();
        let affordable = term.affordable_fits(budget);
        if affordable > 0 {
            // A control that works lowers the budget, so its pilot grows a step at a time.
            let has_disappointed = promises(term) == Some(false);
            return Some(Investment { term: position, fits: if has_disappointed { affordable } else { 1 } });
        }
    }
    None
}

/// Whether the term's control is promising, if it has been tried.
fn promises(term: &SampledTerm) -> Option<bool> {
    let gains = (0..term.tallies.len()).filter_map(|quantity| term.gain(quantity));
    (term.training.size() > 0).then(|| gains.fold(0.0, f64::max) >= PROMISING_GAIN)
}
