//! Draws many copies of a mesh in one call.
//!
//! Bevy merges the draw calls of entities that look alike, but it still culls and checks each of them in every frame.
//! A batch is one entity for many nodes, so those that do not change cost next to nothing. A node leaves its batch, and
//! gets surfaces of its own, as soon as it looks different.

mod batch;
mod draw;

pub(super) use batch::Instanced;
use batch::{BatchPart, InstanceBatch, Member};
use bevy::{
    camera::{primitives::Aabb, visibility::NoAutoAabb},
    light::NotShadowCaster,
    platform::collections::HashMap,
    prelude::*,
    render::batching::NoAutomaticBatching,
};
pub(super) use draw::instance_buffer_layout;

use super::{
    DrawSystems, InheritedOpacity,
    drawn_node::{DrawnNode, DrawnNodeItem},
    material_cache::{ChangedOverrides, MaterialKey, Materials},
    meshes::MeshPart,
};
use crate::{
    player::elements::{Flags, MaterialOverrides, NodeMesh},
    scene::{Bounds, MeshId, Primitive, Topology},
};

pub(super) fn plugin(app: &mut App) {
    app.add_plugins((batch::plugin, draw::plugin));
    app.add_systems(Update, form_batches.in_set(DrawSystems::Instance));
}

/// Fewer copies than this are not worth the pipelines that instancing needs.
const MIN_COPIES: usize = 64;
/// A batch is culled as a whole, so a larger one would make the GPU draw too much that is out of view.
const MAX_TRIANGLES: usize = 1 << 16;
/// The least and the most nodes that a batch has room for. A larger mesh is better culled by itself.
const MIN_CAPACITY: usize = 16;
const MAX_CAPACITY: usize = 4096;

/// What the nodes of a batch have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
struct BatchKey {
    mesh: MeshId,
    /// That of the mesh's first part. Those of the others differ only in what the mesh decides.
    material: MaterialKey,
    casts_shadow: bool,
}

impl BatchKey {
    /// None for a node that needs surfaces of its own.
    fn of(node: &DrawnNodeItem, overrides: &Query<Ref<MaterialOverrides>>) -> Option<Self> {
        let render = node.mesh.prepared.render.as_ref()?;
        let is_plain = |part: &MeshPart| {
            part.topology == Topology::Triangles
                && !(part.skinned || part.morphed)
                && part.variants.is_empty()
                && render.material(part.material).key.can_be_instanced()
                && !node.state(part, overrides).is_overridden
        };
        let is_unusual = node.level.is_some() || node.probed_node().is_some() || node.mesh.is_card();
        if is_unusual || node.is_recolored() || node.opacity() != 1.0 || !node.parts().iter().all(is_plain) {
            return None;
        }

        let first = node.parts().first()?;
        let material = node.material_key(first, node.state(first, overrides));
        Some(Self { mesh: node.mesh.mesh, material, casts_shadow: node.casts_shadow(first) })
    }

    /// How many nodes a batch has room for.
    fn capacity(&self) -> usize {
        let primitives = &self.material.source.0.scene[self.mesh].primitives;
        let triangles: usize = primitives.iter().map(Primitive::triangle_count).sum();
        MAX_CAPACITY.min(MAX_TRIANGLES / triangles.max(1))
    }
}

fn form_batches(
    mut commands: Commands,
    restyled: Query<Entity, (With<NodeMesh>, Or<(Changed<NodeMesh>, Changed<Flags>, Changed<InheritedOpacity>)>)>,
    changed_overrides: Res<ChangedOverrides>,
    instanced: Query<(Entity, &NodeMesh), With<Instanced>>,
    nodes: Query<(DrawnNode, &InheritedVisibility, Option<&Instanced>)>,
    batches: Query<&InstanceBatch>,
    mut materials: Materials,
) {
    let mut changed: Vec<Entity> = restyled.iter().collect();
    if !changed_overrides.is_empty() {
        let overridden = instanced.iter().filter(|(_, mesh)| changed_overrides.apply_to(mesh));
        changed.extend(overridden.map(|(node, _)| node).filter(|&node| !restyled.contains(node)));
    }

    let mut groups: HashMap<BatchKey, Vec<Member>> = HashMap::new();
    for (node, visibility, instanced) in nodes.iter_many(changed) {
        let key = BatchKey::of(&node, &materials.overrides);
        if let Some(instanced) = instanced {
            if batches.get(instanced.batch).is_ok_and(|batch| key.as_ref() == Some(&batch.key)) {
                continue;
            }
            commands.entity(node.entity).remove::<Instanced>();
        }
        if let Some(key) = key {
            groups.entry(key).or_default().push(Member::new(node.entity, &node.transform, *visibility));
        }
    }

    let is_worthwhile =
        |(key, members): &(BatchKey, Vec<Member>)| members.len() >= MIN_COPIES && key.capacity() >= MIN_CAPACITY;
    let mut groups: Vec<_> = groups.into_iter().filter(is_worthwhile).collect();
    // Keys hash by address, and pictures are to repeat.
    groups.sort_by_key(|(_, members)| members[0].node);

    for (key, mut members) in groups {
        let Ok((example, ..)) = nodes.get(members[0].node) else { continue };
        for neighbours in split_by_place(&mut members, key.capacity()) {
            spawn_batch(&mut commands, &key, neighbours, &example, &mut materials);
        }
    }
}

/// Halves the members along their longest extent, until no run has more than `capacity`.
fn split_by_place(members: &mut [Member], capacity: usize) -> Vec<&[Member]> {
    if members.len() <= capacity {
        return vec![members];
    }
    let bounds = Bounds::of(members.iter().map(Member::position));
    let axis = bounds.map_or(0, |bounds| (bounds.max - bounds.min).max_position());
    let middle = members.len() / 2;
    members.select_nth_unstable_by(middle, |a, b| a.position()[axis].total_cmp(&b.position()[axis]));

    let (lower, upper) = members.split_at_mut(middle);
    [split_by_place(lower, capacity), split_by_place(upper, capacity)].concat()
}

fn spawn_batch(
    commands: &mut Commands,
    key: &BatchKey,
    members: &[Member],
    example: &DrawnNodeItem,
    materials: &mut Materials,
) {
    let Some(bounds) = example.mesh.prepared.mesh_bounds(key.mesh) else { return };
    let batch = commands.spawn(InstanceBatch::new(key.clone(), bounds, members.to_vec())).id();

    for part in example.parts() {
        let state = example.state(part, &materials.overrides);
        let material_key = MaterialKey { instanced: true, ..example.material_key(part, state) };
        let Some((material, _)) = materials.get_or_add(material_key, None) else { continue };

        let drawn = (Mesh3d(part.mesh.clone()), MeshMaterial3d(material), NoAutomaticBatching);
        let mut entity =
            commands.spawn((BatchPart, drawn, Aabb::default(), NoAutoAabb, Pickable::IGNORE, ChildOf(batch)));
        entity.insert_if(NotShadowCaster, || !key.casts_shadow);
    }

    let places = members.iter().enumerate().map(|(index, member)| (member.node, Instanced { batch, index }));
    commands.try_insert_batch(places.collect::<Vec<_>>());
}
