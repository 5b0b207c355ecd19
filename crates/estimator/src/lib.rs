//! Multilevel sample allocation, stopping and error bars.
