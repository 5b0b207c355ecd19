//! Families of matrices, each kept twice: for the solver, and in plain form for the reference.

use lane_solve::{System, Transfer};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::index::sample;

use crate::dense::Matrix;

struct Element {
    variables: Vec<u32>,
    /// One for each coefficient.
    matrices: Vec<Matrix>,
}

pub struct Family {
    pub system: System,
    pub unknowns: usize,
    pub borders: usize,
    points: usize,
    elements: Vec<Element>,
    constants: Vec<(u32, u32, f64)>,
}

impl Family {
    fn new(unknowns: usize, borders: usize, points: usize) -> Self {
        let system = System::new(unknowns, borders, points);
        Self { system, unknowns, borders, points, elements: Vec::new(), constants: Vec::new() }
    }

    fn add_element(&mut self, variables: Vec<u32>, matrices: Vec<Matrix>, cut: u16) {
        let places = (0..variables.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let triangle: Vec<f64> = places.flat_map(|(i, j)| matrices.iter().map(move |matrix| matrix[i][j])).collect();
        let id = self.system.add_matrices(&triangle);
        self.system.add_element(id, &variables, cut);
        self.elements.push(Element { variables, matrices });
    }

    fn add_constant(&mut self, i: usize, j: usize, value: f64) {
        self.system.add_constant(i as u32, j as u32, value);
        self.constants.push((i as u32, j as u32, value));
    }

    /// Gives each border variable a load on every unknown, and an entry with border variable 0.
    fn add_loads(&mut self, random: &mut ChaCha8Rng) {
        for border in self.unknowns..self.unknowns + self.borders {
            (0..=self.unknowns).for_each(|other| self.add_constant(border, other, -random.random_range(0.5..1.0)));
        }
    }

    pub fn coefficients(&self) -> usize {
        self.elements.len() * self.points
    }

    pub fn dense(&self, coefficients: &[f64]) -> Matrix {
        let size = self.unknowns + self.borders;
        let mut sum = vec![vec![0.0; size]; size];
        for (element, coefficients) in self.elements.iter().zip(coefficients.chunks(self.points)) {
            for (matrix, coefficient) in element.matrices.iter().zip(coefficients) {
                for (row, &i) in matrix.iter().zip(&element.variables) {
                    for (entry, &j) in row.iter().zip(&element.variables) {
                        sum[i as usize][j as usize] += coefficient * entry;
                    }
                }
            }
        }
        for &(i, j, value) in &self.constants {
            sum[i as usize][j as usize] += value;
            if i != j {
                sum[j as usize][i as usize] += value;
            }
        }
        sum
    }

    /// Elements of up to `largest` variables from anywhere, in any order of dissection. Its fronts take every width.
    pub fn scattered(random: &mut ChaCha8Rng, unknowns: usize, borders: usize, points: usize, largest: usize) -> Self {
        let mut family = Self::new(unknowns, borders, points);
        for own in 0..unknowns as u32 {
            let others = random.random_range(0..largest.min(unknowns + borders));
            let mut variables: Vec<u32> = sample(random, unknowns + borders, others).iter().map(|v| v as u32).collect();
            if !variables.contains(&own) {
                variables.push(own);
            }
            // v vᵀ, and a little on the diagonal.
            let mut matrix = |_| {
                let v: Vec<f64> = variables.iter().map(|_| random.random_range(-1.0..1.0)).collect();
                (0..v.len()).map(|i| (0..v.len()).map(|j| v[i] * v[j] + 0.1 * f64::from(i == j)).collect()).collect()
            };
            let matrices = (0..points).map(&mut matrix).collect();
            if let [i, j, ..] = variables[..] {
                family.add_constant(i as usize, j as usize, 0.01);
            }
            family.add_element(variables, matrices, if own == 0 { 0 } else { random.random_range(1..6) });
        }
        family.add_loads(random);
        family
    }

    /// Springs in a row, in `points^depth` elements of one spring each, whose stiffness is the mean of the coefficients
    /// over the length. The left end is border variable 0 if there is one, and else fixed. The right end is free.
    pub fn chain(random: &mut ChaCha8Rng, depth: u32, borders: usize, points: usize) -> Self {
        let springs = points.pow(depth);
        let mut family = Self::new(springs, borders, points);
        let k = springs as f64 / points as f64;
        for right in 0..springs as u32 {
            let cut = if right == 0 { 0 } else { 32 - right.trailing_zeros() as u16 };
            match right.checked_sub(1).or((borders > 0).then_some(springs as u32)) {
                Some(left) => family.add_element(vec![left, right], vec![vec![vec![k, -k], vec![-k, k]]; points], cut),
                None => family.add_element(vec![right], vec![vec![vec![k]]; points], cut),
            }
        }
        family.add_constant(springs - 1, springs - 1, 0.5);
        family.add_loads(random);
        family
    }
}

/// Linear interpolation to a chain of this depth from the next shorter one.
pub fn transfer(depth: u32, points: usize) -> Transfer {
    let mut weights = Vec::new();
    for fine in 0..points.pow(depth) {
        let coarse = fine / points;
        let share = (fine % points + 1) as f32 / points as f32;
        weights.push((fine as u32, coarse as u32, share));
        if share < 1.0 && coarse > 0 {
            weights.push((fine as u32, coarse as u32 - 1, 1.0 - share));
        }
    }
    Transfer { merged: vec![true; points.pow(depth)], weights }
}
