//! Fields against closed forms, identities and an independent discretisation.

mod conditioning;
mod explicit;
mod extremes;
mod invariance;
mod reference;
mod spectrum;
mod stage;
mod support;
mod truncation;
