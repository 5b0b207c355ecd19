//! Fills the report's types from a run. What is drawn, and how, is the `report` crate's business.

mod answers;
mod covariance;
mod field;
mod finished;
mod number;
mod origin;
mod page;
mod pictures;
mod plane;
mod site;
mod words;

pub(crate) use self::finished::Finished;
pub(crate) use self::origin::provenance;
pub(crate) use self::page::page;
