//! Workers written in Rust.
