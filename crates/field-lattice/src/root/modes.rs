//! A root as plain data. These types are part of the stored format.

use std::ops::Range;

use problem::Point;
use serde::{Deserialize, Serialize};

use crate::kernels::stencil::Stencil;
use crate::lattice::spline;

/// The root of a structure of variance 1.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Root {
    pub axes: Vec<Functions>,
    pub classes: Vec<Class>,
    /// The variance that the modes lack, or misplace between the nodes.
    pub defect: f64,
}

/// Functions along one axis that are orthonormal on the box, smoothest first.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Functions {
    /// The root's variance that goes with each.
    pub variances: Vec<f64>,
    /// The nodes go from minus this to this.
    pub last_node: i64,
    /// The functions' spline coefficients, a row per node.
    pub coefficients: Vec<f64>,
}

/// The modes that have the same parity along each axis.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Class {
    /// The function along each axis, for each product.
    pub products: Vec<[u16; 3]>,
    /// The mean variance of each mode over the box, largest first.
    pub variances: Vec<f64>,
    /// The weights of the products, a row per mode.
    pub weights: Vec<f64>,
}

impl Functions {
    pub fn len(&self) -> usize {
        self.variances.len()
    }

    /// The map from the weights of the first `columns` functions to the coefficients at some nodes. It leaves out all
    /// but the first `kept` functions.
    pub fn stencil(&self, nodes: Range<i64>, columns: usize, kept: usize) -> Stencil {
        let mut stencil = Stencil::new(columns);
        nodes.for_each(|node| stencil.push(0, self.at_node(node)[..kept].iter().copied()));
        stencil
    }

    pub fn at_node(&self, node: i64) -> &[f64] {
        &self.coefficients[(node + self.last_node) as usize * self.len()..][..self.len()]
    }

    fn at(&self, place: f64) -> Vec<f64> {
        let (first, splines) = spline::values_at(place, 0.0);
        let mut values = vec![0.0; self.len()];
        for (node, spline) in (first..).zip(splines) {
            values.iter_mut().zip(self.at_node(node)).for_each(|(value, coefficient)| *value += spline * coefficient);
        }
        values
    }
}

impl Class {
    /// The weights of the products in each mode.
    pub fn modes(&self) -> impl Iterator<Item = &[f64]> {
        self.weights.chunks_exact(self.products.len())
    }
}

impl Root {
    /// The variance of each mode, class by class.
    pub fn variances(&self) -> impl Iterator<Item = f64> {
        self.classes.iter().flat_map(|class| &class.variances).copied()
    }

    /// The variance that goes with the modes below `least_mode`, or with functions beyond the first few along an axis.
    pub fn lacking(&self, functions: [usize; 3], least_mode: f64) -> f64 {
        let mut lacking = 0.0;
        for class in &self.classes {
            let left_out: Vec<usize> =
                (0..class.products.len()).filter(|&i| !is_among(class.products[i], functions)).collect();
            for (mode, &variance) in class.modes().zip(&class.variances) {
                lacking +=
                    if variance < least_mode { variance } else { left_out.iter().map(|&i| mode[i] * mode[i]).sum() };
            }
        }
        lacking
    }

    /// The value of each mode at a place within the box, class by class.
    pub fn modes_at(&self, place: Point) -> Vec<f64> {
        let functions: Vec<Vec<f64>> = self.axes.iter().zip(place).map(|(axis, place)| axis.at(place)).collect();
        let mut values = Vec::new();
        for class in &self.classes {
            let product =
                |indices: &[u16; 3]| functions.iter().zip(indices).map(|(axis, &i)| axis[usize::from(i)]).product();
            let products: Vec<f64> = class.products.iter().map(product).collect();
            values.extend(class.modes().map(|mode| mode.iter().zip(&products).map(|(a, b)| a * b).sum::<f64>()));
        }
        values
    }

    /// Whether the parts fit each other and a box of these half-widths, so that evaluating them is safe.
    pub fn is_consistent(&self, half_widths: &[f64]) -> bool {
        let axis_fits = |(axis, half_width): (&Functions, &f64)| {
            axis.len() > 0
                && axis.last_node == last_node(*half_width)
                && axis.coefficients.len() == (2 * axis.last_node + 1) as usize * axis.len()
        };
        let product_fits =
            |indices: &[u16; 3]| self.axes.iter().zip(indices).all(|(axis, &i)| usize::from(i) < axis.len());
        let class_fits = |class: &Class| {
            !class.products.is_empty()
                && class.products.iter().all(product_fits)
                && class.weights.len() == class.products.len() * class.variances.len()
        };
        self.axes.len() == half_widths.len()
            && self.axes.iter().zip(half_widths).all(axis_fits)
            && self.classes.iter().all(class_fits)
    }
}

/// Whether a product has only the first few functions along each axis.
pub(crate) fn is_among(product: [u16; 3], functions: [usize; 3]) -> bool {
    (0..3).all(|axis| usize::from(product[axis]) < functions[axis])
}

/// The last node whose spline reaches into a box.
pub(crate) fn last_node(half_width: f64) -> i64 {
    half_width as i64 + spline::REACH
}
