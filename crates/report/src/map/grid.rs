//! Bilinear interpolation on a regular grid over the unit square. Next to a point without a value, the others count.

pub(super) struct Grid<'a> {
    /// The numbers of columns and rows.
    pub counts: [usize; 2],
    /// The values row by row, from the least y.
    values: &'a [f64],
}

impl<'a> Grid<'a> {
    pub fn new(columns: usize, values: &'a [f64]) -> Self {
        Self { counts: [columns, values.len().checked_div(columns).unwrap_or(0)], values }
    }

    pub fn at(&self, [x, y]: [f64; 2]) -> f64 {
        let (Some((column, x)), Some((row, y))) = (self.locate(0, x), self.locate(1, y)) else { return f64::NAN };
        let [left, right] = [column, column + 1].map(|column| mix(self.row(row)[column], self.row(row + 1)[column], y));
        mix(left, right, x)
    }

    /// The shade at the centre of each pixel, row by row from the top.
    pub fn resample(&self, [width, height]: [usize; 2], shade: impl Fn(f64) -> u8) -> Vec<u8> {
        let places = |axis, count| (0..count).filter_map(move |i| self.locate(axis, (i as f64 + 0.5) / count as f64));
        let columns: Vec<(usize, f64)> = places(0, width).collect();
        let mut pixels = Vec::with_capacity(width * height);
        let mut line = Vec::new();
        for (row, y) in places(1, height).rev() {
            line.clear();
            line.extend(self.row(row).iter().zip(self.row(row + 1)).map(|(&below, &above)| mix(below, above, y)));
            pixels.extend(columns.iter().map(|&(column, x)| shade(mix(line[column], line[column + 1], x))));
        }
        pixels.resize(width * height, 0);
        pixels
    }

    /// The interval that holds a position, and how far along it that is.
    fn locate(&self, axis: usize, position: f64) -> Option<(usize, f64)> {
        let last = self.counts[axis].checked_sub(2)?;
        let scaled = position * (last + 1) as f64;
        let index = (scaled as usize).min(last);
        Some((index, scaled - index as f64))
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.counts[0]..][..self.counts[0]]
    }
}

/// Linear interpolation, or the finite end if the other is not finite.
fn mix(from: f64, to: f64, along: f64) -> f64 {
    match from + along * (to - from) {
        mixed if mixed.is_finite() => mixed,
        _ if from.is_finite() => from,
        _ => to,
    }
}
