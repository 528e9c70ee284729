//! The child entities that draw a node's mesh, unless it is [`Instanced`].

use bevy::{
    camera::visibility::{NoAutoAabb, NoFrustumCulling},
    ecs::system::SystemParam,
    light::NotShadowCaster,
    mesh::{MeshTag, morph::MeshMorphWeights, skinning::SkinnedMesh},
    prelude::*,
    render::batching::NoAutomaticBatching,
};

use super::{
    DrawSystems,
    drawn_node::{DrawnNode, DrawnNodeItem, SurfaceState},
    instancing::Instanced,
    lod::DrawnLevel,
    material::SurfaceMaterial,
    material_cache::{ChangedOverrides, Materials},
    probes,
    transparency::Blended,
};
use crate::player::elements::{NodeMesh, SceneNode, visibility};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(|removed: On<Remove, NodeMesh>, mut surfaces: Surfaces| surfaces.despawn(removed.entity));
    app.add_observer(|added: On<Add, Instanced>, mut surfaces: Surfaces| surfaces.despawn(added.entity));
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
pub(super) struct Surface {
    pub(super) part: usize,
    /// What its material was chosen by.
    state: Option<SurfaceState>,
}

#[derive(SystemParam)]
struct Surfaces<'w, 's> {
    commands: Commands<'w, 's>,
    children: Query<'w, 's, &'static Children>,
    surfaces: Query<'w, 's, (), With<Surface>>,
}

impl Surfaces<'_, '_> {
    fn despawn(&mut self, node: Entity) {
        for child in self.children.relationship_sources::<Children>(node) {
            if self.surfaces.contains(child) {
                self.commands.entity(child).try_despawn();
            }
        }
    }

    /// In place of those that the node has.
    fn spawn(&mut self, node: &DrawnNodeItem) {
        self.despawn(node.entity);

        let mesh = &node.mesh;
        let Some(render) = &mesh.prepared.render else { return };
        for (index, part) in node.parts().iter().enumerate() {
            let mut surface = self.commands.spawn((
                Surface { part: index, state: None },
                Mesh3d(part.mesh.clone()),
                MeshTag(0),
                part.bounds,
                NoAutoAabb,
                // The element is picked by the scene's own triangles.
                Pickable::IGNORE,
                *node.transform,
                ChildOf(node.entity),
            ));
            if let Some(skin) = mesh.skin.as_ref().filter(|_| part.skinned) {
                surface.insert(SkinnedMesh {
                    inverse_bindposes: render.skins[skin.id.0].clone(),
                    joints: skin.joints.to_vec(),
                });
            }
            if part.morphed {
                surface.insert(MeshMorphWeights::Reference(node.entity));
            }
            // Its box holds only its rest pose, and it may move far from that.
            if part.skinned || part.morphed {
                surface.insert(NoFrustumCulling);
            }
            if !node.casts_shadow(part) {
                surface.insert(NotShadowCaster);
            }
            if let Some(probed) = node.probed_node() {
                surface.insert(probes::render_layers(mesh.scene(), probed));
            }
        }
    }
}

fn spawn_surfaces(
    changed: Query<Entity, (Without<Instanced>, Or<(Changed<NodeMesh>, Changed<DrawnLevel>)>)>,
    mut separated: RemovedComponents<Instanced>,
    nodes: Query<DrawnNode, Without<Instanced>>,
    mut surfaces: Surfaces,
) {
    let separated = separated.read().filter(|&node| !changed.contains(node));
    for node in nodes.iter_many(changed.iter().chain(separated)) {
        surfaces.spawn(&node);
    }
}

fn assign_materials(
    mut commands: Commands,
    nodes: Query<(DrawnNode, Ref<Children>), Without<Instanced>>,
    elements: Query<&SceneNode>,
    mut surfaces: Query<(&mut Surface, &mut MeshTag, &mut Visibility)>,
    changed_overrides: Res<ChangedOverrides>,
    mut materials: Materials,
) {
    for (node, children) in &nodes {
        if !(node.is_changed() || children.is_changed() || changed_overrides.apply_to(&node.mesh)) {
            continue;
        }
        let opacity = node.opacity();
        let is_drawn = opacity > 0.0 && node.transform.affine().is_finite();
        let parts = node.parts();

        for entity in children.iter() {
            let Ok((mut surface, mut tag, mut own_visibility)) = surfaces.get_mut(entity) else { continue };
            let Some(part) = parts.get(surface.part) else { continue };
            tag.set_if_neq(MeshTag(opacity.to_bits()));
            own_visibility.set_if_neq(visibility(is_drawn));

            let state = node.state(part, &materials.overrides);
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
