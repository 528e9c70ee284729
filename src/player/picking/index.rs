//! A BVH of the meshes that stand still, so that a ray tries only those near it, and those that move.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bevy::{
    ecs::{change_detection::Tick, lifecycle::HookContext, system::SystemChangeTick, world::DeferredWorld},
    mesh::morph::MorphWeights,
    prelude::*,
};
use bevy_rapier3d::parry::{
    bounding_volume::Aabb,
    partitioning::{Bvh, BvhNode},
    query::{Ray, RayCast},
};

use crate::player::elements::NodeMesh;

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<PickIndex>().add_systems(PostUpdate, update_index.after(TransformSystems::Propagate));
}

/// It is quicker to try this many meshes than to keep them in a tree.
const MIN_MESHES: usize = 256;
/// Each takes a microsecond or two.
const MAX_ADDED_PER_UPDATE: usize = 1000;
/// A mesh stands still once it has not moved for this many updates, or up to twice as many.
const STILL_UPDATES: u32 = 30;
/// What a bounding box grows by, as a share of its coordinates. It outweighs rounding.
const MARGIN: f32 = 1e-5;

#[derive(Resource, Default)]
pub(crate) struct PickIndex {
    tree: Bvh,
    /// The entity of each leaf.
    entities: Vec<Entity>,
    free_leaves: Vec<u32>,
    /// A ray has been cast. Until then the tree would be of no use.
    is_wanted: AtomicBool,
    updates: u32,
    /// Two ticks that lie [`STILL_UPDATES`] apart. What has not changed since the older stands still.
    checkpoints: [Option<Tick>; 2],
}

/// On a mesh that is in the [`PickIndex`]: its leaf.
#[derive(Component)]
#[component(immutable, on_discard = remove_leaf)]
pub(crate) struct Indexed(u32);

fn remove_leaf(mut world: DeferredWorld, context: HookContext) {
    let Some(&Indexed(leaf)) = world.get(context.entity) else { return };
    let mut index = world.resource_mut::<PickIndex>();
    index.tree.remove(leaf);
    index.free_leaves.push(leaf);
}

impl PickIndex {
    /// The [`Indexed`] meshes whose bounding boxes a ray passes through.
    pub(super) fn along(&self, ray: Ray3d, max_distance: f32) -> impl Iterator<Item = Entity> {
        self.is_wanted.store(true, Relaxed);
        let ray = Ray::new(ray.origin, *ray.direction);
        // A ray from afar is less exact than the boxes are.
        let margin = Vec3::splat(ray.origin.abs().max_element() * MARGIN);
        let is_crossed = move |node: &BvhNode| {
            Aabb::new(node.mins() - margin, node.maxs() + margin).intersects_local_ray(&ray, max_distance)
        };
        self.tree.leaves(is_crossed).map(|leaf| self.entities[leaf as usize])
    }

    fn add(&mut self, entity: Entity, aabb: Aabb) -> Indexed {
        let leaf = self.free_leaves.pop().unwrap_or_else(|| {
            self.entities.push(entity);
            self.entities.len() as u32 - 1
        });
        self.entities[leaf as usize] = entity;
        self.tree.insert(aabb, leaf);
        Indexed(leaf)
    }
}

/// None for a mesh that may move out of its bounding box, or has none.
fn world_bounds(mesh: &NodeMesh, transform: &GlobalTransform) -> Option<Aabb> {
    let bounds =
        mesh.prepared.mesh_bounds(mesh.mesh).filter(|_| mesh.skin.is_none())?.transformed(transform.affine())?;
    let margin = bounds.min.abs().max(bounds.max.abs()).max_element() * MARGIN;
    // The tree weighs its nodes by their volumes, which have to stay finite.
    (margin < 1e6).then(|| Aabb::new(bounds.min - margin, bounds.max + margin))
}

/// Run it whenever transforms have been propagated.
pub(crate) fn update_index(
    mut commands: Commands,
    moved: Query<Entity, (With<Indexed>, Or<(Changed<GlobalTransform>, Changed<NodeMesh>)>)>,
    loose: Query<(Entity, &NodeMesh, Ref<GlobalTransform>), (Without<Indexed>, Without<MorphWeights>)>,
    ticks: SystemChangeTick,
    mut index: ResMut<PickIndex>,
) {
    moved.iter().for_each(|entity| {
        commands.entity(entity).try_remove::<Indexed>();
    });

    if index.updates.is_multiple_of(STILL_UPDATES) {
        index.checkpoints = [index.checkpoints[1], Some(ticks.this_run())];
    }
    index.updates = index.updates.wrapping_add(1);

    let Some(since) = index.checkpoints[0] else { return };
    if !*index.is_wanted.get_mut() || loose.count() < MIN_MESHES {
        return;
    }
    let still = loose.iter().filter(|(.., transform)| !transform.last_changed().is_newer_than(since, ticks.this_run()));
    let boxes = still.filter_map(|(entity, mesh, transform)| Some((entity, world_bounds(mesh, &transform)?)));
    let added: Vec<_> =
        boxes.take(MAX_ADDED_PER_UPDATE).map(|(entity, aabb)| (entity, index.add(entity, aabb))).collect();
    if !added.is_empty() {
        commands.try_insert_batch(added);
    }
}
