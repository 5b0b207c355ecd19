//! Which products are worth trying next, judged from the coefficients of those in use.

use super::basis::arrange;
use super::product::{Factor, MOST_DEGREE, Product};

/// The first fit has the products `u_i u_j` with `(i + 1)(j + 1)` up to this.
const FIRST_PAIRS: usize = 24;
/// An input's share in all products counts this much beside its share in those of higher degree.
const LINEAR_CREDIT: f64 = 0.1;
/// Shares are raised to this power, which gives the weak inputs the benefit of the doubt.
const SHARE_EXPONENT: f64 = 0.8;
/// For this many candidates, one more pairs a strong input with any other.
const CANDIDATES_PER_SWEPT_PAIR: usize = 4;
/// A product has several parents, so this many pairs of a parent and an input are looked at per candidate.
const PAIRS_PER_CANDIDATE: usize = 3;

/// What a fit starts from: the constant, all linear products, and the leading quadratic ones.
pub(super) fn first(inputs: usize) -> Vec<Product> {
    let pairs = (0..inputs).flat_map(|j| (0..=j).map(move |i| [i, j]));
    let leading = pairs.filter(|[i, j]| (i + 1) * (j + 1) <= FIRST_PAIRS).map(|pair| Product::of(&pair));
    let linear = (0..inputs).map(|input| Product::of(&[input]));
    [Product::default()].into_iter().chain(linear).chain(leading).collect()
}

/// About `count` products that are not in use, each with a guess at its squared coefficient, up to a common factor.
///
/// The coefficients of `exp(b·u)` obey `c_(α + e_j)² = c_α² b_j² / (α_j + 1)`. The guess is the mean of that over a
/// product's parents `α`, with the input's share of the variance for `b_j²`.
pub(super) fn candidates(
    products: &[Product],
    coefficients: &[f64],
    inputs: usize,
    count: usize,
) -> Vec<(Product, f64)> {
    let shares = shares(products, coefficients, inputs);
    let parents = parents(products, coefficients, &shares);

    let least = threshold(&parents, &shares, PAIRS_PER_CANDIDATE * count);
    let mut guesses = Vec::new();
    for (input, share) in shares.iter().enumerate() {
        for (parent, square) in &parents[..strong_parents(&parents, *share, least)] {
            let child = parent.raised(input);
            guesses.push((child, square * share / (child.degree_in(input) * child.degree()) as f64));
        }
    }
    guesses.sort_by_key(|guess| guess.0);

    let mut in_use = products.to_vec();
    in_use.sort();
    let is_new = |(product, _): &(Product, f64)| in_use.binary_search(product).is_err();
    let summed = guesses.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|guess| guess.1).sum()));
    let mut chosen: Vec<(Product, f64)> = summed.filter(is_new).collect();
    chosen.sort_by(|a, b| b.1.total_cmp(&a.1));
    chosen.truncate(count);

    // An input that is not in use has no share, so it is always tried alone and with the strongest ones.
    let typical = chosen.get(chosen.len() / 2).map_or(1.0, |guess| guess.1);
    let mut leading: Vec<usize> = (0..inputs).collect();
    leading.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    leading.truncate(count.div_ceil(CANDIDATES_PER_SWEPT_PAIR * inputs));
    let pairs = leading.iter().flat_map(|&first| (0..inputs).map(move |input| Product::of(&[first, input])));
    let lowest = (0..inputs).flat_map(|input| [Product::of(&[input]), Product::of(&[input, input])]).chain(pairs);
    chosen.extend(lowest.map(|product| (product, typical)).filter(is_new));
    arrange(&mut chosen, |guess| guess.0);
    chosen.dedup_by_key(|guess| guess.0);
    chosen
}

/// The products from which candidates are raised, each with its strength, the strongest first.
///
/// A symmetry, or the shift, can cancel a coefficient but not those above it. So a product in use also lends strength
/// to those one degree below it: more than its own, if the input in which they differ is weak.
fn parents(products: &[Product], coefficients: &[f64], shares: &[f64]) -> Vec<(Product, f64)> {
    let mut parents = Vec::new();
    for (product, c) in products.iter().zip(coefficients) {
        parents.push((*product, c * c));
        let below =
            |Factor { input, .. }| (product.lowered(input), c * c / shares[input].sqrt().max(f64::MIN_POSITIVE));
        parents.extend(product.factors().map(below));
    }
    parents.retain(|(product, _)| (1..MOST_DEGREE).contains(&product.degree()));
    parents.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    parents.dedup_by_key(|parent| parent.0);
    parents.sort_by(|a, b| b.1.total_cmp(&a.1));
    parents
}

/// Each input's part in the variance, relative to the largest.
fn shares(products: &[Product], coefficients: &[f64], inputs: usize) -> Vec<f64> {
    let from_degree = |lowest: usize| {
        let mut sums = vec![0.0; inputs];
        for (product, c) in products.iter().zip(coefficients).filter(|(product, _)| product.degree() >= lowest) {
            product.factors().for_each(|factor| sums[factor.input] += c * c);
        }
        let largest = sums.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        sums.into_iter().map(move |sum| sum / largest)
    };
    from_degree(2)
        .zip(from_degree(1))
        .map(|(higher, all)| higher.max(LINEAR_CREDIT * all).powf(SHARE_EXPONENT))
        .collect()
}

/// The least bound on `c_α² b_j²` that at most `count` pairs exceed, by bisection on its bits.
fn threshold(parents: &[(Product, f64)], shares: &[f64], count: usize) -> f64 {
    let mut bounds = 0..f64::MAX.to_bits();
    while !bounds.is_empty() {
        let middle = bounds.start.midpoint(bounds.end);
        let pairs: usize = shares.iter().map(|&share| strong_parents(parents, share, f64::from_bits(middle))).sum();
        bounds = if pairs > count { middle + 1..bounds.end } else { bounds.start..middle };
    }
    f64::from_bits(bounds.end)
}

/// How many of the parents, which come by falling `c_α²`, have `c_α² · share > least`.
fn strong_parents(parents: &[(Product, f64)], share: f64, least: f64) -> usize {
    parents.partition_point(|(_, square)| square * share > least)
}
