//! The interpreters of a scene's logic. They know no engine: the player gives them events and applies their results.

pub(crate) mod expression;
pub(crate) mod graph;
pub(crate) mod template;
pub(crate) mod variables;
