//! The usual implementation of [`Artifact`](crate::Artifact).

/// Implements [`Artifact`](crate::Artifact) for a serde type: `artifact::record!(Shift, "shift", 1);`.
#[macro_export]
macro_rules! record {
    ($type:ty, $kind:expr, $format:expr) => {
        impl $crate::Artifact for $type {
            const KIND: &str = $kind;
            const FORMAT: u32 = $format;
            fn encode(&self) -> $crate::Result<$crate::Encoded> {
                $crate::Encoded::record(self)
            }
            fn decode(encoded: $crate::Encoded) -> $crate::Result<Self> {
                encoded.into_record()
            }
        }
    };
}
