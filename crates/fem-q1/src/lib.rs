//! Multilinear finite elements with hanging nodes, as the levels of a model.
