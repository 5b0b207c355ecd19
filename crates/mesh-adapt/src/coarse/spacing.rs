//! Where the grid lines along one axis go.

/// The ratio of neighbouring steps on the way from a small feature to the full step.
const GROWTH: f64 = 3.0;
/// The fraction of a step from which a further one is added. It is irrational, so that round numbers make no ties.
const ROUND_UP_FROM: f64 = std::f64::consts::SQRT_2 - 1.0;
/// Widths within this factor of each other are equal but for rounding.
const JUST_ABOVE_ONE: f64 = 1.001;
/// A rest of this share of a width is a whole width but for rounding.
const JUST_BELOW_ONE: f64 = 0.999;

/// A coordinate that must get a grid line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Breakpoint {
    pub at: f64,
    /// The size of the smallest feature that ends here.
    pub size: f64,
}

/// The breakpoints of one axis, in ascending order, and the intervals between them.
pub(super) struct Axis {
    pub breakpoints: Vec<Breakpoint>,
    /// For each interval, whether the domain is just that thick somewhere, so that it needs a line inside.
    pub halved: Vec<bool>,
}

/// The grid lines along one axis.
pub(super) struct Lines {
    pub coordinates: Vec<f64>,
    /// For each cell between two lines, the interval of the [`Axis`] that it lies in.
    pub intervals: Vec<usize>,
}

impl Axis {
    /// Of breakpoints that lie within `tolerance` of each other, the one that is listed first stays.
    pub fn new(listed: Vec<Breakpoint>, tolerance: f64) -> Self {
        let mut ranked: Vec<(usize, Breakpoint)> = listed.into_iter().enumerate().collect();
        ranked.sort_by(|a, b| a.1.at.total_cmp(&b.1.at));
        let merge = |cluster: &[(usize, Breakpoint)]| Breakpoint {
            at: cluster.iter().min_by_key(|(rank, _)| rank).map_or(0.0, |(_, breakpoint)| breakpoint.at),
            size: cluster.iter().fold(f64::INFINITY, |size, (_, breakpoint)| size.min(breakpoint.size)),
        };
        let mut breakpoints: Vec<Breakpoint> =
            ranked.chunk_by(|a, b| b.1.at - a.1.at <= tolerance).map(merge).collect();
        // A small feature makes itself felt beyond the next breakpoint.
        for _ in 0..2 {
            for next in 1..breakpoints.len() {
                let reached = breakpoints[next - 1].size
                    + (GROWTH - 1.0) * (breakpoints[next].at - breakpoints[next - 1].at).abs();
                breakpoints[next].size = breakpoints[next].size.min(reached);
            }
            breakpoints.reverse();
        }
        Self { halved: vec![false; breakpoints.len().saturating_sub(1)], breakpoints }
    }

    pub fn intervals(&self) -> usize {
        self.halved.len()
    }

    /// The widths of the cells in an interval. They are about `step`, and shrink towards a breakpoint
    /// to `coarseness` times its size.
    pub fn widths(&self, interval: usize, step: f64, coarseness: f64) -> Vec<f64> {
        let ends = [self.breakpoints[interval], self.breakpoints[interval + 1]];
        let mut rest = ends[1].at - ends[0].at;
        let mut next = ends.map(|breakpoint| coarseness * breakpoint.size);
        let mut graded = [Vec::new(), Vec::new()];
        loop {
            // Equal ends advance together, so that a mirrored problem gets the mirrored grid.
            let smallest = next[0].min(next[1]);
            let due = next.map(|width| width < JUST_ABOVE_ONE * smallest);
            let needed = smallest * due.iter().filter(|&&due| due).count() as f64;
            if smallest > ROUND_UP_FROM * step || rest < needed + JUST_BELOW_ONE * smallest {
                break;
            }
            for end in (0..2).filter(|&end| due[end]) {
                graded[end].push(smallest);
                next[end] *= GROWTH;
            }
            rest -= needed;
        }
        let [mut widths, upper] = graded;
        let fewest = if self.halved[interval] && widths.is_empty() && upper.is_empty() { 2.0 } else { 1.0 };
        let count = (rest / step - ROUND_UP_FROM).ceil().max(fewest);
        widths.extend(std::iter::repeat_n(rest / count, count as usize));
        widths.extend(upper.into_iter().rev());
        widths
    }

    /// The lines between the cells of all intervals, which have the [`widths`](Self::widths) for these arguments.
    pub fn lines(&self, step: f64, coarseness: f64) -> Lines {
        let mut lines = Vec::new();
        let mut intervals = Vec::new();
        for (interval, ends) in self.breakpoints.windows(2).enumerate() {
            let mut offset = 0.0;
            for width in self.widths(interval, step, coarseness) {
                lines.push(ends[0].at + offset);
                intervals.push(interval);
                offset += width;
            }
        }
        lines.extend(self.breakpoints.last().map(|breakpoint| breakpoint.at));
        Lines { coordinates: lines, intervals }
    }
}
