//! Runs `KHR_interactivity` behaviour graphs.
//!
//! The glTF reader compiles a [`Graph`](crate::scene::graph::Graph). A [`GraphInstance`] holds the state of one run of
//! it, and reaches the scene through a [`Host`]. Once its buffers have grown, a tick allocates nothing.

mod active_list;
mod animation;
mod events;
mod flow;
mod host;
mod instance;
mod interpolation;
mod json;
mod machine;
pub(crate) mod math;
mod pointers;
#[cfg(any(test, fuzzing))]
pub(crate) mod scene_host;
#[cfg(test)]
mod tests;
mod timers;

pub(crate) use host::{Host, Selection, SentEvent, Viewer, ViewerProjection};
pub(crate) use instance::GraphInstance;
pub(crate) use json::{SendError, check_event};
