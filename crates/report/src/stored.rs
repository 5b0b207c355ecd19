//! The report stage's artifact: the drawn page, so that a second run neither solves nor draws.

use artifact::Key;

use crate::page::Page;

artifact::record!(Page, "report", 1);

/// Raise it with every change to what [`Run::page`](crate::run::Run::page) draws or says.
const VERSION: u32 = 3;

/// The start of a report's key. The caller adds all that its [`Run`](crate::run::Run) is gathered from.
pub fn key() -> Key {
    Key::new("report", VERSION).param("release", env!("CARGO_PKG_VERSION"))
}
