//! Makes the material assets that surfaces use, and keeps each in step with its properties and its lights.
//!
//! Surfaces that look alike share one asset, so that Bevy draws them as instances.

use std::{borrow::Cow, sync::Arc};

use bevy::{
    ecs::{entity::EntityHashSet, system::SystemParam},
    platform::collections::HashMap,
    prelude::*,
};

use super::{
    DrawSystems,
    light_kinds::LightKinds,
    look::ActiveLook,
    material::SurfaceMaterial,
    per_mesh_lights::{LightList, PerMeshLights},
    pipeline::{PipelineKey, layers_of},
    points::PointBatch,
    shaders::Shaders,
    transparency::FragmentPool,
    uniforms::MaterialUniforms,
};
use crate::{
    player::{
        elements::{MaterialOverrides, NodeMesh},
        prepare::PreparedScene,
    },
    scene::{Factor, MaterialId},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<MaterialCache>().init_resource::<ChangedOverrides>();
    app.add_systems(Update, find_changed_overrides.in_set(DrawSystems::ChooseDetail));
    app.add_systems(Update, (drop_unused, update_materials).chain().in_set(DrawSystems::UpdateMaterials));
}

/// All that tells one material asset from another.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct MaterialKey {
    pub(super) source: PreparedRef,
    pub(super) material: MaterialId,
    /// The copy of a model whose [`MaterialOverrides`] have changed this material.
    pub(super) overrides: Option<Entity>,
    /// The bits of a linear colour that replaces the material's.
    pub(super) base_color: Option<[u32; 4]>,
    /// The bits of a linear colour that multiplies the material's.
    pub(super) tint: Option<[u32; 4]>,
    /// The texture of a batch of points.
    pub(super) points: Option<AssetId<Image>>,
    pub(super) lights: Option<LightList>,
    pub(super) faceless: bool,
    pub(super) instanced: bool,
    pub(super) faded: bool,
    pub(super) mirrored: bool,
    /// How many cards in the same plane it covers.
    pub(super) decal_layer: u8,
}

/// A prepared scene, compared by identity.
#[derive(Clone)]
pub(super) struct PreparedRef(pub(super) Arc<PreparedScene>);

impl PartialEq for PreparedRef {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for PreparedRef {}

impl std::hash::Hash for PreparedRef {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).hash(state);
    }
}

/// The copies of models whose [`MaterialOverrides`] have changed in this frame.
#[derive(Resource, Default)]
pub(super) struct ChangedOverrides(EntityHashSet);

impl ChangedOverrides {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn apply_to(&self, mesh: &NodeMesh) -> bool {
        !self.is_empty() && mesh.model_root.is_some_and(|root| self.0.contains(&root))
    }
}

fn find_changed_overrides(
    overrides: Query<(Entity, Ref<MaterialOverrides>), Changed<MaterialOverrides>>,
    mut changed: ResMut<ChangedOverrides>,
) {
    let edited = overrides.iter().filter(|(_, own)| !own.is_added() || !own.changed.is_empty());
    changed.0 = edited.map(|(root, _)| root).collect();
}

#[derive(Resource, Default)]
struct MaterialCache(HashMap<MaterialKey, Handle<SurfaceMaterial>>);

#[derive(SystemParam)]
pub(super) struct Materials<'w, 's> {
    cache: ResMut<'w, MaterialCache>,
    assets: ResMut<'w, Assets<SurfaceMaterial>>,
    shaders: Res<'w, Shaders>,
    shared: SharedState<'w>,
    pub(super) overrides: Query<'w, 's, Ref<'static, MaterialOverrides>>,
}

/// What all materials follow.
#[derive(SystemParam)]
struct SharedState<'w> {
    light_kinds: Res<'w, LightKinds>,
    look: Res<'w, ActiveLook>,
    pool: ResMut<'w, FragmentPool>,
}

impl SharedState<'_> {
    fn is_changed(&self) -> bool {
        self.light_kinds.is_changed() || self.look.is_changed() || self.pool.is_changed()
    }

    fn apply(&mut self, material: &mut SurfaceMaterial, is_card: bool) {
        let key = &mut material.key;
        key.lights = if key.unlit { default() } else { *self.light_kinds };
        key.look = self.look.key;
        material.uniforms.view_exposure = self.look.exposure;
        material.uniforms.section_plane = self.look.section_plane;

        // Pictures and labels are flat, and can be sorted whole.
        let wants_lists = key.can_be_listed() && !is_card;
        if wants_lists && !self.pool.is_needed {
            self.pool.is_needed = true;
        }
        let pool = self.pool.buffer.as_ref().filter(|_| wants_lists);
        key.listed = pool.is_some();
        material.fragment_pool = pool.cloned().unwrap_or_default();
    }
}

impl Materials<'_, '_> {
    /// The asset for a key, and what decides its pipeline. It is made from the scene's template if there is none yet.
    pub(super) fn get_or_add(
        &mut self,
        key: MaterialKey,
        points: Option<&PointBatch>,
    ) -> Option<(Handle<SurfaceMaterial>, &PipelineKey)> {
        if let Some(handle) = self.cache.0.get(&key).cloned() {
            return Some((handle.clone(), &self.assets.get(&handle)?.key));
        }

        let template = key.source.0.render.as_ref()?.material(key.material);
        let mut material = points.map_or_else(|| template.clone(), |points| template.for_points(points, &self.shaders));
        material.key.faceless = key.faceless;
        material.key.instancing = key.instanced.then(|| self.shaders.instanced.clone());
        material.key.skinning = Some(self.shaders.skinned.clone());
        material.key.faded = key.faded;
        material.key.mirrored = key.mirrored;
        material.key.depth_bias += key.decal_layer;
        if let Some(lights) = &key.lights {
            lights.specialize(&mut material.key, &key.source.0.scene, key.material, &self.shaders);
        }
        apply_properties(&mut material, &key, &self.overrides, &mut self.shared);

        let handle = self.assets.add(material);
        self.cache.0.insert(key, handle.clone());
        Some((handle.clone(), &self.assets.get(&handle)?.key))
    }
}

/// Brings a material up to date with all but its per-mesh lights.
fn apply_properties(
    material: &mut SurfaceMaterial,
    key: &MaterialKey,
    overrides: &Query<Ref<MaterialOverrides>>,
    shared: &mut SharedState,
) {
    let authored = &key.source.0.scene[key.material];
    let overrides = key.overrides.and_then(|root| overrides.get(root).ok());
    let mut current = Cow::Borrowed(overrides.as_ref().map_or(authored, |overrides| overrides.get(key.material)));
    if let Some(color) = key.base_color {
        current.to_mut().replace_base_color(color.map(f32::from_bits).into());
    }

    let point_diameter = material.uniforms.point_diameter;
    material.uniforms = MaterialUniforms::of(&current, &material.key.slots);
    material.uniforms.point_diameter = point_diameter;
    material.uniforms.ambient = if key.lights.is_some() { current.light_response.ambient } else { Vec3::ZERO };
    if let Some(tint) = key.tint {
        let tinted = material.uniforms.get(Factor::Color) * Vec4::from(tint.map(f32::from_bits));
        material.uniforms.set(Factor::Color, tinted);
    }

    // An opaque material whose alpha is lowered from the file's is meant to fade.
    material.key.blended |= material.uniforms.get(Factor::Color).w < authored.color.w;
    material.key.layers = if key.points.is_some() { 0 } else { layers_of(&current) };
    shared.apply(material, authored.decal);
}

fn drop_unused(mut cache: ResMut<MaterialCache>) {
    cache.0.retain(|_, handle| matches!(handle, Handle::Strong(shared) if Arc::strong_count(shared) > 1));
}

fn update_materials(mut materials: Materials, lights: PerMeshLights) {
    let Materials { cache, assets, shared, overrides, .. } = &mut materials;
    let are_all_stale = shared.is_changed();
    let mut known_lights = default();
    for (key, handle) in &cache.0 {
        let own_overrides = key.overrides.and_then(|root| overrides.get(root).ok());
        let is_stale = are_all_stale || own_overrides.is_some_and(|overrides| overrides.is_changed());
        if !is_stale && key.lights.is_none() {
            continue;
        }
        let Some(mut asset) = assets.get_mut(handle) else { continue };

        let mut material = asset.clone();
        apply_properties(&mut material, key, overrides, shared);
        if let Some(list) = &key.lights {
            let max_lights = key.source.0.scene[key.material].light_response.max_lights;
            lights.write_uniforms(list, max_lights, &mut material.uniforms, &mut known_lights);
        }
        if *asset != material {
            *asset = material;
        }
    }
}
