//! Empties the systems of Bevy's features that the player does not use.
//!
//! Bevy adds them all, and has no switches for them. Together they take about a tenth of a frame's CPU time.

use bevy::{
    ecs::schedule::{ScheduleLabel, SystemWithAccess},
    prelude::*,
    render::{RenderApp, RenderStartup},
};

/// A part of each system's name, which includes its type parameters. Before using a feature, take it off this list and
/// that of `unused_shaders`, or it will silently do nothing.
///
/// Systems have names because `bevy_egui` turns on the `debug` feature of `bevy_utils`.
const UNUSED: [&str; 20] = [
    "bevy_core_pipeline::core_2d::",
    "bevy_core_pipeline::deferred::",
    "bevy_core_pipeline::mip_generation::",
    "bevy_core_pipeline::oit::",
    "bevy_core_pipeline::prepass::background_motion_vectors::",
    "bevy_gizmos::aabb::",
    "bevy_gizmos::frustum::",
    "bevy_gizmos::skinned_mesh_bounds::",
    "bevy_light::atmosphere::",
    "bevy_light::gizmos::",
    "bevy_pbr::atmosphere::",
    "bevy_pbr::decal::",
    "bevy_pbr::light_probe::generate::",
    "bevy_pbr::lightmap::",
    "bevy_pbr::medium::",
    "bevy_pbr::pbr_material::StandardMaterial",
    "bevy_pbr::ssao::",
    "bevy_pbr::ssr::",
    "bevy_pbr::volumetric_fog::",
    "::transform_gizmo",
];

pub(crate) struct WithoutUnusedSystems;

impl Plugin for WithoutUnusedSystems {
    fn build(&self, _: &mut App) {}

    /// By now Bevy's plugins have added their systems, and pipelined rendering has not yet taken the render app away.
    fn finish(&self, app: &mut App) {
        empty_unused_systems(app.world_mut());
        empty_unused_systems(app.sub_app_mut(RenderApp).world_mut());
    }
}

/// An empty system keeps its place in the order. Removing one would make Bevy build the whole schedule again.
fn empty_unused_systems(world: &mut World) {
    for (_, schedule) in world.resource_mut::<Schedules>().iter_mut() {
        // Its systems make resources that other features read too.
        if schedule.label() == RenderStartup.intern() {
            continue;
        }

        let systems = &mut schedule.graph_mut().systems;
        let unused = systems.iter().filter(|(_, system, _)| is_unused(&system.name()));
        for key in Vec::from_iter(unused.map(|(key, ..)| key)) {
            if let Some(system) = systems.get_mut(key) {
                *system = SystemWithAccess::new(Box::new(IntoSystem::into_system(|| {})));
            }
            if let Some(conditions) = systems.get_conditions_mut(key) {
                conditions.clear();
            }
        }
    }
}

fn is_unused(system_name: &str) -> bool {
    UNUSED.iter().any(|part| system_name.contains(part))
}
