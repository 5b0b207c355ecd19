//! Draws against the kernels' formulas and the kriging equations.

mod conditioning;
mod covariance;
mod readers;

use field_lattice::{Reader, Sample, WholeField};
use problem::{Point, ProblemFile, Source};
use sampler::{PointKind, Points};

const SQUARE: &str = "[[0, 0], [1, 1]]";
const CUBE: &str = "[[0, 0, 0], [1, 1, 1]]";

/// The field of some keys of a problem file, which may name the table `data.csv`.
fn field(corners: &str, keys: &str, data: &str) -> WholeField {
    let text = format!(
        "domain.box = {corners}\nboundary = [{{ on = 'all', dirichlet = 0 }}]\nquantity = [{{ name = 'q', kind = 'integral' }}]\n{keys}"
    );
    let sources = [Source::new("test.toml", text), Source::new("data.csv", data)];
    let file = ProblemFile::from_sources(&sources, &[]).unwrap_or_else(|error| panic!("{error}"));
    WholeField::build(file.problem.pde().unwrap()).unwrap()
}

/// Independent whole draws at a reader's points.
fn draws(field: &WholeField, reader: &Reader, count: usize) -> Vec<Vec<f64>> {
    let points = Points::new(PointKind::Random, 1, 0, 1);
    let mut inputs = vec![0.0; count * field.inputs()];
    points.fill(0, field.inputs(), &mut inputs);
    let sample = |(number, inputs)| Sample { inputs, tail: Some(points.tail(number)) };
    reader.draws(&(0..).zip(inputs.chunks(field.inputs())).map(sample).collect::<Vec<_>>())
}

fn in_unit_0(points: &[Point]) -> Vec<(usize, Point)> {
    points.iter().map(|&at| (0, at)).collect()
}

/// The mean of some independent values, and its standard error.
fn mean_and_error(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.collect();
    let count = values.len() as f64;
    (values.iter().sum::<f64>() / count, (sampler::sums::variance(&values) / count).sqrt())
}
