//! Compact path data: relative steps, in tenths of a pixel.

/// Coordinates are clamped to this many pixels, so that steps stay short and cannot overflow.
const FARTHEST: f64 = 1e6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Marker {
    Circle,
    Square,
    Up,
    Diamond,
    Down,
    Cross,
    Star,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    data: String,
    pen: [i64; 2],
    start: [i64; 2],
}

impl Path {
    pub fn line(points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let mut path = Self::default();
        path.add_line(points);
        path
    }

    pub fn polygon(points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let mut path = Self::default();
        path.add_polygon(points);
        path
    }

    pub fn data(&self) -> &str {
        &self.data
    }

    /// Adds a polyline, with a gap at each point that is not finite. One that starts at the pen continues the last.
    pub fn add_line(&mut self, points: impl IntoIterator<Item = [f64; 2]>) {
        let mut drawing = false;
        for point in points {
            let finite = point.iter().all(|x| x.is_finite());
            if finite && (self.data.is_empty() || tenths(point) != self.pen) {
                self.step(drawing, point);
            }
            drawing = finite;
        }
    }

    pub fn add_polygon(&mut self, points: impl IntoIterator<Item = [f64; 2]>) {
        let mut points = points.into_iter().filter(|point| point.iter().all(|x| x.is_finite()));
        let Some(first) = points.next() else { return };
        self.step(false, first);
        self.add_line(std::iter::once(first).chain(points));
        self.data.push('z');
        self.pen = self.start;
    }

    /// Adds a marker. All markers of one `radius` have about the same visual weight.
    pub fn marker(&mut self, marker: Marker, [x, y]: [f64; 2], radius: f64) {
        let (corners, turn, outer, inner) = match marker {
            Marker::Circle => return self.circle([x, y], radius),
            Marker::Square => (4, 0.125, 1.27, 1.27),
            Marker::Up => (3, 0.0, 1.4, 1.4),
            Marker::Diamond => (4, 0.0, 1.3, 1.3),
            Marker::Down => (3, 0.5, 1.4, 1.4),
            Marker::Cross => (8, 0.125, 1.6, 0.55),
            Marker::Star => (10, 0.0, 1.55, 0.7),
        };
        self.add_polygon((0..corners).map(|corner| {
            let (sin, cos) = (std::f64::consts::TAU * (f64::from(corner) / f64::from(corners) + turn)).sin_cos();
            let reach = radius * if corner % 2 == 0 { outer } else { inner };
            [x + reach * sin, y - reach * cos]
        }));
    }

    fn circle(&mut self, [x, y]: [f64; 2], radius: f64) {
        if x.is_finite() && y.is_finite() {
            self.step(false, [x - radius, y]);
            self.data.push_str(&format!("a{radius} {radius} 0 1 0 0-.01z"));
        }
    }

    fn step(&mut self, draw: bool, to: [f64; 2]) {
        let to = tenths(to);
        let [dx, dy] = [to[0] - self.pen[0], to[1] - self.pen[1]];
        let (command, first, second) = match (draw, dx, dy) {
            (false, ..) => ('m', dx, Some(dy)),
            (true, _, 0) => ('h', dx, None),
            (true, 0, _) => ('v', dy, None),
            _ => ('l', dx, Some(dy)),
        };
        self.data.push(command);
        self.number(first);
        if let Some(second) = second {
            if second >= 0 {
                self.data.push(' ');
            }
            self.number(second);
        }
        self.pen = to;
        if !draw {
            self.start = to;
        }
    }

    fn number(&mut self, tenths: i64) {
        fn digits(out: &mut String, number: u64) {
            if number >= 10 {
                digits(out, number / 10);
            }
            out.push(char::from(b'0' + (number % 10) as u8));
        }
        if tenths < 0 {
            self.data.push('-');
        }
        digits(&mut self.data, tenths.unsigned_abs() / 10);
        if tenths % 10 != 0 {
            self.data.push('.');
            digits(&mut self.data, tenths.unsigned_abs() % 10);
        }
    }
}

/// A point in whole tenths of a pixel.
fn tenths(point: [f64; 2]) -> [i64; 2] {
    point.map(|x| (10.0 * x.clamp(-FARTHEST, FARTHEST) + 0.5f64.copysign(x)) as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_relative_and_skip_what_is_not_finite() {
        let mut path = Path::line([[1.0, 2.0], [3.5, 2.0], [f64::NAN, 0.0], [0.0, 0.0], [0.26, -1.0]]);
        path.add_polygon([[5.0, 5.0], [5.0, 6.0], [4.0, 5.0]]);
        path.add_line([[0.0, 0.0], [0.0, 1.0]]);
        assert_eq!(path.data(), "m1 2h2.5m-3.5-2l0.3-1m4.7 6v1l-1-1zm-5-5v1");
    }
}
