//! Where the integral of a kernel over the later axes of a box is not smooth, as the coordinate t of one axis moves.
//!
//! On each face of the later axes' box, an elliptical kernel is singular only about the point nearest to its centre,
//! and the separable one only where its planes of kinks cross. Such a point moves with t along a line, its *track*.

use problem::{Family, Point};

use crate::vector::{dot, moved, norm};

/// A kernel over a box of offsets x, at which its argument is `base + Σ_j x_j images[j]`.
#[derive(Clone, Copy)]
pub(crate) struct Region {
    pub family: Family,
    pub dimension: usize,
    pub images: [Point; 3],
    pub reach: f64,
    pub lower: Point,
    pub upper: Point,
}

/// An offset in the box and the kernel's argument there, or a change in both.
#[derive(Clone, Copy)]
pub(crate) struct Pair {
    pub offset: Point,
    pub argument: Point,
}

/// The points `start + t · velocity`, for the t at which they are in the box and within the kernel's reach.
#[derive(Clone, Copy)]
pub(crate) struct Track {
    pub start: Pair,
    pub velocity: Pair,
    pub from: f64,
    pub to: f64,
    /// The t at which the argument is least, its magnitude there, and its rate of change.
    pub nearest: f64,
    pub gap: f64,
    pub speed: f64,
    /// How far from `nearest` the track is within the kernel's reach.
    pub half_chord: f64,
    /// The dimension of the face.
    pub freedom: usize,
    /// The components of the argument that are least along the track, as bits.
    minimised: u32,
}

impl Pair {
    fn moved(self, factor: f64, by: Self) -> Self {
        Self { offset: moved(self.offset, factor, by.offset), argument: moved(self.argument, factor, by.argument) }
    }

    /// Moved along `direction` until the sum of squares of the argument's `components` is least.
    fn minimised(self, direction: Self, components: u32) -> Self {
        let chosen = std::array::from_fn(|i| if components >> i & 1 == 1 { direction.argument[i] } else { 0.0 });
        self.moved(-dot(self.argument, chosen) / dot(chosen, chosen), direction)
    }
}

impl Track {
    /// The t at which the separable kernel has a kink along the track. Some may be outside it, or not finite.
    pub fn kinks(&self) -> impl Iterator<Item = f64> {
        let others = (0..3).filter(|i| self.minimised >> i & 1 == 0);
        others.map(|i| -self.start.argument[i] / self.velocity.argument[i])
    }
}

impl Region {
    /// The tracks along `axis`. `base` is the argument with the earlier axes' offsets in place.
    pub fn tracks(&self, axis: usize, base: Point) -> Vec<Track> {
        let mut tracks = Vec::new();
        // A face leaves each later axis free, or fixes it at one of its two ends.
        for mut face in 0..3u32.pow((self.dimension - axis - 1) as u32) {
            let mut corner = Pair { offset: [0.0; 3], argument: base };
            let mut free = Vec::new();
            for later in axis + 1..self.dimension {
                match face % 3 {
                    0 => free.push(later),
                    1 => corner = corner.moved(self.lower[later], self.step(later)),
                    _ => corner = corner.moved(self.upper[later], self.step(later)),
                }
                face /= 3;
            }
            let all = (1u32 << self.dimension) - 1;
            let is_wanted = |components: &u32| match self.family {
                Family::SeparableExponential => components.count_ones() as usize == free.len(),
                Family::Matern | Family::Spherical => *components == all,
            };
            let on_face = (0..=all).filter(is_wanted);
            tracks.extend(on_face.filter_map(|components| self.track(axis, corner, &free, components)));
        }
        tracks
    }

    /// A unit step along an axis.
    fn step(&self, axis: usize) -> Pair {
        Pair { offset: std::array::from_fn(|i| f64::from(i == axis)), argument: self.images[axis] }
    }

    /// The track on which the `free` axes minimise some `components` of the argument, by Gram and Schmidt's method.
    fn track(&self, axis: usize, corner: Pair, free: &[usize], components: u32) -> Option<Track> {
        let mut start = corner;
        let mut velocity = self.step(axis);
        let mut previous = None;
        for &later in free {
            let direction = previous.map_or(self.step(later), |other| self.step(later).minimised(other, components));
            start = start.minimised(direction, components);
            velocity = velocity.minimised(direction, components);
            previous = Some(direction);
        }
        let speed = norm(velocity.argument);
        let nearest = if speed > 0.0 { -dot(start.argument, velocity.argument) / (speed * speed) } else { 0.0 };
        let gap = norm(moved(start.argument, nearest, velocity.argument));
        // Planes that are parallel within the face do not cross, and leave NaN here.
        let half_chord = (gap < self.reach).then(|| (self.reach * self.reach - gap * gap).sqrt() / speed)?;

        let mut from = self.lower[axis].max(nearest - half_chord);
        let mut to = self.upper[axis].min(nearest + half_chord);
        for &later in free {
            let [below, above] = [self.lower[later], self.upper[later]].map(|end| end - start.offset[later]);
            let slope = velocity.offset[later];
            if slope != 0.0 {
                from = from.max((below / slope).min(above / slope));
                to = to.min((below / slope).max(above / slope));
            } else if below > 0.0 || above < 0.0 {
                return None;
            }
        }
        let freedom = free.len();
        (from < to).then_some(Track {
            start,
            velocity,
            from,
            to,
            nearest,
            gap,
            speed,
            half_chord,
            freedom,
            minimised: components,
        })
    }
}
