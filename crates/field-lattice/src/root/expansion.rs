//! From the root's waves to its modes.

use field_kl::dense::{self, Eigen, Matrix};
use problem::Fault;

use super::modes::{Class, Functions, Root, last_node};
use super::waves::Waves;
use crate::lattice::spline::{self, sinc};
use crate::octaves::pyramid::Pyramid;

/// Each truncation may lose this much variance, or this share of the bands', whose filters are no better.
const LEAST_LOSS: f64 = 1e-11;
const LOSS_SHARE: f64 = 2e-6;
/// An eigenvalue below this share of the largest is rounding error.
const ROUNDING: f64 = 1e-14;

/// One function along an axis.
struct Function {
    variance: f64,
    is_odd: bool,
    /// Its mean product with the cosine or the sine of each wavenumber.
    overlaps: Vec<f64>,
    /// Its spline coefficient at each node.
    coefficients: Vec<f64>,
}

/// The modes of a structure's root.
pub(crate) fn expand(pyramid: &Pyramid) -> Result<Root, Fault> {
    let waves = Waves::new(pyramid);
    let loss = LEAST_LOSS.max(LOSS_SHARE * pyramid.share_beyond(0));
    let half_widths = &pyramid.frame.half_widths[..pyramid.frame.dimension];
    let along = |(axis, &half_width): (usize, &f64)| functions(&waves, axis, half_width, loss);
    let axes = half_widths.iter().enumerate().map(along).collect::<Result<Vec<_>, _>>()?;
    let covariance = Covariance::new(&waves, &axes);

    let mut products = vec![[0; 3]];
    for (axis, functions) in axes.iter().enumerate() {
        let with = |index: u16| {
            products.iter().map(move |&others| std::array::from_fn(|i| if i == axis { index } else { others[i] }))
        };
        products = (0..functions.len() as u16).flat_map(with).collect();
    }
    products.sort_by(|&a, &b| covariance.between(b, b).total_cmp(&covariance.between(a, a)));
    let variances: Vec<f64> = products.iter().map(|&product| covariance.between(product, product)).collect();
    products.truncate(fewest(&variances, loss));

    let parity = |product: &[u16; 3]| -> Vec<bool> {
        axes.iter().zip(product).map(|(axis, &i)| axis[usize::from(i)].is_odd).collect()
    };
    products.sort_by_cached_key(parity);
    let class = |products: &[[u16; 3]]| class(&covariance, products, loss / f64::from(1 << axes.len()));
    let classes = products.chunk_by(|a, b| parity(a) == parity(b)).map(class).collect::<Result<Vec<_>, _>>()?;

    let kept: f64 = classes.iter().flat_map(|class| &class.variances).sum();
    let wanted = 1.0 - pyramid.variance_beyond(0) / pyramid.variance;
    let axes = axes.iter().zip(half_widths).map(|(functions, &half_width)| tabulated(functions, half_width)).collect();
    Ok(Root { axes, classes, defect: (wanted - kept).abs() + waves.ripple() + pyramid.frame.flat_loss })
}

/// The fewest of some falling variances that leave at most `loss`, but at least one.
pub(crate) fn fewest(variances: &[f64], loss: f64) -> usize {
    let rests = variances.iter().rev().scan(0.0, |rest, variance| {
        *rest += variance;
        Some(*rest)
    });
    (variances.len() - rests.take_while(|&rest| rest <= loss).count()).max(1).min(variances.len())
}

/// The modes of the root on a line along an axis, largest first.
fn functions(waves: &Waves, axis: usize, half_width: f64, loss: f64) -> Result<Vec<Function>, Fault> {
    let wavenumbers = &waves.wavenumbers[axis];
    let count = wavenumbers.len();
    let amplitudes: Vec<f64> = waves.marginal(axis).into_iter().map(f64::sqrt).collect();
    let last = last_node(half_width);
    let mut functions = Vec::new();
    for is_odd in [false, true] {
        let sign = if is_odd { -1.0 } else { 1.0 };
        let overlap = |k: f64, l: f64| 0.5 * (sinc((k - l) * half_width) + sign * sinc((k + l) * half_width));
        let overlaps = Matrix::from_fn(count, count, |i, j| overlap(wavenumbers[i], wavenumbers[j]) * amplitudes[j]);
        let Eigen { values, vectors } =
            dense::eigen(&Matrix::from_fn(count, count, |i, j| amplitudes[i] * overlaps[(i, j)]))?;
        let coefficient = |node: usize, wave: usize| {
            let phase = wavenumbers[wave] * (node as i64 - last) as f64;
            amplitudes[wave] * if is_odd { phase.sin() } else { phase.cos() } / spline::transform(wavenumbers[wave])
        };
        let at_nodes = Matrix::from_fn(2 * last as usize + 1, count, coefficient);
        let [overlaps, at_nodes] = [overlaps, at_nodes].map(|map| dense::product(map.as_ref(), vectors.as_ref()));
        for (index, &variance) in values.iter().enumerate().filter(|(_, variance)| **variance > 0.0) {
            // The sign is that at the upper end of the box, so that it does not depend on rounding.
            let scale = (1.0 / variance.sqrt())
                .copysign(at_nodes[((last + half_width as i64) as usize + usize::from(is_odd), index)]);
            let column = |matrix: &Matrix| matrix.col_as_slice(index).iter().map(|entry| scale * entry).collect();
            functions.push(Function { variance, is_odd, overlaps: column(&overlaps), coefficients: column(&at_nodes) });
        }
    }
    functions.sort_by(|a, b| b.variance.total_cmp(&a.variance));
    let variances: Vec<f64> = functions.iter().map(|function| function.variance).collect();
    functions.truncate(fewest(&variances, loss.max(ROUNDING * variances.iter().sum::<f64>())));
    Ok(functions)
}

fn tabulated(functions: &[Function], half_width: f64) -> Functions {
    let last_node = last_node(half_width);
    let at_node = |node: usize| functions.iter().map(move |function| function.coefficients[node]);
    Functions {
        variances: functions.iter().map(|function| function.variance).collect(),
        last_node,
        coefficients: (0..=2 * last_node as usize).flat_map(at_node).collect(),
    }
}

/// The covariance of the weights of the functions' products.
struct Covariance {
    /// For each axis and each two functions of one parity, their pair's share of an entry's position.
    positions: Vec<Vec<Vec<usize>>>,
    entries: Vec<f64>,
}

impl Covariance {
    fn new(waves: &Waves, axes: &[Vec<Function>]) -> Self {
        let mut entries = waves.variances.clone();
        let mut positions = Vec::new();
        let mut stride = 1;
        for (functions, wavenumbers) in axes.iter().zip(&waves.wavenumbers) {
            let mut pairs = Vec::new();
            let mut own = vec![vec![0; functions.len()]; functions.len()];
            for (a, first) in functions.iter().enumerate() {
                for (b, second) in
                    functions[..=a].iter().enumerate().filter(|(_, second)| second.is_odd == first.is_odd)
                {
                    own[a][b] = stride * pairs.len();
                    own[b][a] = stride * pairs.len();
                    pairs.push((first, second));
                }
            }
            let product = |wave: usize, pair: usize| pairs[pair].0.overlaps[wave] * pairs[pair].1.overlaps[wave];
            entries = dense::contract(&entries, &Matrix::from_fn(wavenumbers.len(), pairs.len(), product));
            stride *= pairs.len();
            positions.push(own);
        }
        Self { positions, entries }
    }

    /// The entry for two products of the same parity.
    fn between(&self, first: [u16; 3], second: [u16; 3]) -> f64 {
        let part = |(axis, positions): (usize, &Vec<Vec<usize>>)| {
            positions[usize::from(first[axis])][usize::from(second[axis])]
        };
        self.entries[self.positions.iter().enumerate().map(part).sum::<usize>()]
    }
}

/// The modes among products of one parity.
fn class(covariance: &Covariance, products: &[[u16; 3]], loss: f64) -> Result<Class, Fault> {
    let order = products.len();
    let Eigen { mut values, vectors } =
        dense::eigen(&Matrix::from_fn(order, order, |i, j| covariance.between(products[i], products[j])))?;
    values.iter_mut().for_each(|value| *value = value.max(0.0));
    values.truncate(fewest(&values, loss));
    let mode = |(index, variance): (usize, &f64)| {
        let vector = vectors.col_as_slice(index);
        let largest = vector.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        let first_large = vector.iter().find(|entry| entry.abs() > 0.5 * largest).copied().unwrap_or(1.0);
        let amplitude = variance.sqrt().copysign(first_large);
        vector.iter().map(move |entry| amplitude * entry)
    };
    Ok(Class {
        products: products.to_vec(),
        weights: values.iter().enumerate().flat_map(mode).collect(),
        variances: values,
    })
}
