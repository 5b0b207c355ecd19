//! Reference slopes, placed close to the data but clear of it.

use super::frame::Frame;
use crate::svg::canvas::{Anchor, Canvas, Stroke};
use crate::svg::colour::SOFT;
use crate::svg::path::Path;
use crate::svg::rect::Rect;
use crate::svg::text::text_width;

/// Pixels between a reference line and anything else.
const CLEARANCE: f64 = 11.0;
/// Steps across the plot between the positions that are tried.
const COLUMNS: u32 = 16;
/// Steps down the plot between the positions that are tried.
const ROWS: u32 = 28;
/// The penalty, in pixels of distance, for a label that leaves the plot.
const OUTSIDE_PENALTY: f64 = 1e6;
/// The penalty for each point that is covered.
const COVER_PENALTY: f64 = 1e3;
/// The bonus for each pixel further right, where rates are closer to their asymptotic values.
const RIGHT_BONUS: f64 = 0.04;
/// Pixels between the points that stand for a segment.
const POINT_PITCH: f64 = 8.0;

/// Draws a line of this slope in the axes' transformed values, and adds what it covers to `taken`.
pub(super) fn draw(canvas: &mut Canvas, frame: &Frame, slope: f64, label: &str, taken: &mut Vec<[f64; 2]>) {
    let area = frame.area;
    let rise = -slope * (frame.x.span() / area.width) / (frame.y.span() / area.height);
    if !rise.is_finite() {
        return;
    }
    let run = (0.3 * area.width).min(0.4 * area.height / rise.abs());
    let label_width = text_width(label);
    let candidates = (0..=COLUMNS).flat_map(|column| {
        (0..=ROWS).map(move |row| (f64::from(column) / f64::from(COLUMNS), f64::from(row) / f64::from(ROWS)))
    });
    let placed = candidates.flat_map(|(across, down)| {
        let slack_x = area.width - run - 20.0;
        let slack_y = area.height - (rise * run).abs() - 20.0;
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
    let steps = (((to[0] - from[0]).hypot(to[1] - from[1]) / POINT_PITCH) as usize).clamp(1, 100);
    (0..=steps).map(move |step| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * step as f64 / steps as f64))
}

/// A candidate position of a reference line and its label.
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
        let stretch = self.rise.hypot(1.0);
        let mut covered = 0;
        let mut nearest = [area.height; 3];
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
        OUTSIDE_PENALTY * f64::from(u8::from(outside)) + COVER_PENALTY * covered as f64 + nearest.iter().sum::<f64>()
            - RIGHT_BONUS * start[0]
    }
}
