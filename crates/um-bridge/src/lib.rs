//! Models served and queried over the UM-Bridge protocol.
