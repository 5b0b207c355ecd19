//! A problem that is mirrored, turned, moved or put into other units changes its answers only as it should.

use std::sync::LazyLock;

use serde_json::Value;

use super::checks::{each, run, run_in};
use crate::support::Sandbox;

/// `x ↦ shift + length · turn · x`, with an orthogonal `turn`, and new units for `a` and `u`.
#[derive(Clone, Copy)]
struct Motion {
    turn: [[f64; 2]; 2],
    length: f64,
    shift: [f64; 2],
    conductivity: f64,
    head: f64,
}

const REST: Motion =
    Motion { turn: [[1.0, 0.0], [0.0, 1.0]], length: 1.0, shift: [0.0; 2], conductivity: 1.0, head: 1.0 };

impl Motion {
    fn point(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|i| self.shift[i] + self.length * (self.turn[i][0] * x + self.turn[i][1] * y))
    }

    fn points(&self, points: &[[f64; 2]]) -> String {
        format!("{:?}", points.iter().map(|&point| self.point(point)).collect::<Vec<_>>())
    }

    /// The original coordinate along an axis, as an expression.
    fn original(&self, axis: usize) -> String {
        let [x, y] = self.shift;
        let [to_x, to_y] = self.turn.map(|row| row[axis] / self.length);
        format!("({to_x:e} * (x - {x:e}) + {to_y:e} * (y - {y:e}))")
    }

    /// A site with every kind of data. Its answers are given in the original units, each with its tolerance.
    fn answers(&self, sandbox: &Sandbox, field: &str) -> Vec<Answer> {
        let Self { length, conductivity, head, .. } = *self;
        let flow = conductivity * head;
        let log_a = conductivity.ln();
        let x = self.original(0);
        let problem = format!(
            "domain = {{polygon = {outline}, holes = [{hole}]}}
             equation.source = '{source:e} * (1 + {x})'
             zone = [{{polygon = {lens}, mean = {clay}}}]
             well = [{{at = {well:?}, rate = {rate:e}}}]
             boundary = [{{name = 'river', on = {river}, dirichlet = '{head:e} * (1 + 0.1 * {x})'}},
                         {{on = {hills}, neumann = {inflow:e}}},
                         {{on = 'hole 1', robin = {{conductance = {leakance:e}, value = {pond:e}}}}}]
             field = {{mean = {log_a}, {field}}}
             quantity = [{{name = 'flux', kind = 'flux', on = 'river'}}, {{name = 'head', kind = 'point', at = {gauge:?}}},
                         {{name = 'stored', kind = 'integral', weight = '{x}'}}]",
            outline = self.points(&[[0.0, 0.0], [3.0, 0.2], [3.3, 2.0], [0.4, 1.7]]),
            hole = self.points(&[[0.9, 0.8], [1.4, 0.9], [1.0, 1.3]]),
            lens = self.points(&[[1.8, -1.0], [2.4, 1.1], [1.9, 1.2]]),
            river = self.points(&[[0.0, 0.0], [1.5, 0.1]]),
            hills = self.points(&[[3.0, 0.2], [3.3, 2.0]]),
            well = self.point([2.7, 1.5]),
            gauge = self.point([1.7, 1.5]),
            source = 0.1 * flow / (length * length),
            clay = log_a - 2.0,
            rate = -0.3 * flow,
            inflow = 0.2 * flow / length,
            leakance = 2.0 * conductivity / length,
            pond = 2.0 * head,
        );
        in_units(&run_in(sandbox, &problem, 3e-3), &[flow, head, head * length * length])
    }

    /// The answers under an anisotropic kernel that is truncated and conditioned.
    fn with_kernel(&self) -> Vec<Answer> {
        let sandbox = Sandbox::new();
        let row = |(at, a): ([f64; 2], f64)| {
            let [x, y] = self.point(at);
            format!("{x:e},{y:e},{:e}\n", a * self.conductivity)
        };
        sandbox.write("cores.csv", format!("x,y,a\n{}", [([0.6, 0.4], 3.0), ([2.8, 1.0], 0.5)].map(row).concat()));
        let angle = self.turn[1][0].atan2(self.turn[0][0]).to_degrees();
        let lengths = [2.0, 1.2].map(|length| length * self.length);
        let kernel = "kernel = 'matern', smoothness = 2.5, variance = 0.4, terms = 8, measurements = 'cores.csv'";
        self.answers(&sandbox, &format!("{kernel}, length = {lengths:?}, angle = {angle}"))
    }

    fn with_modes(&self) -> Vec<Answer> {
        let [x, y] = [0, 1].map(|axis| self.original(axis));
        self.answers(&Sandbox::new(), &format!("modes = ['0.5 * sin({x})', '0.3 * {y}']"))
    }
}

/// A quantity's mean and its absolute tolerance, in the original units.
#[derive(Debug)]
struct Answer {
    mean: f64,
    tolerance: f64,
}

static AT_REST: LazyLock<Vec<Answer>> = LazyLock::new(|| REST.with_kernel());

fn in_units(result: &Value, units: &[f64]) -> Vec<Answer> {
    let answers = each(result, "mean").into_iter().zip(each(result, "tolerance"));
    answers
        .zip(units)
        .map(|((mean, tolerance), unit)| Answer { mean: mean / unit, tolerance: tolerance / unit })
        .collect()
}

#[track_caller]
fn assert_agree(moved: &[Answer], original: &[Answer]) {
    let agree = |(a, b): (&Answer, &Answer)| (a.mean - b.mean).abs() <= 3.0 * b.tolerance;
    assert!(moved.iter().zip(original).all(agree), "{moved:?} is not {original:?}");
}

#[test]
fn mirroring_changes_nothing() {
    assert_agree(&Motion { turn: [[-1.0, 0.0], [0.0, 1.0]], ..REST }.with_kernel(), &AT_REST);
}

#[test]
fn quarter_turn_changes_nothing() {
    assert_agree(&Motion { turn: [[0.0, -1.0], [1.0, 0.0]], ..REST }.with_kernel(), &AT_REST);
}

#[test]
fn any_turn_changes_nothing_without_a_truncated_kernel() {
    assert_agree(&Motion { turn: [[0.8, -0.6], [0.6, 0.8]], ..REST }.with_modes(), &REST.with_modes());
}

#[test]
fn map_coordinates_and_tight_rock_change_only_the_units() {
    let motion = Motion { length: 40.0, shift: [512_345.6, 5_412_345.6], conductivity: 1e-12, head: 1e5, ..REST };
    assert_agree(&motion.with_kernel(), &AT_REST);
}

#[test]
fn nanometres_and_large_conductivities_change_only_the_units() {
    assert_agree(&Motion { length: 1e-9, conductivity: 6e7, head: 1e-6, ..REST }.with_kernel(), &AT_REST);
}

#[test]
fn solid_with_its_axes_permuted_on_a_map_changes_only_the_units() {
    let answers = |axes: [usize; 3], length: f64, shift: f64, conductivity: f64| {
        let point = |at: [f64; 3]| axes.map(|axis| shift + length * at[axis]);
        let aabb = |min, max| [point(min), point(max)];
        let problem = format!(
            "domain.boxes = {:?}
             boundary = [{{on = {:?}, dirichlet = 1}}, {{name = 'drain', on = {:?}, dirichlet = 0}}]
             field = {{mean = {}, kernel = 'gaussian', length = {:?}, variance = 0.3, terms = 4}}
             quantity = [{{name = 'flux', kind = 'flux', on = 'drain'}}, {{name = 'head', kind = 'average', box = {:?}}}]",
            [aabb([0.0; 3], [2.0, 1.0, 1.0]), aabb([1.0, 0.0, 0.0], [2.0, 1.0, 2.0])],
            aabb([0.0; 3], [0.0, 1.0, 1.0]),
            aabb([1.0, 0.0, 2.0], [2.0, 1.0, 2.0]),
            conductivity.ln(),
            axes.map(|axis| length * [2.0, 1.5, 3.0][axis]),
            aabb([1.0, 0.0, 0.0], [2.0, 0.5, 1.0]),
        );
        in_units(&run(&problem, 1e-2), &[conductivity * length, 1.0])
    };
    assert_agree(&answers([2, 0, 1], 25.0, 3e6, 1e-12), &answers([0, 1, 2], 1.0, 0.0, 1.0));
}

#[test]
fn datum_of_the_heads_changes_no_flux() {
    let answers = |datum: f64| {
        let problem = format!(
            "domain.boxes = [[[0, 0], [2, 1]], [[1, 0], [2, 2]]]
             boundary = [{{on = 'left', dirichlet = {}}}, {{on = 'top', dirichlet = {datum}}}]
             field.modes = ['0.5 * x * y']
             quantity = [{{name = 'flux', kind = 'flux', on = 'top'}}]",
            datum + 0.5
        );
        in_units(&run(&problem, 1e-3), &[1.0])
    };
    assert_agree(&answers(1e7), &answers(0.0));
}
