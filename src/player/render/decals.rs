//! Decides which of the images, videos and labels that lie in one plane is on top: the later in the file.
//!
//! The depth test cannot tell such cards apart, so each gets a larger depth bias than those that it covers.

use bevy::{math::bounding::Aabb3d, prelude::*};

use super::DrawSystems;
use crate::{
    player::elements::{NodeMesh, SceneMember, SceneNode},
    scene::Bounds,
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(mark_cards).add_systems(Update, stack_cards.in_set(DrawSystems::Spawn));
}

/// Each layer needs a pipeline of its own, and brings a card a little nearer.
const MAX_LAYER: u8 = 15;
/// With more cards than this whose boxes overlap along one axis, the rest are not compared.
const MAX_NEIGHBOURS: usize = 256;

/// On an entity whose mesh is a card: how many cards in its plane lie beneath it.
#[derive(Component, Clone, Copy, Default, PartialEq)]
pub(super) struct DecalLayer(pub(super) u8);

fn mark_cards(inserted: On<Insert, NodeMesh>, mut commands: Commands, meshes: Query<&NodeMesh>) {
    if meshes.get(inserted.entity).is_ok_and(NodeMesh::is_card) {
        commands.entity(inserted.entity).try_insert_if_new(DecalLayer::default());
    }
}

/// A card in world space.
struct Card {
    corners: [Vec3; 4],
    normal: Vec3,
    /// How far a point may be from the plane and still count as in it.
    tolerance: f32,
    bounds: Aabb3d,
}

impl Card {
    fn new(Bounds { min, max }: Bounds, transform: &GlobalTransform) -> Option<Self> {
        let corners = [min, min.with_x(max.x), max, min.with_y(max.y)].map(|corner| transform.transform_point(corner));
        let normal = (corners[1] - corners[0]).cross(corners[3] - corners[0]).try_normalize()?;
        let tolerance = (corners[0].abs().max_element() + corners[0].distance(corners[2])) * 1e-5;
        let bounds = Bounds::of(corners)?;
        Some(Self { corners, normal, tolerance, bounds: Aabb3d::from_min_max(bounds.min, bounds.max) })
    }

    fn overlaps_in_plane(&self, other: &Self) -> bool {
        let tolerance = self.tolerance.max(other.tolerance);
        let is_in_plane = |corner: &Vec3| self.normal.dot(*corner - self.corners[0]).abs() <= tolerance;
        other.corners.iter().all(is_in_plane) && !self.is_beside(other) && !other.is_beside(self)
    }

    /// Whether the other lies wholly outside one of this card's edges. Tiles that only touch do.
    fn is_beside(&self, other: &Self) -> bool {
        (0..4).any(|edge| {
            let start = self.corners[edge];
            let outward = (self.corners[(edge + 1) % 4] - start).cross(self.normal).normalize_or_zero();
            other.corners.iter().all(|&corner| outward.dot(corner - start) >= -self.tolerance)
        })
    }
}

fn stack_cards(
    moved: Query<(), (With<DecalLayer>, Or<(Changed<GlobalTransform>, Changed<NodeMesh>)>)>,
    mut entities: Query<(Entity, &NodeMesh, &GlobalTransform, Option<&SceneMember>, &mut DecalLayer)>,
    nodes: Query<&SceneNode>,
) {
    if moved.is_empty() {
        return;
    }

    let mut ranked = Vec::new();
    for (entity, mesh, transform, member, _) in &entities {
        let Some(card) = mesh.prepared.mesh_bounds(mesh.mesh).and_then(|bounds| Card::new(bounds, transform)) else {
            continue;
        };
        // An element that the app has added has no node, and comes after the file's.
        let index_of = |entity| nodes.get(entity).map_or(usize::MAX, |node| node.node.0);
        let rank = (member.map_or(usize::MAX, |member| index_of(member.element)), index_of(entity), entity.index());
        ranked.push((rank, entity, card));
    }
    ranked.sort_by_key(|(rank, ..)| *rank);

    let cards: Vec<&Card> = ranked.iter().map(|(.., card)| card).collect();
    for ((_, entity, _), layer) in ranked.iter().zip(layers(&cards)) {
        if let Ok((.., mut own)) = entities.get_mut(*entity) {
            own.set_if_neq(DecalLayer(layer));
        }
    }
}

/// The layer of each card, where a later card covers an earlier.
fn layers(cards: &[&Card]) -> Vec<u8> {
    // Only cards whose boxes overlap along a slanted axis are compared, which thins out rows and columns alike.
    const AXIS: Vec3A = Vec3A::new(1.0, 0.7, 0.4);
    let start_of = |index: usize| cards[index].bounds.min.dot(AXIS);
    let mut along_axis: Vec<usize> = (0..cards.len()).collect();
    along_axis.sort_by(|&a, &b| start_of(a).total_cmp(&start_of(b)));

    let mut covers = Vec::new();
    for (position, &one) in along_axis.iter().enumerate() {
        let end = cards[one].bounds.max.dot(AXIS);
        let neighbours = along_axis[position + 1..].iter().take_while(|&&other| start_of(other) <= end);
        for &other in neighbours.take(MAX_NEIGHBOURS) {
            if cards[one].overlaps_in_plane(cards[other]) {
                covers.push((one.max(other), one.min(other)));
            }
        }
    }

    covers.sort_unstable();
    let mut layers = vec![0; cards.len()];
    for (upper, lower) in covers {
        layers[upper] = MAX_LAYER.min(layers[lower] + 1).max(layers[upper]);
    }
    layers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_cards_that_overlap_in_one_plane_are_stacked() {
        let square = Bounds { min: Vec3::new(-0.5, -0.5, 0.0), max: Vec3::new(0.5, 0.5, 0.0) };
        let wall = Transform::from_xyz(7.0, 2.0, -3.0).with_rotation(Quat::from_rotation_y(0.7));
        let cards = [[0.0, 0.0], [1.0, 0.0], [0.5, 0.0], [0.5, 0.01], [0.2, 0.0]]
            .map(|[x, z]| Card::new(square, &(wall * Transform::from_xyz(x, 0.0, z)).into()).unwrap());
        assert_eq!(layers(&cards.each_ref()), [0, 0, 1, 0, 2]);
    }
}
