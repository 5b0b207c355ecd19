//! Problem files and their data, read and validated.
