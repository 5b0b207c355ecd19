//! The pixels of a convex polygon.

/// A slope is taken over at least this share of a pixel, so that it stays finite at a tip.
const NARROWEST_SPAN: f64 = 0.1;

/// A corner: its pixel coordinates and the value there.
pub(crate) type Corner = [f64; 3];

/// Neighbours overlap by this share of a pixel, so that rounding leaves no seam.
const OVERLAP: f64 = 0.001;

/// Visits the pixels whose centres lie in a convex polygon, each with its index and the interpolated value.
pub(crate) fn scan(ring: &[Corner], [width, height]: [usize; 2], mut visit: impl FnMut(usize, f64)) {
    let (top, bottom) = range(ring, 1);
    for row in centres(top, bottom, height) {
        let Some([[left, first], [right, last]]) = span(ring, row as f64 + 0.5) else { continue };
        let columns = centres(left, right, width);
        let slope = (last - first) / (right - left).max(NARROWEST_SPAN);
        let mut value = first + slope * (columns.start as f64 + 0.5 - left);
        for column in columns {
            visit(row * width + column, value);
            value += slope;
        }
    }
}

/// The least and the greatest of one part of the corners.
pub(super) fn range(ring: &[Corner], part: usize) -> (f64, f64) {
    ring.iter().fold((f64::MAX, f64::MIN), |(low, high), corner| (low.min(corner[part]), high.max(corner[part])))
}

pub(super) fn sides(ring: &[Corner]) -> impl Iterator<Item = (&Corner, &Corner)> {
    (0..ring.len()).map(|index| (&ring[index], ring.get(index + 1).unwrap_or(&ring[0])))
}

/// The pixels whose centres lie between two coordinates.
fn centres(from: f64, to: f64, count: usize) -> std::ops::Range<usize> {
    (from + 0.5 - OVERLAP) as u32 as usize..((to + 0.5 + OVERLAP) as u32 as usize).min(count)
}

/// Where the line at the height `y` enters and leaves the polygon, each with the value there.
fn span(ring: &[Corner], y: f64) -> Option<[[f64; 2]; 2]> {
    let [mut left, mut right] = [[f64::INFINITY, 0.0], [f64::NEG_INFINITY, 0.0]];
    for (a, b) in sides(ring) {
        let (upper, lower) = if a[1] < b[1] { (a, b) } else { (b, a) };
        if upper[1] < lower[1] && upper[1] - 2.0 * OVERLAP <= y && y <= lower[1] + 2.0 * OVERLAP {
            let along = ((y - upper[1]) / (lower[1] - upper[1])).clamp(0.0, 1.0);
            let point = [upper[0] + along * (lower[0] - upper[0]), upper[2] + along * (lower[2] - upper[2])];
            left = if point[0] < left[0] { point } else { left };
            right = if point[0] > right[0] { point } else { right };
        }
    }
    (left[0] <= right[0]).then_some([left, right])
}
