//! The field that a model is made with.

use artifact::{Hash, Store, Stored};
use field_kl::Error;
use field_lattice::WholeField;
use problem::{Goal, Pde, Point};

use crate::field::RandomField;

/// More anchors would take the best axes of the Sobol' points from the longest waves.
const MOST_ANCHORS: usize = 16;

/// The random part of `log a`, in either of its forms.
#[derive(Clone, Debug)]
pub enum Field {
    /// A fixed number of modes.
    Modes(Stored<field_kl::Field>),
    /// Leading modes, and a tail without end.
    Whole(Stored<WholeField>),
}

impl From<Stored<field_kl::Field>> for Field {
    fn from(modes: Stored<field_kl::Field>) -> Self {
        Self::Modes(modes)
    }
}

impl Field {
    /// The field that a problem states, from the store or built and saved there.
    ///
    /// # Errors
    /// If the measurements contradict the field, or if the store fails.
    pub fn of(store: &Store, pde: &Pde) -> Result<Self, Error> {
        if field_lattice::is_whole(pde) {
            field_lattice::stage(store, pde).map(Self::Whole)
        } else {
            field_kl::stage(store, pde).map(Self::Modes)
        }
    }

    /// The hash of its artifact.
    pub fn hash(&self) -> Hash {
        match self {
            Self::Modes(field) => field.hash,
            Self::Whole(field) => field.hash,
        }
    }

    /// The number of inputs, or of leading ones, without a separate constant term.
    pub fn inputs(&self) -> usize {
        self.random().inputs()
    }

    /// The standard deviation of the separate constant term.
    pub fn constant_deviation(&self) -> f64 {
        self.random().constant_deviation()
    }

    /// Whether measurements have changed the field's law.
    pub fn is_conditioned(&self) -> bool {
        match self {
            Self::Modes(field) => field.is_conditioned(),
            Self::Whole(field) => field.is_conditioned(),
        }
    }

    /// The eigenvalues of the modes, or of the leading ones.
    pub fn eigenvalues(&self) -> Vec<f64> {
        match self {
            Self::Modes(field) => field.eigenvalues().to_vec(),
            Self::Whole(field) => field.eigenvalues(),
        }
    }

    /// The share of the variance that those modes have.
    pub fn energy(&self) -> f64 {
        match self {
            Self::Modes(field) => field.energy(),
            Self::Whole(field) => field.energy(),
        }
    }

    /// What the user should know.
    pub fn warnings(&self) -> Vec<String> {
        match self {
            Self::Modes(field) => field.warnings(),
            Self::Whole(field) => field.warnings(),
        }
    }

    /// A rough field with anchors at the points where a solution is singular or is read, if there are any.
    pub(super) fn anchored(&self, pde: &Pde, goals: &[Goal]) -> Option<Box<dyn RandomField>> {
        let Self::Whole(field) = self else { return None };
        let of_goals = goals.iter().filter_map(|goal| if let Goal::Point(at) = goal { Some(*at) } else { None });
        let points: Vec<Point> = of_goals.chain(pde.wells.iter().map(|well| well.at)).take(MOST_ANCHORS).collect();
        // Away from a well, the value at a point depends on the field there no more than on that nearby.
        (field.is_rough() && !pde.wells.is_empty()).then(|| {
            let zoning = field_lattice::zoning(pde);
            let anchors: Vec<(usize, Point)> = points.into_iter().map(|at| (zoning.piece_at(0, at), at)).collect();
            Box::new(field.with_anchors(&anchors)) as _
        })
    }

    pub(super) fn random(&self) -> Box<dyn RandomField> {
        match self {
            Self::Modes(field) => Box::new(field.value.clone()),
            Self::Whole(field) => Box::new(field.value.clone()),
        }
    }
}
