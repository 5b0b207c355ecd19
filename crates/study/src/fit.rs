//! Rates and averages of measured numbers. Each is NaN where the data do not give one.

/// The line `log₂ y = intercept + slope · x`.
#[derive(Debug, PartialEq)]
pub(crate) struct Line {
    pub(crate) intercept: f64,
    pub(crate) slope: f64,
}

/// The least-squares line through the points with a positive `y`.
pub(crate) fn line(points: impl IntoIterator<Item = [f64; 2]>) -> Line {
    let logs: Vec<[f64; 2]> = points.into_iter().map(|[x, y]| [x, y.log2()]).filter(|p| p[1].is_finite()).collect();
    let [x, y] = [0, 1].map(|axis| logs.iter().map(|point| point[axis]).sum::<f64>() / logs.len() as f64);
    let spread: f64 = logs.iter().map(|point| (point[0] - x).powi(2)).sum();
    let slope = logs.iter().map(|point| (point[0] - x) * (point[1] - y)).sum::<f64>() / spread;
    Line { intercept: y - slope * x, slope }
}

/// The `r` in `y ∝ 2^(r x)`.
pub(crate) fn growth(points: impl IntoIterator<Item = [f64; 2]>) -> f64 {
    line(points).slope
}

/// The `r` in `y ∝ x^r`.
pub(crate) fn power(points: impl IntoIterator<Item = [f64; 2]>) -> f64 {
    growth(points.into_iter().map(|[x, y]| [x.log2(), y]))
}

pub(crate) fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let logs: Vec<f64> = values.into_iter().map(f64::ln).filter(|log| !log.is_nan()).collect();
    (logs.iter().sum::<f64>() / logs.len() as f64).exp()
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sorted: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    sorted.sort_by(f64::total_cmp);
    match sorted.len() {
        0 => f64::NAN,
        count => sorted[(count - 1) / 2].midpoint(sorted[count / 2]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn power_laws_give_their_exponents_whatever_zeros_lie_between() {
        assert!((power([[1.0, 3.0], [2.0, 0.0], [4.0, 24.0], [9.0, 81.0]]) - 1.5).abs() < 1e-14);
        assert_eq!(line([[1.0, 2.0], [2.0, 0.5]]), Line { intercept: 3.0, slope: -2.0 });
        assert!(growth([[1.0, 2.0]]).is_nan() && growth([]).is_nan());
    }

    #[test]
    fn averages_leave_out_what_is_missing() {
        assert_eq!(median([9.0, f64::NAN, 1.0, 2.0, 4.0]), 3.0);
        assert!((geometric_mean([2.0, f64::NAN, 8.0]) - 4.0).abs() < 1e-14);
    }
}
