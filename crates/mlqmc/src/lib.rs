//! Expectations for lognormal diffusion by adaptive multilevel quasi-Monte Carlo.
