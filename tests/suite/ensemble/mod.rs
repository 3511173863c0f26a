//! Tests of ensemble.
