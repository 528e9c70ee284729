//! Which kinds of light there are, so that shaders leave out the code for the others.
//!
//! That code takes long to compile, and a software GPU runs it for every pixel although no light asks for it.

use bevy::{light::RectLight, prelude::*, shader::ShaderDefVal};

use super::DrawSystems;
use crate::player::{ElementLight, instance::SceneInstance};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<LightKinds>();
    app.add_systems(Update, find_light_kinds.after(DrawSystems::Spawn).before(DrawSystems::AssignMaterials));
}

/// Of all the app's lights, since a host's own light a scene too.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::player) struct LightKinds {
    point_or_spot: bool,
    rect: bool,
    directional_shadows: bool,
    /// Some light falls off more gently than by the square.
    slow_falloff: bool,
}

/// A kind is forgotten only when a new scene starts, so that a light that comes and goes compiles shaders once.
fn find_light_kinds(
    mut kinds: ResMut<LightKinds>,
    new_scenes: Query<(), Added<SceneInstance>>,
    directional: Query<&DirectionalLight>,
    point_or_spot: Query<(), Or<(With<PointLight>, With<SpotLight>)>>,
    rect: Query<(), With<RectLight>>,
    elements: Query<&ElementLight>,
) {
    let mut found = if new_scenes.is_empty() { *kinds } else { default() };
    found.point_or_spot |= !point_or_spot.is_empty();
    found.rect |= !rect.is_empty();
    found.directional_shadows |= directional.iter().any(|light| light.shadow_maps_enabled);
    found.slow_falloff |= elements.iter().any(|light| light.decay < 2.0);
    kinds.set_if_neq(found);
}

impl LightKinds {
    pub(super) fn trim_shader_defs(self, defs: &mut Vec<ShaderDefVal>) {
        if !self.rect {
            defs.retain(|def| *def != "AREA_LIGHT_LUTS".into());
        }
        let flags = [
            (self.point_or_spot, "POINT_OR_SPOT_LIGHTS"),
            (self.directional_shadows, "DIRECTIONAL_SHADOWS"),
            (self.slow_falloff, "SLOW_FALLOFF"),
        ];
        defs.extend(flags.into_iter().filter(|(is_set, _)| *is_set).map(|(_, name)| name.into()));
    }
}
