//! The progress bar of a run.

use estimator::Activity;
use indicatif::{ProgressBar, ProgressStyle};
use mlqmc::{Observer, Progress, Stage};
use report::round::significant;

/// The bar's resolution.
const STEPS: u64 = 1000;

/// Shows the stage, and within `estimate` how far the current round of samples has come.
pub struct Bar(pub ProgressBar);

impl Bar {
    pub fn begin(&self, stage: Stage) {
        if self.0.is_hidden() {
            return;
        }
        self.0.set_style(if stage == Stage::Estimate { bar_style() } else { spinner_style() });
        self.0.set_length(STEPS);
        self.0.set_message(stage.name());
    }
}

impl Observer for Bar {
    fn progress(&self, progress: &Progress) {
        if self.0.is_hidden() {
            return;
        }
        let level = progress.level;
        let activity = match progress.activity {
            Activity::Refining => format!("building level {level}"),
            Activity::Distribution => "sampling for the distributions".to_owned(),
            _ => format!("sampling up to level {level}"),
        };
        let error = progress.error.map(|error| format!(", error {} × tolerance", significant(error, 2)));
        self.0.set_position((STEPS as f64 * progress.work / progress.planned_work) as u64);
        self.0.set_message(activity + &error.unwrap_or_default());
    }
}

pub fn spinner_style() -> ProgressStyle {
    style("{spinner} {elapsed:>3} {wide_msg}")
}

fn bar_style() -> ProgressStyle {
    style("{spinner} {elapsed:>3} estimate [{bar:20}] {wide_msg}").progress_chars("=> ")
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}
