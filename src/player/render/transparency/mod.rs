//! Draws blended surfaces and glass.
//!
//! Both go into Bevy's transparent phase, which [`sorting`] puts in order from back to front. [`pass`] then draws it in
//! place of Bevy. Before a pane of glass it copies the picture so far, so that the glass shows blended surfaces and
//! other glass too. Blended fragments go into a list for each sample, in the [`pool`], and are sorted there. Bevy's own
//! order-independent transparency works alike, but refuses MSAA.

mod pass;
mod pool;
mod sorting;

use bevy::prelude::*;
pub(super) use pool::{FragmentPool, PoolBuffer};
pub(super) use sorting::Blended;

pub(super) fn plugin(app: &mut App) {
    app.add_plugins((pass::plugin, pool::plugin, sorting::plugin));
}
