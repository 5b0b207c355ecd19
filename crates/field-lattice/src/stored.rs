//! The whole field's stage and its artifact.

use artifact::{Artifact, Encoded, Key, Store, Stored};
use field_kl::{Error, store_spectrum};
use problem::Pde;

use crate::expansion::Expansion;
use crate::field::WholeField;
use crate::inputs::Inputs;

/// The whole field of a problem, from the store or built and saved there, together with the table of its leading eigenvalues.
///
/// # Errors
/// Those of [`WholeField::build`] and of the store.
pub fn stage(store: &Store, pde: &Pde) -> Result<Stored<WholeField>, Error> {
    let inputs = Inputs::new(pde)?;
    let field =
        store.get_or_build(&key(&inputs), || WholeField::new(Expansion::new(&inputs)?).map_err(Error::Fault))?;
    store_spectrum(store, field.hash, &field.eigenvalues(), field.variance() * field.expansion().volume)?;
    Ok(field)
}

fn key(inputs: &Inputs) -> Key {
    let Inputs { dimension, bounding_box, structures, nuggets, constant_variance, measurements } = inputs;
    Key::new("field", 1)
        .param("bounding box", &(dimension, bounding_box))
        .param("whole structures", structures)
        .param("field.nugget", nuggets)
        .param("field.constant_variance", constant_variance)
        .param("field.measurements", measurements)
}

impl Artifact for WholeField {
    const KIND: &str = "whole-field";
    const FORMAT: u32 = 1;

    fn encode(&self) -> artifact::Result<Encoded> {
        Encoded::record(self.expansion())
    }

    fn decode(encoded: Encoded) -> artifact::Result<Self> {
        let expansion: Expansion = encoded.into_record()?;
        let field = expansion.is_consistent().then(|| Self::new(expansion).ok()).flatten();
        field.ok_or_else(|| artifact::Error::invalid("the parts of the field do not fit each other"))
    }
}
