//! Everything that only an app with a renderer needs: meshes, textures, materials and lights.

mod cards;
mod collider_outlines;
mod data;
mod decals;
mod drawn_boxes;
mod drawn_node;
mod environment;
mod ground_shadow;
mod instancing;
mod light_kinds;
mod lights;
mod lod;
mod look;
mod material;
mod material_cache;
mod meshes;
mod metering;
mod occlusion;
mod opacity;
mod per_mesh_lights;
mod pipeline;
mod points;
mod probes;
mod screen_pass;
pub(crate) mod shader_cache;
mod shaders;
mod sprites;
mod surfaces;
mod texture_rows;
mod textures;
mod transparency;
mod uniforms;
mod upload;
pub(crate) mod warm_up;

use bevy::{
    camera::visibility::NoCpuCulling,
    core_pipeline::tonemapping::{DebandDither, Tonemapping},
    pbr::PbrPlugin,
    prelude::*,
    render::RenderApp,
};
pub(crate) use cards::CardTextures;
pub(super) use data::RenderData;
pub(crate) use drawn_boxes::DrawnBoxes;
pub(crate) use environment::{BlendAsAuthored, Eye, OwnBackground};
pub(crate) use ground_shadow::show_exact_shadow;
pub(crate) use look::{ActiveLook, ChosenLook};
pub(super) use opacity::InheritedOpacity;
#[cfg(feature = "player")]
pub(crate) use upload::is_software;
pub(super) use upload::{GpuUploader, finish};
pub(crate) use warm_up::WarmUp;

use super::{FrameSystems, elements::SceneNode};

/// Bevy's light that shows as intensity 1 at its default exposure, 2^9.7 × 1.2.
const UNIT_LIGHT: f32 = 998.1;

/// The order within [`FrameSystems::Output`].
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
enum DrawSystems {
    /// The look is decided, and each node gets its level of detail and its opacity.
    ChooseDetail,
    /// Nodes that look alike are put in batches.
    Instance,
    /// Lights are spawned, and surfaces for the other nodes.
    Spawn,
    /// Each surface gets the material that fits it.
    AssignMaterials,
    /// Materials follow their properties and their lights.
    UpdateMaterials,
}

/// Whether the app has a renderer.
pub(super) fn is_available(app: &App) -> bool {
    app.is_plugin_added::<PbrPlugin>() && app.get_sub_app(RenderApp).is_some()
}

pub(super) fn plugin(app: &mut App) {
    // A node draws nothing itself, and Bevy would otherwise test each against every view.
    app.register_required_components::<SceneNode, NoCpuCulling>();

    app.configure_sets(
        Update,
        (
            DrawSystems::ChooseDetail,
            DrawSystems::Instance,
            DrawSystems::Spawn,
            DrawSystems::AssignMaterials,
            DrawSystems::UpdateMaterials,
        )
            .chain()
            .in_set(FrameSystems::Output),
    );
    app.add_plugins((
        (shaders::plugin, shader_cache::plugin, texture_rows::plugin),
        material::plugin,
        material_cache::plugin,
        opacity::plugin,
        (surfaces::plugin, instancing::plugin),
        decals::plugin,
        lod::plugin,
        lights::plugin,
        light_kinds::plugin,
        environment::plugin,
        (look::plugin, ground_shadow::plugin, screen_pass::plugin, occlusion::plugin, transparency::plugin),
        probes::plugin,
        sprites::plugin,
        collider_outlines::plugin,
    ));
}

/// A camera with no tone mapping and no dithering, which leaves colours as they are.
pub(crate) fn plain_camera() -> impl Bundle {
    (Camera3d::default(), Tonemapping::None, DebandDither::Disabled)
}
