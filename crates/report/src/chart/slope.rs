//! Reference slopes, placed close to the data but clear of it.

use super::frame::Frame;
use crate::svg::{Anchor, Canvas, Path, Rect, SOFT, Stroke, text_width};

/// Pixels between a reference line and anything else.
const CLEARANCE: f64 = 11.0;

/// Draws a line of this slope in the axes' transformed values, and adds what it covers to `taken`.
pub(super) fn draw(canvas: &mut Canvas, frame: &Frame, slope: f64, label: &str, taken: &mut Vec<[f64; 2]>) {
    let area = frame.area;
    let rise = -slope * (frame.x.span() / area.width) / (frame.y.span() / area.height);
    if !rise.is_finite() {
        return;
    }
    let run = (0.3 * area.width).min(0.4 * area.height / rise.abs());
    let label_width = text_width(label);
    let candidates =
        (0..=16).flat_map(|column| (0..=28).map(move |row| (f64::from(column) / 16.0, f64::from(row) / 28.0)));
    let placed = candidates.flat_map(|(across, down)| {
        let (slack_x, slack_y) = (area.width - run - 20.0, area.height - (rise * run).abs() - 20.0);
        let start = [area.left + 10.0 + across * slack_x, area.top + 10.0 + down * slack_y + (-rise * run).max(0.0)];
        [1.0, -1.0].map(|side| Placement::new(start, run, rise, side, label_width))
    });
    let scored = placed.map(|placement| (placement.penalty(area, taken), placement));
    let Some((_, best)) = scored.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
    canvas.stroke(&Path::line(best.ends), Stroke { colour: SOFT, width: 1.2, dash: "4 3" });
    canvas.label([best.label.left, best.label.top + best.label.height / 2.0], Anchor::Start, label);
    let middle = best.label.top + best.label.height / 2.0;
    taken.extend(along(best.ends).chain(along([[best.label.left, middle], [best.label.right(), middle]])));
}

/// Points a few pixels apart on a segment.
pub(super) fn along([from, to]: [[f64; 2]; 2]) -> impl Iterator<Item = [f64; 2]> {
    let steps = (((to[0] - from[0]).hypot(to[1] - from[1]) / 8.0) as usize).clamp(1, 100);
    (0..=steps).map(move |step| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * step as f64 / steps as f64))
}

struct Placement {
    ends: [[f64; 2]; 2],
    rise: f64,
    label: Rect,
}

impl Placement {
    /// `side` is 1 for a label above the line and −1 for one below.
    fn new(start: [f64; 2], run: f64, rise: f64, side: f64, width: f64) -> Self {
        let middle = [start[0] + run / 2.0, start[1] + rise * run / 2.0];
        let left = if rise * side >= 0.0 { middle[0] + 4.0 } else { middle[0] - 4.0 - width };
        let label = Rect { left, top: middle[1] - 8.0 - 10.0 * side, width, height: 16.0 };
        Self { ends: [start, [start[0] + run, start[1] + rise * run]], rise, label }
    }

    /// Large if something is covered; otherwise the mean distance to the data, so that a parallel stretch wins.
    fn penalty(&self, area: Rect, taken: &[[f64; 2]]) -> f64 {
        let [start, end] = self.ends;
        let (stretch, mut covered, mut nearest) = (self.rise.hypot(1.0), 0, [area.height; 3]);
        for &[x, y] in taken {
            covered += usize::from(self.label.contains([x, y], 5.0));
            if x > start[0] - 5.0 && x < end[0] + 5.0 {
                let distance = (y - start[1] - self.rise * (x - start[0])).abs() / stretch;
                let third = ((3.0 * (x - start[0]) / (end[0] - start[0])) as usize).min(2);
                covered += usize::from(distance < CLEARANCE);
                nearest[third] = nearest[third].min(distance.max(CLEARANCE + 4.0));
            }
        }
        let corners = [[self.label.left, self.label.top], [self.label.right(), self.label.bottom()]];
        let outside = corners.iter().any(|&corner| !area.contains(corner, -2.0));
        // Rates are asymptotic, so the right is preferred.
        1e6 * f64::from(u8::from(outside)) + 1e3 * covered as f64 + nearest.iter().sum::<f64>() - 0.04 * start[0]
    }
}
