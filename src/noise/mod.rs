//! Wiener processes.
