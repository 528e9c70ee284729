//! Finds what a ray hits, by the scene's own triangles, so that it works without a renderer too.

#[cfg(feature = "plugin")]
mod backend;
#[cfg(feature = "plugin")]
pub(crate) mod mouse;
mod raycast;

use bevy::{
    ecs::{query::QueryData, system::SystemParam},
    math::Affine3A,
    mesh::morph::MorphWeights,
    prelude::*,
};
pub(super) use raycast::PickShape;
use raycast::{PosedMesh, TriangleHit};

use super::{
    ClickRay, SceneTick, TickSystems,
    actions::ClickListeners,
    elements::{Flags, NodeMesh, SceneMember, SceneNode, VisibilityHelper},
    instance::SceneInstance,
    physics::Grabbables,
    triggers::{Cause, TriggerEvent},
};
use crate::scene::{NodeFlags, NodeId};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(SceneTick, click.in_set(TickSystems::Click));
    #[cfg(feature = "plugin")]
    app.add_plugins(backend::plugin);
}

/// Surfaces whose distances differ by less than this share count as lying in one plane.
const COPLANAR: f32 = 1e-6;

/// What points, clicks and grabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Hand {
    /// The mouse, or a script.
    Mouse,
    /// 0 is the left controller or hand, and 1 the right.
    Controller(usize),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Hit {
    /// The [`SceneInstance`].
    pub(crate) instance: Entity,
    /// A hit inside a model is a hit on the element that shows it.
    pub(crate) element: Entity,
    pub(crate) distance: f32,
    /// In world space, on the side that the ray came from.
    pub(crate) normal: Vec3,
}

#[derive(QueryData)]
struct Candidate {
    entity: Entity,
    mesh: &'static NodeMesh,
    transform: &'static GlobalTransform,
    flags: &'static Flags,
    member: &'static SceneMember,
    node: Option<&'static SceneNode>,
    weights: Option<&'static MorphWeights>,
}

#[derive(SystemParam)]
pub(crate) struct Picker<'w, 's> {
    candidates: Query<'w, 's, Candidate>,
    transforms: Query<'w, 's, &'static GlobalTransform>,
    nodes: Query<'w, 's, &'static SceneNode>,
    visibility: VisibilityHelper<'w, 's>,
    listeners: ClickListeners<'w, 's>,
    grabbables: Grabbables<'w, 's>,
    #[cfg(feature = "plugin")]
    pickables: Query<'w, 's, &'static Pickable>,
}

impl Picker<'_, '_> {
    /// The nearest visible surface along a ray that can be picked.
    pub(crate) fn cast(&self, ray: Ray3d) -> Option<Hit> {
        self.cast_within(ray, f32::MAX)
    }

    pub(crate) fn cast_within(&self, ray: Ray3d, max_distance: f32) -> Option<Hit> {
        self.nearest(ray, max_distance, |candidate| {
            candidate.flags.pickable && !self.is_ignored(candidate.member.element)
        })
    }

    /// The nearest visible surface whose node passes the filter, whether or not it can be picked.
    pub(crate) fn cast_filtered(
        &self,
        ray: Ray3d,
        max_distance: f32,
        filter: impl Fn(&NodeFlags) -> bool,
    ) -> Option<Hit> {
        self.nearest(ray, max_distance, |candidate| filter(candidate.flags))
    }

    /// The file's node that was hit. An element that the app has added has none.
    pub(crate) fn node_of(&self, hit: Hit) -> Option<NodeId> {
        self.nodes.get(hit.element).ok().map(|node| node.node)
    }

    /// Whether a click on this would run any listener.
    pub(crate) fn is_clickable(&self, hit: Hit) -> bool {
        !self.listeners.of(hit.instance, Some(hit.element)).is_empty()
    }

    /// Whether this belongs to a body that a hand can move.
    pub(crate) fn is_grabbable(&self, hit: Hit) -> bool {
        self.grabbables.carrier_of(hit.element).is_some()
    }

    /// Whether the app has put `Pickable::IGNORE` on the element.
    #[cfg(feature = "plugin")]
    fn is_ignored(&self, element: Entity) -> bool {
        !self.pickables.is_empty() && self.pickables.get(element).is_ok_and(|pickable| *pickable == Pickable::IGNORE)
    }

    #[cfg(not(feature = "plugin"))]
    fn is_ignored(&self, _: Entity) -> bool {
        false
    }

    fn nearest(&self, ray: Ray3d, max_distance: f32, filter: impl Fn(&CandidateItem) -> bool) -> Option<Hit> {
        let mut nearest: Option<(Hit, DrawOrder)> = None;
        for candidate in &self.candidates {
            let reach = nearest.map_or(max_distance, |(hit, _)| hit.distance * (1.0 + COPLANAR));
            let is_wanted =
                || candidate.flags.mesh_visible && filter(&candidate) && self.visibility.is_visible(candidate.entity);
            let Some(TriangleHit { distance, normal }) = self.cast_on(&candidate, ray, reach, is_wanted) else {
                continue;
            };

            let order = DrawOrder::of(&candidate);
            let is_covered =
                nearest.is_some_and(|(hit, other)| distance >= hit.distance * (1.0 - COPLANAR) && order < other);
            if !is_covered {
                let normal = normal.normalize_or(-*ray.direction) * -normal.dot(*ray.direction).signum();
                let SceneMember { instance, element } = *candidate.member;
                nearest = Some((Hit { instance, element, distance, normal }, order));
            }
        }
        nearest.map(|(hit, _)| hit)
    }

    /// `is_wanted` is asked only about a mesh that the ray comes near.
    fn cast_on(
        &self,
        candidate: &CandidateItem,
        ray: Ray3d,
        reach: f32,
        is_wanted: impl Fn() -> bool,
    ) -> Option<TriangleHit> {
        let mesh = candidate.mesh;
        let weights = candidate.weights.map_or(&[][..], MorphWeights::weights);
        let mut posed = PosedMesh { mesh, world_from_mesh: candidate.transform.affine(), joints: Vec::new(), weights };
        if !posed.may_be_hit(ray, reach) || !is_wanted() {
            return None;
        }

        if let Some(skin) = &mesh.skin {
            let world_from = |joint| self.transforms.get(joint).map_or(Affine3A::IDENTITY, GlobalTransform::affine);
            let joints = skin.joints.iter().zip(&mesh.scene()[skin.id].joint_from_mesh);
            posed.joints = joints.map(|(&joint, joint_from_mesh)| world_from(joint) * *joint_from_mesh).collect();
        }
        posed.cast(ray, reach)
    }
}

/// Of surfaces in one plane, the greatest is on top: the last in the file, and after those the app's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum DrawOrder {
    File(SceneNode),
    Added,
}

impl DrawOrder {
    fn of(candidate: &CandidateItem) -> Self {
        candidate.node.map_or(Self::Added, |&node| Self::File(node))
    }
}

/// A ray that hits nothing is a click on every scene.
fn click(
    mut clicks: MessageReader<ClickRay>,
    picker: Picker,
    instances: Query<Entity, With<SceneInstance>>,
    mut events: MessageWriter<TriggerEvent>,
) {
    for click in clicks.read() {
        let hit = picker.cast(click.ray);
        let position = hit.map(|hit| click.ray.get_point(hit.distance));
        let cause = Cause::Click { element: hit.map(|hit| hit.element), position };
        for instance in instances.iter().filter(|&instance| hit.is_none_or(|hit| hit.instance == instance)) {
            events.write(TriggerEvent { instance, cause });
        }
    }
}
