//! A content-addressed store of Parquet and MessagePack artifacts.
