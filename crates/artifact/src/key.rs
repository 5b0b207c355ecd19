//! Keys: the recipes under which artifacts are filed.

use serde::{Deserialize, Serialize};

use crate::hash::Hash;

/// Parameters up to this many bytes are also kept as text, for the provenance.
const LONGEST_SHOWN: usize = 400;

/// Everything that an artifact depends on: a stage, its version, and named parameters and inputs.
///
/// Raise the version whenever the same parameters and inputs would give another artifact.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Key {
    stage: String,
    version: u32,
    parts: Vec<Part>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Part {
    name: String,
    /// Whether `hash` names another artifact or key, rather than a parameter's value.
    input: bool,
    hash: Hash,
    /// A short parameter as JSON. It is not hashed.
    value: Option<String>,
}

/// A named value, hashed and ready to go into a [`Key`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter(Part);

impl Parameter {
    /// Hashes a value, under the conditions of [`Key::param`].
    ///
    /// # Panics
    /// If its `Serialize` implementation fails, which that of plain data never does.
    pub fn new<T: Serialize + ?Sized>(name: &str, value: &T) -> Self {
        let bytes = rmp_serde::to_vec_named(value).expect("parameters are plain data");
        let text = if bytes.len() <= LONGEST_SHOWN { serde_json::to_string(value).ok() } else { None };
        Self(Part { name: name.to_owned(), input: false, hash: Hash::of(&bytes), value: text })
    }

    /// The name that keys list it under.
    pub fn name(&self) -> &str {
        &self.0.name
    }
}

impl Key {
    /// A key without parts. `stage` starts with the pipeline's stage: `"field"`, `"mesh/level"`.
    pub fn new(stage: &str, version: u32) -> Self {
        Self { stage: stage.to_owned(), version, parts: Vec::new() }
    }

    /// Adds a parameter. Its serialised form must be the same in every run, so it must hold no hash map.
    ///
    /// # Panics
    /// If its `Serialize` implementation fails, which that of plain data never does.
    #[must_use]
    pub fn param<T: Serialize + ?Sized>(self, name: &str, value: &T) -> Self {
        self.with(Parameter::new(name, value))
    }

    /// Adds a parameter that was made beforehand.
    #[must_use]
    pub fn with(mut self, parameter: Parameter) -> Self {
        self.parts.push(parameter.0);
        self
    }

    /// Adds an input: the hash of another artifact, or of another key.
    #[must_use]
    pub fn input(mut self, name: &str, hash: Hash) -> Self {
        self.parts.push(Part { name: name.to_owned(), input: true, hash, value: None });
        self
    }

    /// The stage that the key was made with.
    pub fn stage(&self) -> &str {
        &self.stage
    }

    /// The hash of the stage, the version and all parts, in their order.
    pub fn hash(&self) -> Hash {
        let mut bytes = Vec::with_capacity(64 * (1 + self.parts.len()));
        let push_text = |bytes: &mut Vec<u8>, text: &str| {
            bytes.extend((text.len() as u64).to_le_bytes());
            bytes.extend(text.as_bytes());
        };
        push_text(&mut bytes, &self.stage);
        bytes.extend(self.version.to_le_bytes());
        for part in &self.parts {
            push_text(&mut bytes, &part.name);
            bytes.push(u8::from(part.input));
            bytes.extend(part.hash.as_bytes());
        }
        Hash::of(&bytes)
    }

    /// The names of the parts in which two keys differ, and `"version"` if their versions do.
    pub fn differences(&self, other: &Key) -> Vec<String> {
        let mut names = Vec::new();
        if self.version != other.version {
            names.push("version".to_owned());
        }
        for (these, those) in [(self, other), (other, self)] {
            for part in &these.parts {
                let matched = those.parts.iter().any(|that| that.name == part.name && that.hash == part.hash);
                if !matched && !names.contains(&part.name) {
                    names.push(part.name.clone());
                }
            }
        }
        names
    }

    /// A parameter as JSON, if the key has it and it is short.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.parts.iter().find(|part| part.name == name)?.value.as_deref()
    }

    pub(crate) fn inputs(&self) -> impl Iterator<Item = Hash> {
        self.parts.iter().filter(|part| part.input).map(|part| part.hash)
    }
}
