//! The largest input that is accepted. Past a limit the refusal is immediate.

/// Bytes in a problem file or a file of measurements.
pub const TEXT_BYTES: u64 = 16 << 20;
/// Bytes in one line of a file of measurements.
pub const ROW_BYTES: usize = 1 << 16;
/// Bytes in a Gmsh file.
pub const MESH_BYTES: u64 = 512 << 20;
/// Nodes in a Gmsh file, and elements.
pub const MESH_ITEMS: usize = 5_000_000;
/// Characters in an expression.
pub const EXPRESSION_LENGTH: usize = 100_000;
/// Brackets, signs and powers within each other in an expression.
pub const EXPRESSION_DEPTH: usize = 100;
/// Karhunen–Loève terms, or explicit modes.
pub const TERMS: usize = 2_000;
/// Entries of one `nested`.
pub const NESTED: usize = 16;
/// Zones with a field of their own.
pub const ZONE_FIELDS: usize = 256;
/// Measurements, after repeated ones are merged.
pub const MEASUREMENTS: usize = 5_000;
/// Vertices of a polygon together with its holes, or of a polyline.
pub const VERTICES: usize = 100_000;
/// Boxes in a domain.
pub const BOXES: usize = 1_000;
/// Entries of each of `[[well]]`, `[[zone]]` and `[[boundary]]`.
pub const ENTRIES: usize = 10_000;
/// Quantities in a problem, or outputs of an external model.
pub const QUANTITIES: usize = 256;
/// Quantiles of one quantity, and thresholds.
pub const DISTRIBUTION_POINTS: usize = 1_000;
/// Independent scramblings of the sample points.
pub const REPLICATES: usize = 4_096;
/// Levels of an external model.
pub const LEVELS: usize = 64;
/// The budget `max_unknowns`, which 32-bit indices bound.
pub const UNKNOWNS: usize = u32::MAX as usize;
/// The magnitude of a coordinate, such that volumes stay finite.
pub const COORDINATE: f64 = 1e100;
