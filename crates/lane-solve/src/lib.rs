//! Many symmetric positive definite systems of one pattern, one per SIMD lane.
