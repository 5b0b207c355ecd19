//! The stage's artifact. Its key is the caller's, who knows what the estimate was made from.

use crate::outcome::Estimate;

artifact::record!(Estimate, "estimate", 1);
