//! Studies over many paths.
