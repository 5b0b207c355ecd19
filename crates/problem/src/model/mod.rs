//! The validated problem, as plain data.

pub(crate) mod domain;
pub(crate) mod field;
pub(crate) mod gmsh;
mod inside;
pub(crate) mod quantity;
pub(crate) mod settings;
pub(crate) mod spatial;

use serde::Serialize;

use crate::{Domain, EstimatorSettings, Expr, FieldSpec, Goal, MeshSettings, Part, Point, Quantity, Shape};

/// Everything that a problem file states.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Problem {
    /// What is sampled.
    pub model: ModelKind,
    /// At least one for a PDE. Empty for an external model whose outputs the file does not name.
    pub quantities: Vec<Quantity>,
    /// The `[mesh]` table.
    pub mesh: MeshSettings,
    /// The `[estimator]` table.
    pub estimator: EstimatorSettings,
}

impl Problem {
    /// The PDE, unless the model is external.
    pub fn pde(&self) -> Option<&Pde> {
        match &self.model {
            ModelKind::Pde(pde) => Some(pde),
            ModelKind::External(_) => None,
        }
    }

    /// The goal of each quantity of a PDE, in order.
    pub fn goals(&self) -> Vec<Goal> {
        self.quantities.iter().filter_map(|quantity| quantity.goal.clone()).collect()
    }
}

/// The source of samples.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[allow(clippy::large_enum_variant, reason = "a run holds one of these")]
pub enum ModelKind {
    /// Our own solver.
    Pde(Pde),
    /// The user's solver, behind UM-Bridge.
    External(External),
}

/// `−div(a ∇u) = source`, with `log a` a Gaussian field.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Pde {
    /// 2 or 3.
    pub dimension: usize,
    /// Where the equation holds.
    pub domain: Domain,
    /// The right-hand side outside zones that have their own.
    pub source: Expr,
    /// Point sources.
    pub wells: Vec<Well>,
    /// A later zone overrides an earlier one.
    pub zones: Vec<Zone>,
    /// Face by face, a later entry overrides an earlier one. What none names is insulated.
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
    /// Its place.
    pub at: Point,
    /// A negative rate pumps out.
    pub rate: f64,
}

/// A part of the domain with data of its own.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Zone {
    /// Its extent.
    pub shape: Shape,
    /// Replaces the mean of `log a`.
    pub mean: Option<Expr>,
    /// Replaces the source.
    pub source: Option<Expr>,
}

/// A condition on a part of the boundary.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Boundary {
    /// Where it holds.
    pub on: Part,
    /// What holds there.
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
        /// Not negative.
        conductance: Expr,
        /// The value of `u` outside.
        value: Expr,
    },
}

/// A model behind a UM-Bridge server.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct External {
    /// `http://host:port`, without a final slash.
    pub url: String,
    /// The model's name on the server. `None` stands for the only one that it has.
    pub name: Option<String>,
    /// At least one, coarsest first.
    pub levels: Vec<ExternalLevel>,
    /// Any text, empty by default. A new one invalidates the cached samples.
    pub version: String,
    /// Seconds to wait for one evaluation.
    pub timeout: f64,
    /// Whether the last level is the very function whose mean is wanted, so that it has no bias.
    pub exact: bool,
}

/// One level of an external model.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ExternalLevel {
    /// The text of a JSON object, with sorted keys.
    pub config: String,
    /// The work of one evaluation, in any unit that all levels share.
    pub cost: f64,
}
