//! How `max_seconds` bounds every stage.
//!
//! No numerical code looks at the clock. What may take long runs aside, and is abandoned at a deadline. So an artifact
//! is either whole or absent, and a level that was abandoned is an error, never a level that does not exist.

mod clock;
mod level;
mod model;

pub(crate) use self::clock::Clock;
pub(crate) use self::level::Manner;
pub(crate) use self::model::Timed;
