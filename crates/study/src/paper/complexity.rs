//! The table of complexities, in two and three dimensions, with the slopes of whole runs.

use report::{Axis, Cell, Plot, Series, Table};
use sampler::PointKind;
use serde::Serialize;

use crate::document::{Document, Findings, rate, rough, tolerance};
use crate::error::Result;
use crate::lab::context::Lab;
use crate::lab::runs::Variant;
use crate::studies::cost::sweep::ToleranceSweep;
use crate::studies::rates::Rates;
use crate::subject::{Family, Subject};

#[derive(Serialize)]
pub(super) struct Complexity {
    pub(super) rows: Vec<Row>,
}

/// One hierarchy in one dimension. Slopes are the exponents in `cost ∝ TOL^slope`.
#[derive(Serialize)]
pub(super) struct Row {
    pub(super) dimension: usize,
    pub(super) family: Family,
    /// What the paper's table gives, with `λ → 2`.
    pub(super) stated: f64,
    /// What the paper's theorem gives for the measured α, β, λ and χ by unknowns.
    pub(super) from_rates: f64,
    /// MLQMC with the control.
    pub(super) controlled: ToleranceSweep,
    default: ToleranceSweep,
}

/// The rows of one dimension. `lambda` is the rate measured in 2-D, which serves for both.
pub(super) fn rows(lab: &Lab, dimension: usize, subject: &Subject, rates: &Rates, lambda: f64) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (experiment, rates) in lab.all(subject)?.iter().zip(&rates.hierarchies) {
        let excess = (lambda * rates.chi_by_unknowns - rates.beta).max(0.0);
        rows.push(Row {
            dimension,
            family: experiment.family(),
            stated: -(dimension as f64) / if experiment.family() == Family::Uniform { 1.0 } else { 2.0 },
            from_rates: -2.0 / lambda - excess / (rates.alpha * lambda),
            controlled: ToleranceSweep::measure(
                experiment,
                Variant::new(PointKind::Sobol, experiment.best_control()?),
            )?,
            default: ToleranceSweep::measure(experiment, Variant::DEFAULT)?,
        });
    }
    Ok(rows)
}

impl Row {
    fn sweeps(&self) -> [(&str, &ToleranceSweep); 2] {
        [("with control", &self.controlled), ("our default", &self.default)]
    }
}

impl Findings for Complexity {
    fn sentences(&self) -> Vec<String> {
        let sentence = |row: &Row| {
            let slope = rate(row.controlled.slope_by_unknowns);
            format!("In {}-D the cost on {} meshes has the slope {slope}.", row.dimension, row.family)
        };
        self.rows.iter().map(sentence).collect()
    }

    fn draw(&self, document: &mut Document) {
        let figure = |rows: &[Row]| {
            let title = format!("{}-D", rows[0].dimension);
            let mut plot = Plot::new(Axis::log2("tolerance TOL"), Axis::log("unknowns of all samples")).title(&title);
            for (style, row) in rows.iter().enumerate() {
                let [controlled, default] = row.sweeps().map(|(name, sweep)| {
                    let points = sweep.runs.iter().map(|run| [run.tolerance, run.unknowns]);
                    Series::line(format!("{}, {name}", row.family), points).style(style)
                });
                plot = plot
                    .series(controlled.dashed())
                    .series(default)
                    .slope(row.stated, format!("slope {}", rough(row.stated)));
            }
            (format!("cost-{}d", rows[0].dimension), plot.svg())
        };
        let caption = "Whole MLQMC runs, costed as if the solver were linear. The reference slopes are the paper's.";
        document.figures(self.rows.chunk_by(|a, b| a.dimension == b.dimension).map(figure), caption);

        let header = ["d", "meshes", "method", "paper", "from the rates", "by unknowns", "by work", "fitted on TOL"];
        let mut table = Table::new(header);
        for row in &self.rows {
            for (name, sweep) in row.sweeps() {
                let labels = [row.dimension.into(), row.family.to_string().into(), name.into()];
                let slopes = [row.stated, row.from_rates, sweep.slope_by_unknowns, sweep.slope_by_work].map(Cell::from);
                let range = sweep.fitted_range.map(tolerance).join(" to ");
                table.push(labels.into_iter().chain(slopes).chain([range.into()]));
            }
        }
        let caption = "The exponent of TOL in the cost: as stated, from the theorem with measured rates, and in runs.";
        document.table("slopes", &table, caption);
    }
}
