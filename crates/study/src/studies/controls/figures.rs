//! The figures and tables of the study of controls.

use cv_svd::{ControlKind, sparse_grid_nodes};
use report::{Axis, Cell, HeatMap, Palette, Plot, Series, Table};

use super::measure::{Control, Controls, Matrix, RULES, Rule, SvdGains};
use crate::document::{Document, Findings, rough};
use crate::lab::moments::Moments;
use crate::studies::plots::{against_points, per_level};

/// The plots of sparse grids reach this far to each side, just past the outermost node of the rules that are shown.
const NODE_RANGE: f64 = 5.6;

impl Matrix {
    fn draw(&self, document: &mut Document) {
        let largest = self.entries.iter().fold(0.0, |most, entry| entry.abs().max(most));
        let map = |entries: &[f64], title: String| {
            let ranges = [self.columns, entries.len() / self.columns].map(|count| [0.5, count as f64 + 0.5]);
            let [x, y] = ["input j", "quadrature point"].map(|label| Axis::linear(label).integers());
            let map = HeatMap::new(x, y, ranges[0], ranges[1], self.columns, entries, "entry").title(title);
            map.colours(Axis::linear("entry").range(-largest, largest)).palette(Palette::Diverging).svg()
        };
        let maps = [
            ("matrix", map(&self.entries, "A₀".to_owned())),
            ("matrix-low-rank", map(&self.projected, format!("rank {}", self.rank))),
        ];
        document.figures(maps, "The matrix from the inputs to log a at the quadrature points of level 0.");
        let shares = self.energy.iter().enumerate().map(|(j, &share)| [j as f64 + 1.0, share]);
        let plot = Plot::new(Axis::linear("rank").integers(), Axis::linear("share of the energy").including(1.0));
        let plot = plot.series(Series::line("", shares)).vertical(self.rank as f64, "the control");
        document.figures([("energy", plot.svg())], "The share of the squared singular values that a rank keeps.");
    }
}

impl Control {
    fn name(&self) -> String {
        match self.kind {
            ControlKind::Ranked => format!("type I, t = {}", self.rank),
            ControlKind::Natural => format!("type II, t = {}", self.rank),
            _ if self.weighted => format!("SVD, rank {}", self.rank),
            _ => format!("unweighted SVD, rank {}", self.rank),
        }
    }
}

impl Controls {
    fn draw_variances(&self, document: &mut Document) {
        let sobol = |moments: &Moments| moments.curve().collect::<Vec<_>>();
        let random = |moments: &Moments| moments.curve().map(|[n, _]| [n, moments.variance / n]).collect::<Vec<_>>();
        let figure = |title: &str, curve: &dyn Fn(&Moments) -> Vec<[f64; 2]>| {
            let mut plot = against_points().title(title).series(Series::line("no control", curve(&self.plain)));
            for (index, control) in self.controls.iter().enumerate() {
                let series = Series::line(control.name(), curve(&control.difference)).style(1 + index / 2);
                plot = plot.series(if index % 2 == 1 { series.dashed() } else { series });
            }
            plot.slope(-1.0, "N⁻¹")
        };
        let figures = [
            ("variance-qmc", figure("Sobol' points", &sobol).slope(-2.0, "N⁻²").svg()),
            ("variance-mc", figure("random points", &random).svg()),
        ];
        document.figures(figures, "Level 0 less its control. For random points this is one sample's variance over N.");
        let mut table = Table::new(["control", "gain in MC", "gain in QMC", "λ", "share of the energy", "inputs kept"]);
        for control in &self.controls {
            let numbers = [control.mc_gain, control.qmc_gain, control.difference.rate()].map(Cell::from);
            let inputs = control.inputs.iter().map(usize::to_string).collect::<Vec<_>>().join(" ");
            let energy = Cell::Number(control.energy.unwrap_or(f64::NAN), 4);
            table.push([control.name().into()].into_iter().chain(numbers).chain([energy, inputs.into()]));
        }
        let caption = "The plain variance over the controlled one. A control doubles the cost of a sample.";
        document.table("gains", &table, caption);
    }

    fn draw_levels(&self, document: &mut Document) {
        let column = |of: fn(&SvdGains) -> f64| self.levels.iter().map(move |at| [at.level as f64, of(at)]);
        let plot = per_level("gain in standard deviation")
            .series(Series::line("weighted rows", column(|at| at.weighted)))
            .series(Series::line("unweighted", column(|at| at.unweighted)).dashed());
        let caption = "The SVD control on each level. A row's weight is the root of |∂Q/∂ log a| at its point.";
        document.figures([("svd-levels", plot.svg())], caption);
        let mut table = Table::new(["k", "unknowns", "weighted rows", "unweighted"]);
        for &SvdGains { level, unknowns, weighted, unweighted } in &self.levels {
            table.push([level.into(), unknowns.into(), weighted.into(), unweighted.into()]);
        }
        document.table("svd-levels", &table, "The plain standard deviation over the controlled one.");
    }

    fn draw_rules(&self, document: &mut Document) {
        let column = |of: fn(&Rule) -> f64| self.rules.iter().map(move |rule| [rule.w as f64, of(rule)]);
        let plot = Plot::new(Axis::linear("Smolyak level w").integers(), Axis::log("relative error"))
            .series(Series::line("error", column(|rule| rule.error)))
            .series(Series::line("bound that is counted", column(|rule| rule.bound)).dashed());
        document.figures([("smolyak-error", plot.svg())], "The control's mean, against the deepest rule computed.");
        let nodes = |w| {
            let nodes = sparse_grid_nodes(2, w);
            let [x, y] = ["z₁", "z₂"].map(|label| Axis::linear(label).range(-NODE_RANGE, NODE_RANGE));
            let plot = Plot::new(x, y).size(260, 260).title(format!("w = {w}, {} nodes", nodes.len() / 2));
            (format!("nodes-{w}"), plot.series(Series::dots("", nodes.as_chunks().0.iter().copied())).svg())
        };
        document.figures(RULES.map(nodes), "Gauss–Hermite sparse grids for a control of rank 2.");
        let mut table = Table::new(["w", "nodes", "mean", "relative error", "bound"]);
        for Rule { w, nodes, mean, error, bound } in &self.rules {
            table.push([(*w).into(), (*nodes).into(), Cell::Number(*mean, 9), (*error).into(), (*bound).into()]);
        }
        document.table("smolyak", &table, "The rules for the control's mean.");
    }
}

impl Findings for Controls {
    fn sentences(&self) -> Vec<String> {
        let gain = |control: &Control| {
            let mc = rough(control.mc_gain);
            let qmc = rough(control.qmc_gain);
            format!("With {} the variance falls {mc} times for MC and {qmc} times for QMC.", control.name())
        };
        let energy = self.matrix.iter().map(|matrix| {
            let share = report::round::percent(matrix.energy[matrix.rank - 1]);
            format!("Rank {} keeps {share} of the energy of A₀.", matrix.rank)
        });
        self.controls.iter().map(gain).chain(energy).collect()
    }

    fn draw(&self, document: &mut Document) {
        self.draw_variances(document);
        if let Some(matrix) = &self.matrix {
            self.draw_levels(document);
            matrix.draw(document);
        }
        self.draw_rules(document);
    }
}
