//! Where the grid lines along one axis go.

/// The ratio of neighbouring steps on the way from a small feature to the full step.
const GROWTH: f64 = 3.0;
/// The fraction of a step from which a further one is added. It is irrational, so that round numbers make no ties.
const ROUND_UP_FROM: f64 = std::f64::consts::SQRT_2 - 1.0;

/// A coordinate that must get a grid line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stop {
    pub at: f64,
    /// The size of the smallest feature that ends here.
    pub size: f64,
}

/// The stops of one axis, in ascending order, and the intervals between them.
pub(super) struct Axis {
    pub stops: Vec<Stop>,
    /// For each interval, whether the domain is just that thick somewhere, so that it needs a line inside.
    pub halved: Vec<bool>,
}

impl Axis {
    /// Of stops that lie within `tolerance` of each other, the one that is listed first stays.
    pub fn new(listed: Vec<Stop>, tolerance: f64) -> Self {
        let mut ranked: Vec<(usize, Stop)> = listed.into_iter().enumerate().collect();
        ranked.sort_by(|a, b| a.1.at.total_cmp(&b.1.at));
        let merge = |cluster: &[(usize, Stop)]| Stop {
            at: cluster.iter().min_by_key(|(rank, _)| rank).map_or(0.0, |(_, stop)| stop.at),
            size: cluster.iter().fold(f64::INFINITY, |size, (_, stop)| size.min(stop.size)),
        };
        let mut stops: Vec<Stop> = ranked.chunk_by(|a, b| b.1.at - a.1.at <= tolerance).map(merge).collect();
        // A small feature makes itself felt beyond the next stop.
        for _ in 0..2 {
            for next in 1..stops.len() {
                let reached = stops[next - 1].size + (GROWTH - 1.0) * (stops[next].at - stops[next - 1].at).abs();
                stops[next].size = stops[next].size.min(reached);
            }
            stops.reverse();
        }
        Self { halved: vec![false; stops.len().saturating_sub(1)], stops }
    }

    pub fn intervals(&self) -> usize {
        self.halved.len()
    }

    /// The widths of the cells in an interval. They are about `step`, and shrink towards a stop
    /// to `coarseness` times its size.
    pub fn widths(&self, interval: usize, step: f64, coarseness: f64) -> Vec<f64> {
        let ends = [self.stops[interval], self.stops[interval + 1]];
        let mut rest = ends[1].at - ends[0].at;
        let mut next = ends.map(|stop| coarseness * stop.size);
        let mut graded = [Vec::new(), Vec::new()];
        loop {
            // Equal ends advance together, so that a mirrored problem gets the mirrored grid.
            let smallest = next[0].min(next[1]);
            let due = next.map(|width| width < 1.001 * smallest);
            let needed = smallest * due.iter().filter(|&&due| due).count() as f64;
            if smallest > ROUND_UP_FROM * step || rest < needed + 0.999 * smallest {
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

    /// The coordinates of all lines, and for each cell between them the interval that it lies in.
    pub fn lines(&self, step: f64, coarseness: f64) -> (Vec<f64>, Vec<usize>) {
        let (mut lines, mut intervals) = (Vec::new(), Vec::new());
        for (interval, ends) in self.stops.windows(2).enumerate() {
            let mut offset = 0.0;
            for width in self.widths(interval, step, coarseness) {
                lines.push(ends[0].at + offset);
                intervals.push(interval);
                offset += width;
            }
        }
        lines.extend(self.stops.last().map(|stop| stop.at));
        (lines, intervals)
    }
}
