//! What becomes the exit status of a command that did its work.

/// Whether a command that did its work also reached the tolerance.
#[derive(Clone, Copy)]
pub enum Verdict {
    Done = 0,
    OutOfReach = 3,
}
