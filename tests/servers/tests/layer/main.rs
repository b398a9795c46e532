//! The tower layer and the axum extractor, on a store that the tests can hold and break.

mod failures;
mod overlap;
mod requests;
mod rig;
mod security;
