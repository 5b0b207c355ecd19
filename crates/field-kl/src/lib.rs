//! Gaussian random fields by their Karhunen-Loeve expansion.
