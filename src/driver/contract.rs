//! The driver contract suite.
