//! Keeps a batch's matrices and its bounding box in step with its nodes.

use bevy::{
    camera::{primitives::Aabb, visibility::VisibilitySystems},
    ecs::{lifecycle::HookContext, world::DeferredWorld},
    math::Affine3A,
    prelude::*,
};

use super::BatchKey;
use crate::{
    player::{elements::NodeMesh, render::drawn_node::is_mirrored},
    scene::Bounds,
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(|removed: On<Remove, NodeMesh>, mut commands: Commands, nodes: Query<(), With<Instanced>>| {
        if nodes.contains(removed.entity) {
            commands.entity(removed.entity).try_remove::<Instanced>();
        }
    });
    app.add_systems(
        PostUpdate,
        (follow_nodes, pack)
            .chain()
            .after(VisibilitySystems::VisibilityPropagate)
            .before(VisibilitySystems::CheckVisibility),
    );
}

/// On a node whose mesh is drawn by an [`InstanceBatch`].
#[derive(Component)]
#[component(immutable, on_discard = leave_batch)]
pub(in crate::player::render) struct Instanced {
    pub(super) batch: Entity,
    /// Into the batch's members.
    pub(super) index: usize,
}

/// Copies of one mesh, in world space. It ends when the last has left it.
#[derive(Component)]
#[require(Transform, Visibility)]
pub(super) struct InstanceBatch {
    pub(super) key: BatchKey,
    /// In the mesh's own space.
    mesh_bounds: Aabb,
    /// One that has left stays in the list, hidden.
    members: Vec<Member>,
    remaining: usize,
    /// Of the members that are shown, as the GPU reads them.
    pub(super) matrices: Vec<Mat4>,
}

/// On a child of an [`InstanceBatch`], which draws one part of the mesh.
#[derive(Component)]
pub(super) struct BatchPart;

#[derive(Clone, Copy)]
pub(super) struct Member {
    world_from_mesh: Affine3A,
    pub(super) node: Entity,
    is_shown: bool,
}

impl Member {
    pub(super) fn new(node: Entity, transform: &GlobalTransform, visibility: InheritedVisibility) -> Self {
        let world_from_mesh = transform.affine();
        Self { world_from_mesh, node, is_shown: visibility.get() && world_from_mesh.is_finite() }
    }

    pub(super) fn position(&self) -> Vec3 {
        self.world_from_mesh.translation.into()
    }
}

impl InstanceBatch {
    pub(super) fn new(key: BatchKey, mesh_bounds: Bounds, members: Vec<Member>) -> Self {
        let mesh_bounds = Aabb::from_min_max(mesh_bounds.min, mesh_bounds.max);
        Self { key, mesh_bounds, remaining: members.len(), members, matrices: Vec::new() }
    }

    /// With those that have left. It never changes.
    pub(super) fn member_count(&self) -> usize {
        self.members.len()
    }

    /// Lists the matrices of the members that are shown, and returns the bounding box of those.
    fn pack(&mut self) -> Aabb {
        let Aabb { center, half_extents } = self.mesh_bounds;
        let mut min = Vec3A::INFINITY;
        let mut max = Vec3A::NEG_INFINITY;

        self.matrices.clear();
        for member in self.members.iter().filter(|member| member.is_shown) {
            let world_center = member.world_from_mesh.transform_point3a(center);
            let reach = member.world_from_mesh.matrix3.abs() * half_extents;
            min = min.min(world_center - reach);
            max = max.max(world_center + reach);
            self.matrices.push(member.world_from_mesh.into());
        }
        if self.matrices.is_empty() { Aabb::default() } else { Aabb::from_min_max(min.into(), max.into()) }
    }
}

fn leave_batch(mut world: DeferredWorld, context: HookContext) {
    let Some(&Instanced { batch: entity, index }) = world.get(context.entity) else { return };
    let Some(mut batch) = world.get_mut::<InstanceBatch>(entity) else { return };
    batch.members[index].is_shown = false;
    batch.remaining -= 1;
    if batch.remaining == 0 {
        world.commands().entity(entity).try_despawn();
    }
}

fn follow_nodes(
    mut commands: Commands,
    nodes: Query<
        (Entity, &Instanced, &GlobalTransform, &InheritedVisibility),
        Or<(Changed<GlobalTransform>, Changed<InheritedVisibility>)>,
    >,
    mut batches: Query<&mut InstanceBatch>,
) {
    nodes.iter().for_each(|(node, instanced, transform, &visibility)| {
        let Ok(mut batch) = batches.get_mut(instanced.batch) else { return };
        let member = Member::new(node, transform, visibility);
        batch.members[instanced.index] = member;

        // The batch's pipeline has the other winding.
        if is_mirrored(&member.world_from_mesh) != batch.key.material.mirrored {
            commands.entity(node).remove::<Instanced>();
        }
    });
}

fn pack(
    mut batches: Query<(&mut InstanceBatch, &Children), Changed<InstanceBatch>>,
    mut parts: Query<&mut Aabb, With<BatchPart>>,
) {
    for (mut batch, children) in &mut batches {
        let bounds = batch.pack();
        let mut own_parts = parts.iter_many_mut(children);
        while let Some(mut aabb) = own_parts.fetch_next() {
            aabb.set_if_neq(bounds);
        }
    }
}
