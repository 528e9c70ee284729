//! Lights that each mesh has its own short list of. They go into its material's uniforms, and not through Bevy's.

use std::sync::Arc;

use bevy::{ecs::system::SystemParam, platform::collections::HashMap, prelude::*};

use super::{
    pipeline::PipelineKey,
    shaders::Shaders,
    uniforms::{LightUniforms, MaterialUniforms},
};
use crate::{
    player::{
        ElementLight, ElementLightKind,
        elements::{SceneEnvironment, VisibilityHelper},
        instance::SceneInstance,
    },
    scene::{MaterialId, NodeFlags, NodeId, Scene},
    source::limits::LIGHTS_PER_MESH,
};

// The kinds of light, as `per_mesh_lights.wgsl` numbers them.
const DIRECTIONAL: u32 = 0;
const POINT: u32 = 1;
const SPOT: u32 = 2;
const HEMISPHERE: u32 = 3;

/// How one surface is lit, in a scene that has per-mesh lights.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct LightList {
    instance: Entity,
    /// An index into [`SceneInstance::models`].
    model: usize,
    /// By priority.
    lights: Arc<[NodeId]>,
    receives_shadow: bool,
    receives_fog: bool,
}

impl LightList {
    /// None in a scene that Bevy's lights alone light.
    pub(super) fn of(scene: &Scene, instance: Entity, model: usize, flags: &NodeFlags) -> Option<Self> {
        scene.environment.per_mesh_ambient.is_some().then(|| Self {
            instance,
            model,
            lights: flags.lights.clone().unwrap_or_default(),
            receives_shadow: flags.receives_shadow,
            receives_fog: flags.receives_fog,
        })
    }

    pub(super) fn specialize(&self, key: &mut PipelineKey, scene: &Scene, material: MaterialId, shaders: &Shaders) {
        let casts_shadow =
            |&node: &NodeId| scene[node].light().and_then(|light| light.per_mesh?.shadow_darkness).is_some();
        key.per_mesh_lights = true;
        key.per_mesh_shadows = self.receives_shadow && self.lights.iter().any(casts_shadow);

        if scene[material].blinn_phong.is_some() {
            key.fragment_shader = Some(shaders.blinn_phong.clone());
            // As a model it is lit by the scene that shows it, and with no lights of its own by the studio.
            key.bevy_lights = (self.model > 0 || scene.environment.studio) && !scene[material].unlit;
        }
    }
}

#[derive(SystemParam)]
pub(super) struct PerMeshLights<'w, 's> {
    instances: Query<'w, 's, (&'static SceneInstance, &'static SceneEnvironment)>,
    lights: Query<'w, 's, &'static ElementLight>,
    transforms: TransformHelper<'w, 's>,
    visibility: VisibilityHelper<'w, 's>,
}

impl PerMeshLights<'_, '_> {
    /// `uniforms.ambient` holds the material's ambient colour. `known` remembers the lights of this frame.
    pub(super) fn write_uniforms(
        &self,
        list: &LightList,
        max_lights: usize,
        uniforms: &mut MaterialUniforms,
        known: &mut HashMap<Entity, Option<LightUniforms>>,
    ) {
        let Ok((instance, SceneEnvironment(current))) = self.instances.get(list.instance) else { return };
        let model = &instance.models[list.model];
        let environment = if list.model == 0 { current } else { &model.scene().environment };
        uniforms.ambient *= environment.per_mesh_ambient.unwrap_or_default();
        uniforms.ignores_fog = u32::from(!list.receives_fog);

        let entities = list.lights.iter().map(|node| model.nodes[node.0]);
        let shining = entities.filter_map(|entity| *known.entry(entity).or_insert_with(|| self.light_uniforms(entity)));
        for light in shining.take(max_lights.min(LIGHTS_PER_MESH)) {
            uniforms.lights[uniforms.light_count as usize] = light;
            uniforms.light_count += 1;
        }
    }

    /// None if the light is hidden or has gone.
    fn light_uniforms(&self, entity: Entity) -> Option<LightUniforms> {
        let light = self.lights.get(entity).ok().filter(|_| self.visibility.is_visible(entity))?;
        let per_mesh = light.per_mesh?;
        let world_from_light = self.transforms.compute_global_transform(entity).ok()?.affine();
        let scale = world_from_light.matrix3.x_axis.length();

        let (kind, cos_outer) = match light.kind {
            ElementLightKind::Directional => (DIRECTIONAL, 0.0),
            ElementLightKind::Point | ElementLightKind::Rect(_) => (POINT, 0.0),
            ElementLightKind::Spot { outer_angle, .. } => (SPOT, outer_angle.cos()),
            ElementLightKind::Hemisphere => (HEMISPHERE, 0.0),
        };
        let uniforms = LightUniforms {
            position: world_from_light.translation.into(),
            range: light.range.map_or(f32::MAX, |range| (range * scale).clamp(1e-20, f32::MAX)),
            direction: world_from_light.transform_vector3(Vec3::NEG_Z).normalize_or(Vec3::NEG_Y),
            kind,
            color: light.color.to_linear().to_vec3() * light.intensity,
            cos_outer,
            specular: per_mesh.specular * light.intensity,
            exponent: per_mesh.exponent,
            ground: per_mesh.ground * light.intensity,
            shadow: per_mesh.shadow_darkness.unwrap_or(1.0),
        };
        (uniforms.position + uniforms.color + uniforms.specular + uniforms.ground).is_finite().then_some(uniforms)
    }
}
