//! What decides how a node's mesh is drawn: its material, opacity and winding.

use bevy::{ecs::query::QueryData, math::Affine3A, prelude::*};

use super::{
    InheritedOpacity,
    data::MeshUse,
    decals::DecalLayer,
    lod::DrawnLevel,
    material_cache::{MaterialKey, PreparedRef},
    meshes::MeshPart,
    per_mesh_lights::LightList,
};
use crate::{
    player::{
        ElementImage,
        elements::{Flags, MaterialOverrides, NodeMesh, SceneMember, SceneNode},
    },
    scene::{MaterialId, NodeId, Topology},
};

/// The part of a [`MaterialKey`] that can change while a mesh stays.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct SurfaceState {
    material: MaterialId,
    base_color: Option<[u32; 4]>,
    faded: bool,
    mirrored: bool,
    pub(super) is_overridden: bool,
    decal_layer: u8,
    tint: Option<[u32; 4]>,
}

#[derive(QueryData)]
pub(super) struct DrawnNode {
    pub(super) entity: Entity,
    pub(super) mesh: Ref<'static, NodeMesh>,
    pub(super) level: Option<Ref<'static, DrawnLevel>>,
    pub(super) transform: Ref<'static, GlobalTransform>,
    flags: Ref<'static, Flags>,
    opacity: Ref<'static, InheritedOpacity>,
    image: Option<Ref<'static, ElementImage>>,
    decal_layer: Option<Ref<'static, DecalLayer>>,
    pub(super) member: Option<&'static SceneMember>,
    node: Option<&'static SceneNode>,
}

/// In double precision, since the determinant of a tiny transform is lost in single.
pub(super) fn is_mirrored(Affine3A { matrix3, .. }: &Affine3A) -> bool {
    matrix3.x_axis.as_dvec3().cross(matrix3.y_axis.as_dvec3()).dot(matrix3.z_axis.as_dvec3()) < 0.0
}

impl DrawnNodeItem<'_, '_> {
    pub(super) fn is_changed(&self) -> bool {
        self.mesh.is_changed()
            || self.level.as_ref().is_some_and(Ref::is_changed)
            || self.transform.is_changed()
            || self.flags.is_changed()
            || self.opacity.is_changed()
            || self.image.as_ref().is_some_and(Ref::is_changed)
            || self.decal_layer.as_ref().is_some_and(Ref::is_changed)
    }

    pub(super) fn parts(&self) -> &[MeshPart] {
        let mesh = &self.mesh;
        let Some(drawn) = self.level.as_ref().map_or(Some(mesh.mesh), |level| level.0) else { return &[] };
        let usage = MeshUse { mesh: drawn, has_skin: mesh.skin.is_some() && drawn == mesh.mesh };
        mesh.prepared.render.as_ref().and_then(|render| render.meshes.get(&usage)).map_or(&[], Vec::as_slice)
    }

    pub(super) fn opacity(&self) -> f32 {
        self.opacity.0 * self.flags.mesh_opacity.clamp(0.0, 1.0) * f32::from(self.flags.mesh_visible)
    }

    /// None in a model, whose own choice of shadow casters and reflections was for its own lights and probes.
    fn top_level_node(&self) -> Option<NodeId> {
        self.node.filter(|node| node.model == 0).map(|node| node.node)
    }

    pub(super) fn casts_shadow(&self, part: &MeshPart) -> bool {
        part.topology == Topology::Triangles && (self.top_level_node().is_none() || self.flags.casts_shadow)
    }

    /// The node, if its scene has reflection probes that may show it.
    pub(super) fn probed_node(&self) -> Option<NodeId> {
        self.top_level_node().filter(|_| !self.mesh.scene().probes.is_empty())
    }

    /// Whether its colour is its own, and not only that of its materials.
    pub(super) fn is_recolored(&self) -> bool {
        self.flags.base_color.is_some() || self.image.is_some()
    }

    fn tint(&self) -> Option<[u32; 4]> {
        let tint = self.image.as_ref()?.tint.to_linear();
        (tint != LinearRgba::WHITE).then(|| tint.to_f32_array().map(f32::to_bits))
    }

    pub(super) fn state(&self, part: &MeshPart, overrides: &Query<Ref<MaterialOverrides>>) -> SurfaceState {
        let overrides = self.mesh.model_root.and_then(|root| overrides.get(root).ok());
        let material = part.material_in(self.flags.variant);
        let opacity = self.opacity();
        SurfaceState {
            material,
            base_color: self.flags.base_color.map(|color| color.to_array().map(f32::to_bits)),
            faded: opacity > 0.0 && opacity < 1.0,
            mirrored: is_mirrored(&self.transform.affine()),
            is_overridden: overrides.is_some_and(|overrides| overrides.changed.contains_key(&material)),
            decal_layer: self.decal_layer.as_ref().map_or(0, |layer| layer.0),
            tint: self.tint(),
        }
    }

    /// Each material that a part has, or may come to have.
    pub(super) fn possible_materials(&self, part: &MeshPart, state: SurfaceState, may_fade: bool) -> Vec<MaterialKey> {
        let mut keys = Vec::new();
        for material in part.variants.iter().map(|&(_, material)| material).chain([part.material]) {
            keys.push(self.material_key(part, SurfaceState { material, ..state }));
            if may_fade {
                keys.push(self.material_key(part, SurfaceState { material, faded: !state.faded, ..state }));
            }
        }
        keys
    }

    pub(super) fn material_key(&self, part: &MeshPart, state: SurfaceState) -> MaterialKey {
        let lights = self.member.zip(self.node).filter(|_| part.points.is_none());
        MaterialKey {
            source: PreparedRef(self.mesh.prepared.clone()),
            material: state.material,
            base_color: state.base_color,
            overrides: self.mesh.model_root.filter(|_| state.is_overridden),
            tint: state.tint,
            points: part.points.as_ref().map(|points| points.image.id()),
            lights: lights
                .and_then(|(member, node)| LightList::of(self.mesh.scene(), member.instance, node.model, &self.flags)),
            faceless: part.topology != Topology::Triangles,
            instanced: false,
            faded: state.faded,
            mirrored: state.mirrored,
            decal_layer: state.decal_layer,
        }
    }
}
