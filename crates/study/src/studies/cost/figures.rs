//! The cost study's figures and tables.

use report::{Axis, Cell, Plot, Series, Table};
use sampler::PointKind;
use sampler::evaluation::SECONDS_PER_WORK;

use super::measure::{Cost, Forecast, MethodCost};
use crate::document::{Document, Findings, rate, rough, tolerance};
use crate::lab::runs::{Run, Variant};
use crate::subject::Family;

/// The label of an axis of work.
const WORK: &str = "work (about seconds)";

impl MethodCost {
    fn name(&self) -> String {
        format!("{}, {}", self.variant.name(), self.family)
    }

    /// A colour per hierarchy, dashed with the control.
    fn series(&self, points: impl IntoIterator<Item = [f64; 2]>) -> Series {
        let control = if self.variant.is_controlled() { ", control" } else { "" };
        let series = match self.variant == Variant::DEFAULT {
            true => Series::line("our default", points).style(2),
            false => Series::line(format!("{}{control}", self.family), points)
                .style(usize::from(self.family == Family::Uniform)),
        };
        if self.variant.is_controlled() { series.dashed() } else { series }
    }

    /// Pairs of a tolerance and the work of its run's samples.
    fn online(&self) -> impl Iterator<Item = [f64; 2]> {
        self.runs.runs.iter().map(|run| [run.tolerance, SECONDS_PER_WORK * run.work])
    }

    /// Pairs of a tolerance and the work of its run's pilots, sparse grid and meshes.
    fn offline(&self) -> impl Iterator<Item = [f64; 2]> {
        let work = |(run, meshes): (&Run, &f64)| {
            [run.tolerance, self.pilot_work + SECONDS_PER_WORK * run.quadrature_work + meshes]
        };
        self.runs.runs.iter().zip(&self.mesh_work).map(work)
    }
}

fn against_tolerance(title: &str, label: &str) -> Plot {
    Plot::new(Axis::log2("tolerance TOL"), Axis::log(label)).title(title)
}

impl Cost {
    fn with_points(&self, points: PointKind) -> impl Iterator<Item = &MethodCost> {
        self.methods.iter().filter(move |of| of.variant.points == points)
    }

    fn draw_forecasts(&self, document: &mut Document, points: PointKind, name: &str) {
        let plot = |label: &str, value: fn(&Forecast) -> f64| {
            let series = |of: &MethodCost| of.series(of.forecasts.iter().map(|at| [at.tolerance, value(at)]));
            self.with_points(points).map(series).fold(against_tolerance(name, label), Plot::series)
        };
        let (slope, label, formula) = match points {
            PointKind::Random => (-2.0, "TOL⁻²", "√(VₖCₖ)"),
            _ => (-1.25, "slope −2/λ", "Vₖ^(1/(λ+1)) Cₖ^(λ/(λ+1)) with λ = 1.6"),
        };
        let stem = name.to_lowercase();
        let figures = [
            (format!("{stem}-cost"), plot(WORK, |at| at.work).slope(slope, label).svg()),
            (format!("{stem}-factor"), plot("cost factor", |at| at.factor).svg()),
        ];
        let caption = "The work forecast from each level's variance, and the same without its power of TOL. A curve \
                       ends where the bias of the finest measured level is too large.";
        document.figures(figures, caption);

        let levels = self.with_points(points).map(|of| of.first_level + of.factors.len()).max().unwrap_or(0);
        let mut table = Table::new(["k".to_owned()].into_iter().chain((0..levels).map(|k| k.to_string())));
        for of in self.with_points(points) {
            let discarded = (0..of.first_level).map(|_| Cell::Number(f64::NAN, 2));
            let factors = of.factors.iter().map(|&factor| Cell::Number(1e3 * factor, 2));
            table.push([of.name().into()].into_iter().chain(discarded).chain(factors));
        }
        document.table(&stem, &table, &format!("1000 times {formula}, for C in seconds. A dash is a discarded level."));
    }

    fn draw_runs(&self, document: &mut Document) {
        let figure = |(points, name): (PointKind, &str)| {
            let series = self.with_points(points).map(|of| of.series(of.online()));
            let plot = series.fold(against_tolerance(name, WORK), Plot::series).slope(-2.0, "TOL⁻²");
            (format!("{}-runs", name.to_lowercase()), plot.slope(-1.0, "TOL⁻¹").svg())
        };
        let caption =
            "The work of the samples in whole runs, with 8 replicates and sample sizes that are powers of two.";
        document.figures([(PointKind::Random, "MLMC"), (PointKind::Sobol, "MLQMC")].map(figure), caption);
    }

    fn draw_offline_work(&self, document: &mut Document) {
        let family = self.methods[0].family;
        let compared = self.of(family, PointKind::Sobol, true).into_iter().chain(self.methods.last());
        let mut plot = against_tolerance(&format!("{family} levels"), WORK);
        for (style, of) in [0, 2].into_iter().zip(compared) {
            let name = of.variant.name();
            plot = plot.series(Series::line(format!("{name}: samples"), of.online()).style(style));
            plot = plot.series(Series::line(format!("{name}: offline"), of.offline()).style(style).dashed());
        }
        let caption = "Offline work beside that of the samples: pilots, the control's sparse grid, and a primal and a \
                       dual solve per mesh. The last is a lower bound, and the field's eigenproblem is not counted: \
                       `mlqmc run --json` gives the seconds of each stage.";
        document.figures([("offline", plot.svg())], caption);
    }

    fn tabulate_runs(&self, document: &mut Document) {
        let header = ["method", "tightest TOL", "samples", "pilots", "sparse grid", "meshes", "slope", "by unknowns"];
        let mut table = Table::new(header);
        for of in &self.methods {
            let Some((run, &meshes)) = of.runs.runs.last().zip(of.mesh_work.last()) else { continue };
            let work = [SECONDS_PER_WORK * run.work, of.pilot_work, SECONDS_PER_WORK * run.quadrature_work, meshes]
                .map(|w| Cell::Number(w, 2));
            let slopes = [of.runs.slope_by_work, of.runs.slope_by_unknowns].map(Cell::from);
            table.push([of.name().into(), run.tolerance.into()].into_iter().chain(work).chain(slopes));
        }
        document.table(
            "runs",
            &table,
            "The work of each method's last run, in seconds, and the slope of four runs at each of its last four \
             tolerances. Runs that lack a finer level are left out of that fit.",
        );
    }
}

impl Findings for Cost {
    fn sentences(&self) -> Vec<String> {
        let common = self.common_tolerance();
        let sentence = |of: &MethodCost| {
            let name = of.name();
            let slope = rate(of.runs.slope_by_work);
            let work = rough(of.forecast(common));
            format!("{name}: {work} s forecast at TOL = {}, slope {slope} in runs.", tolerance(common))
        };
        let capitalised = |text: String| text[..1].to_uppercase() + &text[1..];
        self.methods.iter().map(sentence).map(capitalised).collect()
    }

    fn draw(&self, document: &mut Document) {
        self.draw_forecasts(document, PointKind::Random, "MLMC");
        self.draw_forecasts(document, PointKind::Sobol, "MLQMC");
        self.draw_runs(document);
        self.draw_offline_work(document);
        self.tabulate_runs(document);
    }
}
