//! The child entities that draw a node's mesh, and the choice of their material, opacity and winding.

use bevy::{
    camera::visibility::{NoAutoAabb, NoFrustumCulling},
    ecs::{entity::EntityHashSet, query::QueryData},
    light::NotShadowCaster,
    mesh::{MeshTag, morph::MeshMorphWeights, skinning::SkinnedMesh},
    prelude::*,
    render::batching::NoAutomaticBatching,
};

use super::{
    DrawSystems, InheritedOpacity,
    data::MeshUse,
    decals::DecalLayer,
    lod::DrawnLevel,
    material::SurfaceMaterial,
    material_cache::{MaterialKey, Materials, PreparedRef},
    meshes::MeshPart,
    per_mesh_lights::LightList,
    probes,
    transparency::Blended,
};
use crate::{
    player::{
        ElementImage,
        elements::{Flags, MaterialOverrides, NodeMesh, SceneMember, SceneNode, visibility},
    },
    scene::{MaterialId, Topology},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(despawn_surfaces);
    app.add_systems(
        Update,
        (
            spawn_surfaces.in_set(DrawSystems::Spawn),
            (assign_materials, refresh_morphed).in_set(DrawSystems::AssignMaterials),
        ),
    );
}

/// Draws one of the parts of its parent's [`NodeMesh`].
#[derive(Component)]
pub(crate) struct Surface {
    part: usize,
    /// What its material was chosen by.
    state: Option<SurfaceState>,
}

/// The part of a [`MaterialKey`] that can change while a mesh stays.
#[derive(Clone, Copy, PartialEq)]
struct SurfaceState {
    material: MaterialId,
    base_color: Option<[u32; 4]>,
    faded: bool,
    mirrored: bool,
    is_overridden: bool,
    decal_layer: u8,
    tint: Option<[u32; 4]>,
}

fn parts_of<'a>(mesh: &'a NodeMesh, level: Option<&DrawnLevel>) -> &'a [MeshPart] {
    let Some(drawn) = level.map_or(Some(mesh.mesh), |level| level.0) else { return &[] };
    let usage = MeshUse { mesh: drawn, has_skin: mesh.skin.is_some() && drawn == mesh.mesh };
    mesh.prepared.render.as_ref().and_then(|render| render.meshes.get(&usage)).map_or(&[], Vec::as_slice)
}

fn despawn_surfaces(
    removed: On<Remove, NodeMesh>,
    mut commands: Commands,
    children: Query<&Children>,
    surfaces: Query<(), With<Surface>>,
) {
    for child in children.relationship_sources::<Children>(removed.entity).filter(|&child| surfaces.contains(child)) {
        commands.entity(child).try_despawn();
    }
}

fn spawn_surfaces(
    mut commands: Commands,
    nodes: Query<
        (Entity, &NodeMesh, Option<&DrawnLevel>, &GlobalTransform, &Flags, Option<&SceneNode>),
        Or<(Changed<NodeMesh>, Changed<DrawnLevel>)>,
    >,
    children: Query<&Children>,
    surfaces: Query<(), With<Surface>>,
) {
    for (parent, mesh, level, &transform, flags, node) in &nodes {
        for outdated in children.relationship_sources::<Children>(parent).filter(|&child| surfaces.contains(child)) {
            commands.entity(outdated).despawn();
        }

        let Some(render) = &mesh.prepared.render else { continue };
        // A model's own choice of shadow casters and reflections was for its own lights and probes.
        let top_level_node = node.filter(|node| node.model == 0).map(|node| node.node);

        for (index, part) in parts_of(mesh, level).iter().enumerate() {
            let mut surface = commands.spawn((
                Surface { part: index, state: None },
                Mesh3d(part.mesh.clone()),
                MeshTag(0),
                part.bounds,
                NoAutoAabb,
                // The element is picked by the scene's own triangles.
                Pickable::IGNORE,
                transform,
                ChildOf(parent),
            ));
            if let Some(skin) = mesh.skin.as_ref().filter(|_| part.skinned) {
                surface.insert(SkinnedMesh {
                    inverse_bindposes: render.skins[skin.id.0].clone(),
                    joints: skin.joints.to_vec(),
                });
            }
            if part.morphed {
                surface.insert(MeshMorphWeights::Reference(parent));
            }
            // Its box holds only its rest pose, and it may move far from that.
            if part.skinned || part.morphed {
                surface.insert(NoFrustumCulling);
            }
            if part.topology != Topology::Triangles || top_level_node.is_some() && !flags.casts_shadow {
                surface.insert(NotShadowCaster);
            }
            if let Some(node) = top_level_node.filter(|_| !mesh.scene().probes.is_empty()) {
                surface.insert(probes::render_layers(mesh.scene(), node));
            }
        }
    }
}

#[derive(QueryData)]
pub(super) struct DrawnNode {
    mesh: Ref<'static, NodeMesh>,
    level: Option<Ref<'static, DrawnLevel>>,
    transform: Ref<'static, GlobalTransform>,
    flags: Ref<'static, Flags>,
    opacity: Ref<'static, InheritedOpacity>,
    image: Option<Ref<'static, ElementImage>>,
    decal_layer: Option<Ref<'static, DecalLayer>>,
    member: Option<&'static SceneMember>,
    node: Option<&'static SceneNode>,
    pub(super) children: &'static Children,
}

impl DrawnNodeItem<'_, '_> {
    fn is_changed(&self) -> bool {
        self.mesh.is_changed()
            || self.level.as_ref().is_some_and(Ref::is_changed)
            || self.transform.is_changed()
            || self.flags.is_changed()
            || self.opacity.is_changed()
            || self.image.as_ref().is_some_and(Ref::is_changed)
            || self.decal_layer.as_ref().is_some_and(Ref::is_changed)
    }

    fn opacity(&self) -> f32 {
        self.opacity.0 * self.flags.mesh_opacity.clamp(0.0, 1.0) * f32::from(self.flags.mesh_visible)
    }

    /// In double precision, since the determinant of a tiny transform is lost in single.
    fn is_mirrored(&self) -> bool {
        let matrix = self.transform.affine().matrix3;
        matrix.x_axis.as_dvec3().cross(matrix.y_axis.as_dvec3()).dot(matrix.z_axis.as_dvec3()) < 0.0
    }

    fn tint(&self) -> Option<[u32; 4]> {
        let tint = self.image.as_ref()?.tint.to_linear();
        (tint != LinearRgba::WHITE).then(|| tint.to_f32_array().map(f32::to_bits))
    }

    /// What one of its surfaces draws, and each material that it has or may come to have.
    pub(super) fn possible_materials(
        &self,
        surface: &Surface,
        may_fade: bool,
    ) -> Option<(&MeshPart, Vec<MaterialKey>)> {
        let part = parts_of(&self.mesh, self.level.as_deref()).get(surface.part)?;
        let state = surface.state?;

        let mut keys = Vec::new();
        for material in part.variants.iter().map(|&(_, material)| material).chain([part.material]) {
            keys.push(self.material_key(part, SurfaceState { material, ..state }));
            if may_fade {
                keys.push(self.material_key(part, SurfaceState { material, faded: !state.faded, ..state }));
            }
        }
        Some((part, keys))
    }

    fn material_key(&self, part: &MeshPart, state: SurfaceState) -> MaterialKey {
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
            faded: state.faded,
            mirrored: state.mirrored,
            decal_layer: state.decal_layer,
        }
    }
}

fn assign_materials(
    mut commands: Commands,
    nodes: Query<DrawnNode>,
    elements: Query<&SceneNode>,
    mut surfaces: Query<(&mut Surface, &mut MeshTag, &mut Visibility)>,
    changed_overrides: Query<Entity, Changed<MaterialOverrides>>,
    mut materials: Materials,
) {
    let changed_overrides: EntityHashSet = changed_overrides.iter().collect();
    let has_new_overrides = |mesh: &NodeMesh| {
        !changed_overrides.is_empty() && mesh.model_root.is_some_and(|root| changed_overrides.contains(&root))
    };

    for node in nodes.iter().filter(|node| node.is_changed() || has_new_overrides(&node.mesh)) {
        let opacity = node.opacity();
        let is_drawn = opacity > 0.0 && node.transform.affine().is_finite();
        let parts = parts_of(&node.mesh, node.level.as_deref());

        for entity in node.children.iter() {
            let Ok((mut surface, mut tag, mut own_visibility)) = surfaces.get_mut(entity) else { continue };
            let Some(part) = parts.get(surface.part) else { continue };
            tag.set_if_neq(MeshTag(opacity.to_bits()));
            own_visibility.set_if_neq(visibility(is_drawn));

            let overrides = node.mesh.model_root.and_then(|root| materials.overrides.get(root).ok());
            let material = part.material_in(node.flags.variant);
            let state = SurfaceState {
                material,
                base_color: node.flags.base_color.map(|color| color.to_array().map(f32::to_bits)),
                faded: opacity > 0.0 && opacity < 1.0,
                mirrored: node.is_mirrored(),
                is_overridden: overrides.is_some_and(|overrides| overrides.changed.contains_key(&material)),
                decal_layer: node.decal_layer.as_ref().map_or(0, |layer| layer.0),
                tint: node.tint(),
            };
            if surface.state.replace(state) == Some(state) {
                continue;
            }

            let key = node.material_key(part, state);
            let Some((material, pipeline)) = materials.get_or_add(key, part.points.as_ref()) else { continue };
            let mut surface = commands.entity(entity);
            surface.insert(MeshMaterial3d::<SurfaceMaterial>(material));
            // Glass must not be drawn in one call with the glass behind it.
            if pipeline.is_glass() {
                surface.insert(NoAutomaticBatching);
            } else {
                surface.remove::<NoAutomaticBatching>();
            }
            // A material whose properties change may become transparent later.
            if pipeline.is_sorted() || pipeline.look.is_inspected() || state.is_overridden {
                let element = node.member.and_then(|member| elements.get(member.element).ok());
                surface.insert(Blended { rank: element.map_or(usize::MAX, |element| element.node.0) });
            } else {
                surface.remove::<Blended>();
            }
        }
    }
}

/// Bevy finds a place for an entity's morph weights a frame after it comes into view, and tells the GPU of that place
/// only when something else about the entity changes.
fn refresh_morphed(mut morphed: Query<&mut MeshTag, (With<Surface>, With<MeshMorphWeights>)>) {
    for mut tag in &mut morphed {
        tag.set_changed();
    }
}
