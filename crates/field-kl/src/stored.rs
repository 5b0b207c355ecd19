//! The field's stage and its artifacts.

use artifact::{Artifact, Encoded, Hash, Key, Store, Stored, Table};
use problem::{Fault, Pde};

use crate::expansion::Expansion;
use crate::field::Field;
use crate::inputs::Inputs;

/// Why the stage gave no field.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The problem is at fault.
    #[error(transparent)]
    Fault(#[from] Fault),
    /// The store failed, or is read-only and lacks the field.
    #[error(transparent)]
    Store(#[from] artifact::Error),
}

/// The field of a problem, from the store or built and saved there, together with the table of its eigenvalues.
///
/// It depends on the domain's bounding box, the random part of `[field]`, and the prior mean at the measurements.
///
/// # Errors
/// Those of [`Field::build`] and of the store.
pub fn stage(store: &Store, pde: &Pde) -> Result<Stored<Field>, Error> {
    let inputs = Inputs::new(pde)?;
    let field = store.get_or_build(&field_key(&inputs), || Field::from_inputs(&inputs).map_err(Error::Fault))?;
    store_spectrum(store, field.hash, field.eigenvalues(), field.expansion().total_variance)?;
    Ok(field)
}

/// Keeps the eigenvalues of the field with this hash as a table, with the running share of the `total` that they make up.
///
/// # Errors
/// Those of the store.
pub fn store_spectrum(store: &Store, field: Hash, eigenvalues: &[f64], total: f64) -> Result<(), Error> {
    let key = Key::new("field/spectrum", 1).input("field", field);
    store.get_or_build(&key, || Ok(Spectrum::of(eigenvalues, total))).map(drop)
}

fn field_key(inputs: &Inputs) -> Key {
    let Inputs { dimension, bounding_box, structures, nugget, modes, constant_variance, measurements, prior_means } =
        inputs;
    let mut key = Key::new("field", 1)
        .param("bounding box", &(dimension, bounding_box))
        .param("field.kernel", &structures.first())
        .param("field.modes", modes)
        .param("field.constant_variance", constant_variance)
        .param("field.measurements", measurements)
        .param("mean at the measurements", prior_means);
    // Parameters that a problem does not use are left out, so that stores of earlier releases still serve it.
    if structures.len() > 1 {
        key = key.param("field.nested", &&structures[1..]);
    }
    if *nugget > 0.0 {
        key = key.param("field.nugget", nugget);
    }
    key
}

impl Artifact for Field {
    const KIND: &str = "field";
    const FORMAT: u32 = 1;

    fn encode(&self) -> artifact::Result<Encoded> {
        Encoded::record(self.expansion())
    }

    fn decode(encoded: Encoded) -> artifact::Result<Self> {
        let expansion: Expansion = encoded.into_record()?;
        if !expansion.is_consistent() {
            return Err(artifact::Error::invalid("the parts of the field do not fit each other"));
        }
        Ok(Self::new(expansion))
    }
}

/// The eigenvalues as a table, for other programs.
struct Spectrum(Table);

impl Spectrum {
    fn of(eigenvalues: &[f64], total: f64) -> Self {
        let shares = eigenvalues.iter().scan(0.0, |sum, value| {
            *sum += value;
            Some((*sum / total).min(1.0))
        });
        let terms = (1..=eigenvalues.len() as u32).collect();
        let shares = shares.collect();
        Self(
            Table::new()
                .with::<u32>("term", terms)
                .with("eigenvalue", eigenvalues.to_vec())
                .with::<f64>("energy", shares),
        )
    }
}

impl Artifact for Spectrum {
    const KIND: &str = "spectrum";
    const FORMAT: u32 = 1;

    fn encode(&self) -> artifact::Result<Encoded> {
        Encoded::table(self.0.clone())
    }

    fn decode(encoded: Encoded) -> artifact::Result<Self> {
        encoded.into_table().map(Self)
    }
}
