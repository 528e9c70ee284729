//! Interpreters for a scene's logic. They know no engine.

pub(crate) mod graph;
