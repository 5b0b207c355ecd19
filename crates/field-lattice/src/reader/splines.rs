//! The value of a lattice's splines at points, without interpolation.

use lane_solve::{Lanes, Simd};
use problem::Point;

use crate::lattice::block::Block;
use crate::lattice::spline::{self, ORDER};

/// The splines that reach a point: the first node's place in a block, and their values along each axis.
pub(super) struct Splines {
    node: usize,
    values: [[f64; ORDER]; 3],
}

impl Splines {
    /// The nodes that some places need, and the splines at each. Places are in the lattice's spacings.
    pub fn at(dimension: usize, places: &[Point]) -> (Block, Vec<Self>) {
        let along: Vec<_> = places.iter().map(|place| place.map(|x| spline::values_at(x, 0.0))).collect();
        let nodes = Block::new(dimension, |axis| {
            let firsts = || along.iter().map(|own| own[axis].0);
            firsts().min().unwrap_or(0)..firsts().max().unwrap_or(0) + ORDER as i64
        });
        let size = nodes.size();
        let of_place = |own: &[(i64, [f64; ORDER]); 3]| Self {
            node: (0..dimension)
                .rev()
                .fold(0, |sum, axis| sum * size[axis] + (own[axis].0 - nodes.along(axis).start) as usize),
            values: own.map(|(_, values)| values),
        };
        (nodes, along.iter().map(of_place).collect())
    }

    /// Their sum with the coefficients of a block of this size along the first two of `D` axes.
    #[inline(always)]
    pub fn sum<S: Simd, const D: usize>(&self, s: S, coefficients: &[S::f64s], [length, width]: [usize; 2]) -> S::f64s {
        // Each column has a sum of its own, so that no product waits for the one before.
        let mut columns = [s.zero(); ORDER];
        for z in 0..if D == 3 { ORDER } else { 1 } {
            for y in 0..if D >= 2 { ORDER } else { 1 } {
                let weight = s.splat([1.0, self.values[1][y], self.values[1][y] * self.values[2][z]][D - 1]);
                let row = &coefficients[self.node + length * (y + width * z)..][..ORDER];
                for x in 0..ORDER {
                    columns[x] = s.fma(weight, row[x], columns[x]);
                }
            }
        }
        let mut sum = s.zero();
        for (column, value) in columns.into_iter().zip(self.values[0]) {
            sum = s.fma(s.splat(value), column, sum);
        }
        sum
    }
}
