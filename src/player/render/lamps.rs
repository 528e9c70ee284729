//! Keeps the materials of lamplit scenes up to date: with their lamps, and with what has been done to them.

use std::{collections::HashMap, sync::Arc};

use bevy::prelude::*;

use super::{
    factors::{Factors, LampFactors},
    material::{Finish, Programs, Variant},
    surfaces::{self, Wardrobe},
};
use crate::{
    player::{FrameSystems, stage::Stage, values::Values, visibility::is_shown},
    scene::{Light, LightKind, MaterialId, NodeFlags, NodeId, Scene},
    source::limits::LIGHTS_PER_MESH,
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, refresh.in_set(FrameSystems::Output).after(surfaces::dress));
}

/// How a surface of a lamplit scene is lit.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Lighting {
    instance: usize,
    lamps: Arc<[NodeId]>,
    receives_shadow: bool,
    fogged: bool,
}

impl Lighting {
    pub(super) fn of(scene: &Scene, instance: usize, traits: &NodeFlags) -> Option<Self> {
        let &NodeFlags { receives_shadow, receives_fog: fogged, .. } = traits;
        scene.environment.per_mesh_ambient.map(|_| Self {
            instance,
            lamps: traits.lights.clone().unwrap_or_default(),
            receives_shadow,
            fogged,
        })
    }

    pub(super) fn shape(&self, variant: &mut Variant, scene: &Scene, material: MaterialId, programs: &Programs) {
        let casts = |&lamp: &NodeId| scene[lamp].light.and_then(|light| light.per_mesh?.shadow_darkness).is_some();
        (variant.lamplit, variant.shadowed) = (true, self.receives_shadow && self.lamps.iter().any(casts));
        if scene[material].blinn_phong.is_some() {
            variant.shading = Some(programs.classic.clone());
            variant.hosted = (self.instance > 0 || scene.environment.studio) && !scene[material].unlit;
        }
    }
}

fn lamp_factors(light: Light, place: GlobalTransform) -> Option<LampFactors> {
    let (lamp, scale) = (light.per_mesh?, place.affine().matrix3.x_axis.length());
    let (kind, edge) = match light.kind {
        LightKind::Directional => (0, 0.0),
        LightKind::Point | LightKind::Rect(_) => (1, 0.0),
        LightKind::Spot { outer, .. } => (2, outer.cos()),
        LightKind::Hemisphere => (3, 0.0),
    };
    let [color, specular, ground] = [light.color, lamp.specular, lamp.ground].map(|color| color * light.intensity);
    let (position, ahead) =
        (place.translation(), place.affine().transform_vector3(Vec3::NEG_Z).normalize_or(Vec3::NEG_Y));
    let (range, shadow) = (
        light.range.map_or(f32::MAX, |range| (range * scale).clamp(1e-20, f32::MAX)),
        lamp.shadow_darkness.unwrap_or(1.0),
    );
    (position + color + specular + ground).is_finite().then_some(LampFactors {
        position,
        range,
        ahead,
        kind,
        color,
        edge,
        specular,
        exponent: lamp.exponent,
        ground,
        shadow,
    })
}

fn refresh(
    stages: Query<(&Stage, &Values, &Wardrobe)>,
    (places, tree): (TransformHelper, Query<(&Visibility, Option<&ChildOf>)>),
    mut finishes: ResMut<Assets<Finish>>,
) {
    for (stage, values, wardrobe) in &stages {
        let mut known: HashMap<(usize, NodeId), Option<LampFactors>> = HashMap::new();
        for (outfit, lighting, handle) in
            wardrobe.finishes.iter().filter_map(|(outfit, handle)| Some((outfit, outfit.lighting.as_ref()?, handle)))
        {
            let (Some(mut finish), instance) = (finishes.get_mut(handle), lighting.instance) else { continue };
            let material = values.material(stage, instance, outfit.material);
            let mut factors = Factors::of(material, &finish.variant.slots);
            let shining = lighting.lamps.iter().filter_map(|&node| {
                let entity = stage.instances[instance].nodes[node.0];
                let find = || {
                    lamp_factors(
                        values.node(stage, instance, node).light.filter(|_| is_shown(entity, &tree))?,
                        places.compute_global_transform(entity).ok()?,
                    )
                };
                *known.entry((instance, node)).or_insert_with(find)
            });
            for (index, lamp) in shining.take(material.light_response.max_lights.min(LIGHTS_PER_MESH)).enumerate() {
                (factors.lamps[index], factors.lamp_count) = (lamp, index as u32 + 1);
            }
            factors.ambient = material.light_response.ambient
                * values.environment(stage, instance).per_mesh_ambient.unwrap_or_default();
            factors.clear_of_fog = u32::from(!lighting.fogged);
            if finish.factors != factors {
                // An opaque material whose alpha is lowered from the file's is meant to fade.
                finish.variant.blended |=
                    material.color.w < stage.instances[instance].kit.scene[outfit.material].color.w;
                finish.factors = factors;
            }
        }
    }
}
