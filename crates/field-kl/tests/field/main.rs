//! Fields against closed forms, identities and an independent discretisation.

mod conditioning;
mod explicit;
mod extremes;
mod invariance;
mod reference;
mod slanted;
mod spectrum;
mod stage;
mod structures;
mod support;
mod truncation;
