//! Finds what a ray hits, by the scene's own triangles, so that it works without a renderer too.

mod alpha_mask;
#[cfg(feature = "plugin")]
mod backend;
mod index;
#[cfg(feature = "plugin")]
pub(crate) mod mouse;
mod raycast;
mod reach;

pub(super) use alpha_mask::AlphaMasks;
use bevy::{
    ecs::{query::QueryData, system::SystemParam},
    math::Affine3A,
    mesh::morph::MorphWeights,
    prelude::*,
};
pub(crate) use index::update_index;
use index::{Indexed, PickIndex};
pub(super) use raycast::PickShape;
use raycast::{PosedMesh, TriangleHit};
pub(super) use reach::Reachability;

use super::{
    ClickRay, SceneTick, TickSystems,
    actions::ClickListeners,
    elements::{Flags, NodeMesh, SceneMember, SceneNode},
    graph::Graphs,
    instance::SceneInstance,
    physics::Grabbables,
    triggers::{Cause, Click, TriggerEvent},
};
use crate::scene::{NodeFlags, NodeId};

pub(super) fn plugin(app: &mut App) {
    app.add_plugins(index::plugin).add_systems(SceneTick, click.in_set(TickSystems::Click));
    #[cfg(feature = "plugin")]
    app.add_plugins(backend::plugin);
}

/// Surfaces count as lying in one plane if they are less than this share of their coordinates apart.
const COPLANAR: f32 = 8e-6;

/// What points, clicks and grabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Hand {
    /// The mouse. A script grabs as this too.
    Mouse,
    /// What a script hovers with, so that the real mouse does not take its place.
    Script,
    /// 0 is the left controller or hand, and 1 the right.
    Controller(usize),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Hit {
    /// The [`SceneInstance`].
    pub(crate) instance: Entity,
    /// A hit inside a model is a hit on the element that shows it.
    pub(crate) element: Entity,
    /// The entity whose mesh was hit: the element, or a part of its model.
    pub(crate) node: Entity,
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
    #[cfg(feature = "player")]
    opacity: Option<&'static super::render::InheritedOpacity>,
}

#[derive(SystemParam)]
pub(crate) struct Picker<'w, 's> {
    index: Res<'w, PickIndex>,
    indexed: Query<'w, 's, Candidate, With<Indexed>>,
    loose: Query<'w, 's, Candidate, Without<Indexed>>,
    transforms: Query<'w, 's, &'static GlobalTransform>,
    nodes: Query<'w, 's, &'static SceneNode>,
    reachability: Reachability<'w, 's>,
    graphs: Query<'w, 's, &'static Graphs>,
    listeners: ClickListeners<'w, 's>,
    grabbables: Grabbables<'w, 's>,
    #[cfg(feature = "plugin")]
    pickables: Query<'w, 's, &'static Pickable>,
}

impl Picker<'_, '_> {
    /// What a click along a ray hits.
    pub(crate) fn cast(&self, ray: Ray3d) -> Option<Hit> {
        self.cast_for(ray, |flags| flags.selectable)
    }

    /// What a pointer along a ray hovers over. `clicked` is what [`Self::cast`] gives, and mostly the same.
    pub(crate) fn cast_hover(&self, ray: Ray3d, clicked: Option<Hit>) -> Option<Hit> {
        let is_hoverable = |hit: Hit| self.reachability.inherits(hit.node, |flags| flags.hoverable);
        if self.graphs.is_empty() && clicked.is_none_or(is_hoverable) {
            return clicked;
        }
        self.cast_for(ray, |flags| flags.hoverable)
    }

    /// The nearest visible surface that can be picked, whether or not it can be selected.
    pub(crate) fn cast_within(&self, ray: Ray3d, max_distance: f32) -> Option<Hit> {
        self.cast_where(ray, max_distance, |candidate| self.is_visible(candidate))
    }

    fn cast_for(&self, ray: Ray3d, flag: fn(&NodeFlags) -> bool) -> Option<Hit> {
        self.cast_where(ray, f32::MAX, |candidate| {
            let reach = &self.reachability;
            candidate.flags.mesh_visible
                && reach.is_reachable(candidate.entity)
                && reach.inherits(candidate.entity, flag)
        })
    }

    /// A picture's transparent pixel counts only if the picture reacts to clicks, and what is behind it does not.
    fn cast_where(&self, ray: Ray3d, max_distance: f32, is_wanted: impl Fn(&CandidateItem) -> bool) -> Option<Hit> {
        let is_pickable = |candidate: &CandidateItem| {
            candidate.flags.pickable && is_wanted(candidate) && !self.is_ignored(candidate.member.element)
        };
        let first = self.nearest(ray, max_distance, is_pickable, |_| true)?;
        if !first.is_clear {
            return Some(first.hit);
        }

        let solid = self.nearest(ray, max_distance, is_pickable, |found| !found.is_clear);
        if solid.is_some_and(|solid| self.reacts(solid.hit)) {
            return solid.map(|solid| solid.hit);
        }
        let counts = |found: &Found| !found.is_clear || self.reacts(found.hit);
        self.nearest(ray, max_distance, is_pickable, counts).map(|found| found.hit)
    }

    /// The nearest visible surface whose node passes the filter, whether or not it can be picked.
    pub(crate) fn cast_filtered(
        &self,
        ray: Ray3d,
        max_distance: f32,
        filter: impl Fn(&NodeFlags) -> bool,
    ) -> Option<Hit> {
        let is_wanted = |candidate: &CandidateItem| filter(candidate.flags) && self.is_visible(candidate);
        self.nearest(ray, max_distance, is_wanted, |found| !found.is_clear).map(|found| found.hit)
    }

    /// The nearest surface that stops someone who walks: what the file says, else all that is drawn but labels.
    #[cfg(feature = "player")]
    pub(super) fn cast_on_obstacles(&self, ray: Ray3d, max_distance: f32) -> Option<Hit> {
        let is_obstacle = |candidate: &CandidateItem| {
            let is_drawn = self.is_visible(candidate) && candidate.opacity.is_none_or(|opacity| opacity.0 > 0.0);
            candidate.flags.blocks_walking.unwrap_or(is_drawn && !candidate.mesh.is_label())
        };
        self.nearest(ray, max_distance, is_obstacle, |found| !found.is_clear).map(|found| found.hit)
    }

    /// The file's node that was hit. An element that the app has added has none.
    pub(crate) fn node_of(&self, hit: Hit) -> Option<NodeId> {
        self.nodes.get(hit.element).ok().map(|node| node.node)
    }

    /// Whether a click on this would run any listener, or any part of a behaviour graph.
    pub(crate) fn is_clickable(&self, hit: Hit) -> bool {
        let graph_node = self.graphs.get(hit.instance).ok().zip(self.nodes.get(hit.node).ok());
        graph_node.is_some_and(|(graphs, &node)| graphs.handles_select(node))
            || !self.listeners.of(hit.instance, Some(hit.node)).is_empty()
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

    /// Whether it can be grabbed, or has a click listener besides those of the whole scene.
    fn reacts(&self, hit: Hit) -> bool {
        let listeners = self.listeners.of(hit.instance, Some(hit.node));
        listeners.iter().any(|listener| listener.owner != hit.instance) || self.is_grabbable(hit)
    }

    fn is_visible(&self, candidate: &CandidateItem) -> bool {
        candidate.flags.mesh_visible && self.reachability.visibility.is_visible(candidate.entity)
    }

    /// The nearest hit that `counts`, on a mesh that `is_wanted`.
    fn nearest(
        &self,
        ray: Ray3d,
        max_distance: f32,
        is_wanted: impl Fn(&CandidateItem) -> bool,
        counts: impl Fn(&Found) -> bool,
    ) -> Option<Found> {
        let mut nearest: Option<Found> = None;
        for candidate in self.loose.iter().chain(self.indexed.iter_many(self.index.along(ray, max_distance))) {
            let reach = nearest.map_or(max_distance, |nearest| nearest.hit.distance + nearest.slack);
            let Some(TriangleHit { distance, normal, is_clear }) =
                self.cast_on(&candidate, ray, reach, || is_wanted(&candidate))
            else {
                continue;
            };

            let normal = normal.normalize_or(-*ray.direction) * -normal.dot(*ray.direction).signum();
            let SceneMember { instance, element } = *candidate.member;
            // A glancing ray travels far between two surfaces that are close.
            let steepness = normal.dot(*ray.direction).abs().max(0.01);
            let found = Found {
                hit: Hit { instance, element, node: candidate.entity, distance, normal },
                is_clear,
                slack: (distance + ray.origin.abs().max_element() * 0.1) * COPLANAR / steepness,
                order: self.draw_order(&candidate),
            };
            if counts(&found) && !nearest.is_some_and(|nearest| nearest.covers(&found)) {
                nearest = Some(found);
            }
        }
        nearest
    }

    fn draw_order(&self, candidate: &CandidateItem) -> DrawOrder {
        let index_of = |node: Option<&SceneNode>| node.map_or(usize::MAX, |node| node.node.0);
        DrawOrder {
            is_card: candidate.mesh.is_card(),
            element: index_of(self.nodes.get(candidate.member.element).ok()),
            node: index_of(candidate.node),
        }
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

        let world_from = |joint| self.transforms.get(joint).map_or(Affine3A::IDENTITY, GlobalTransform::affine);
        posed.joints = mesh.joint_matrices(world_from);
        posed.cast(ray, reach)
    }
}

/// A hit with what is needed to choose between it and another.
#[derive(Clone, Copy)]
struct Found {
    hit: Hit,
    /// It is on a transparent pixel of a picture.
    is_clear: bool,
    /// Another hit within this distance along the ray is in the same plane.
    slack: f32,
    order: DrawOrder,
}

impl Found {
    /// For another hit that is no farther than this one's slack allows.
    fn covers(&self, other: &Self) -> bool {
        other.hit.distance >= self.hit.distance - self.slack && other.order < self.order
    }
}

/// Of surfaces in one plane, the greatest is on top: a card before a model, and then the later in the file. The app's
/// elements come after the file's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct DrawOrder {
    is_card: bool,
    element: usize,
    node: usize,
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
        let cause = Cause::Click(Click {
            node: hit.map(|hit| hit.node),
            hand: click.hand,
            position,
            ray_origin: Some(click.ray.origin),
        });
        for instance in instances.iter().filter(|&instance| hit.is_none_or(|hit| hit.instance == instance)) {
            events.write(TriggerEvent { instance, cause });
        }
    }
}
