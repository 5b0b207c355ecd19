//! Fields without truncation, of which each cell sees what it can resolve.

mod cells;
mod sampler;
mod smooth;
mod stream;
