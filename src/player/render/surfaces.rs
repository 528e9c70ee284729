//! Spawns the entities that draw meshes, and keeps their opacity and their facing in step with the scene.

use std::{collections::HashMap, sync::Arc};

use bevy::{
    camera::visibility::{NoAutoAabb, NoFrustumCulling},
    light::NotShadowCaster,
    mesh::{MeshTag, morph::MeshMorphWeights, skinning::SkinnedMesh},
    prelude::*,
};

use super::{
    illumination::{Illumination, Lights},
    lamps::Lighting,
    material::{Finish, Programs},
    sorting::Blended,
};
use crate::{
    player::{
        FrameSystems,
        stage::{Stage, Staged},
        values::Values,
        visibility::Fades,
    },
    scene::{MaterialId, MeshId, NodeId, Topology},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(spawn)
        .add_systems(Update, ((relight, dress).chain(), refresh_morphed).in_set(FrameSystems::Output));
}

/// One piece of one node's mesh.
#[derive(Component)]
pub(super) struct Surface {
    stage: Entity,
    instance: usize,
    node: NodeId,
    mesh: (MeshId, bool),
    piece: usize,
    /// The scene's own node that it shows, and what the nodes of a model below that add to the opacity.
    owner: NodeId,
    opacity: f32,
    /// Whether the material that it wears is the faded one, and whether the mirrored one.
    worn: Option<(bool, bool)>,
}

/// All that tells one of a stage's materials from another.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Outfit {
    /// The address of the kit.
    kit: usize,
    pub(super) material: MaterialId,
    /// The texture of a batch of points.
    dots: Option<AssetId<Image>>,
    /// Being faceless, faded and mirrored.
    state: [bool; 3],
    pub(super) lighting: Option<Lighting>,
}

/// A stage's materials. Entities that look alike share one, so that they are drawn as instances.
#[derive(Component, Default)]
pub(super) struct Wardrobe {
    pub(super) finishes: HashMap<Outfit, Handle<Finish>>,
    /// Of each of the scene's own nodes.
    opacities: Vec<f32>,
    has_slow_falloff: bool,
    illumination: Illumination,
}

fn spawn(staged: On<Staged>, mut commands: Commands, stages: Query<&Stage>, places: Query<&GlobalTransform>) {
    let Ok(stage) = stages.get(staged.entity) else { return };
    let mut wardrobe = Wardrobe::default();
    for (index, instance) in stage.instances.iter().enumerate() {
        let (scene, Some(looks)) = (&instance.kit.scene, &instance.kit.looks) else { continue };
        wardrobe.has_slow_falloff |= scene.nodes.iter().any(|node| node.light.is_some_and(|light| light.decay < 2.0));
        for (id, node, mesh) in scene
            .node_ids()
            .zip(&scene.nodes)
            .filter_map(|(id, node)| Some((id, node, (node.mesh?, node.skin.is_some()))))
        {
            let (parent, owner) = (instance.nodes[id.0], instance.owner.unwrap_or(id));
            let opacity = instance.owner.map_or(1.0, |_| {
                instance.opacity * scene.self_and_ancestors(id).map(|node| scene[node].opacity).product::<f32>()
            });
            for (number, piece) in looks.pieces[&mesh].iter().enumerate() {
                let surface = Surface {
                    stage: staged.entity,
                    instance: index,
                    node: id,
                    mesh,
                    piece: number,
                    owner,
                    opacity,
                    worn: None,
                };
                let place = places.get(parent).copied().unwrap_or_default();
                let mut entity = commands.spawn((
                    surface,
                    Mesh3d(piece.mesh.clone()),
                    MeshTag(0),
                    piece.bounds,
                    NoAutoAabb,
                    place,
                    ChildOf(parent),
                ));
                if let Some(skin) = node.skin.filter(|_| piece.skinned) {
                    let joints = scene[skin].joints.iter().map(|joint| instance.nodes[joint.0]).collect();
                    entity.insert(SkinnedMesh { inverse_bindposes: looks.skins[skin.0].clone(), joints });
                }
                if piece.morphed {
                    entity.insert(MeshMorphWeights::Reference(parent));
                }
                // Its box holds only its pose at rest, and it may move far from that.
                if piece.skinned || piece.morphed {
                    entity.insert(NoFrustumCulling);
                }
                if piece.topology != Topology::Triangles || index == 0 && !node.flags().casts_shadow {
                    entity.insert(NotShadowCaster);
                }
                if index == 0 && !scene.probes.is_empty() {
                    entity.insert(super::probes::layers(scene, id));
                }
            }
        }
    }
    commands.entity(staged.entity).insert(wardrobe);
}

fn relight(mut wardrobes: Query<&mut Wardrobe>, lights: Lights, mut finishes: ResMut<Assets<Finish>>) {
    for mut wardrobe in &mut wardrobes {
        let illumination = wardrobe.illumination.with(&lights);
        if std::mem::replace(&mut wardrobe.illumination, illumination) != illumination {
            for handle in wardrobe.finishes.values() {
                if let Some(mut finish) = finishes.get_mut(handle).filter(|finish| !finish.variant.unlit) {
                    finish.variant.illumination = illumination;
                }
            }
        }
    }
}

pub(super) fn dress(
    mut commands: Commands,
    mut stages: Query<(&Stage, (Ref<Fades>, Ref<Values>), &mut Wardrobe)>,
    mut surfaces: Query<(Entity, &mut Surface, Ref<GlobalTransform>, &mut MeshTag, &mut Visibility)>,
    (mut finishes, programs): (ResMut<Assets<Finish>>, Res<Programs>),
) {
    let mut any_fade = false;
    for (stage, (fades, _), mut wardrobe) in
        stages.iter_mut().filter(|(_, (fades, values), _)| fades.is_changed() || values.is_changed())
    {
        (wardrobe.opacities, any_fade) = (fades.opacities(stage), true);
    }
    for (entity, mut surface, place, mut tag, mut visibility) in
        surfaces.iter_mut().filter(|(_, _, place, ..)| any_fade || place.is_changed())
    {
        let Ok((stage, (_, values), mut wardrobe)) = stages.get_mut(surface.stage) else { continue };
        let traits = values.node(stage, surface.instance, surface.node).flags();
        let (kit, opacity) = (
            &stage.instances[surface.instance].kit,
            wardrobe.opacities[surface.owner.0]
                * surface.opacity
                * traits.mesh_opacity.clamp(0.0, 1.0)
                * f32::from(traits.mesh_visible),
        );
        let Some((looks, piece)) = kit.looks.as_ref().map(|looks| (looks, &looks.pieces[&surface.mesh][surface.piece]))
        else {
            continue;
        };
        tag.set_if_neq(MeshTag(opacity.to_bits()));
        let matrix = place.affine().matrix3;
        let drawable = opacity > 0.0 && place.affine().is_finite();
        visibility.set_if_neq(if drawable { Visibility::Inherited } else { Visibility::Hidden });

        let handedness = matrix.x_axis.as_dvec3().cross(matrix.y_axis.as_dvec3()).dot(matrix.z_axis.as_dvec3());
        let (faded, mirrored) = (opacity > 0.0 && opacity < 1.0, handedness < 0.0);
        if surface.worn.replace((faded, mirrored)) == Some((faded, mirrored)) {
            continue;
        }
        let (own, faceless, slow_falloff) =
            (looks.finish(piece.material), piece.topology != Topology::Triangles, wardrobe.has_slow_falloff);
        let lighting = Lighting::of(&kit.scene, surface.instance, traits).filter(|_| piece.dots.is_none());
        let dots = piece.dots.as_ref().map(|dots| dots.image.id());
        let outfit = Outfit {
            kit: Arc::as_ptr(kit).addr(),
            material: piece.material,
            dots,
            state: [faceless, faded, mirrored],
            lighting,
        };
        let illumination = wardrobe.illumination;
        let handle = wardrobe.finishes.entry(outfit).or_insert_with_key(|outfit| {
            let mut finish = piece.dots.as_ref().map_or_else(|| own.clone(), |dots| own.on_dots(dots, &programs));
            let variant = &mut finish.variant;
            (variant.faceless, variant.faded, variant.mirrored, variant.slow_falloff) =
                (faceless, faded, mirrored, slow_falloff && !variant.unlit);
            variant.illumination = if variant.unlit { default() } else { illumination };
            if let Some(lighting) = &outfit.lighting {
                lighting.shape(variant, &kit.scene, piece.material, &programs);
            }
            finishes.add(finish)
        });
        let mut entity = commands.entity(entity);
        entity.insert(MeshMaterial3d(handle.clone()));
        match faded || own.variant.blended {
            true => entity.insert(Blended { rank: surface.owner.0 }),
            false => entity.remove::<Blended>(),
        };
    }
}

/// Bevy finds a place for an entity's morph weights a frame after it comes into view, and tells the GPU of that place
/// only when something else about the entity changes.
fn refresh_morphed(mut morphed: Query<&mut MeshTag, (With<Surface>, With<MeshMorphWeights>)>) {
    morphed.iter_mut().for_each(|mut tag| tag.set_changed());
}
