//! The equation: its sources, zones and boundary conditions.

use serde::Serialize;

use super::domain::{Domain, Part, Shape};
use super::field::{Covariance, FieldSpec};
use super::geometry::Point;
use crate::expr::expression::Expr;

/// `−div(a ∇u) = source`, with `log a` a Gaussian field.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Pde {
    /// The dimension of space: 2 or 3.
    pub dimension: usize,
    /// Where the equation holds.
    pub domain: Domain,
    /// The right-hand side outside zones that have their own.
    pub source: Expr,
    /// Point sources.
    pub wells: Vec<Well>,
    /// Parts of the domain with data of their own. A later zone overrides an earlier one.
    pub zones: Vec<Zone>,
    /// The boundary conditions. Face by face, a later entry overrides an earlier one. What none names is insulated.
    pub boundaries: Vec<Boundary>,
    /// The law of `log a`.
    pub field: FieldSpec,
}

impl Pde {
    /// The equation with `a = 1` and no sources, zones or boundary conditions yet.
    pub fn new(dimension: usize, domain: Domain) -> Self {
        Self {
            dimension,
            domain,
            source: Expr::default(),
            wells: Vec::new(),
            zones: Vec::new(),
            boundaries: Vec::new(),
            field: FieldSpec::default(),
        }
    }
}

/// A point source.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Well {
    /// The position of the well.
    pub at: Point,
    /// The inflow. A negative rate pumps out.
    pub rate: f64,
}

/// A part of the domain with data of its own.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Zone {
    /// The extent of the zone.
    pub shape: Shape,
    /// The mean of `log a` in the zone, if it has its own.
    pub mean: Option<Expr>,
    /// The source in the zone, if it has its own.
    pub source: Option<Expr>,
    /// The covariance of the zone's own field, which is independent of all others, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub covariance: Option<Covariance>,
}

/// A condition on a part of the boundary.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Boundary {
    /// The part of the boundary on which the condition holds.
    pub on: Part,
    /// The condition on that part.
    pub condition: Condition,
}

/// A boundary condition.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum Condition {
    /// The value of `u`.
    Dirichlet(Expr),
    /// The inflow `a ∂u/∂n`.
    Neumann(Expr),
    /// An inflow of `conductance · (value − u)`.
    Robin {
        /// The inflow per unit of `value − u`, which is not negative.
        conductance: Expr,
        /// The value of `u` outside.
        value: Expr,
    },
}
