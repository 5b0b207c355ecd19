//! Control variates for level 0, their means by sparse grids, and the choice of level 0.
