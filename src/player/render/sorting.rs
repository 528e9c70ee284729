//! Puts see-through surfaces in the order in which they really hide each other.
//!
//! Bevy sorts them by their centres. That draws a sticker behind the large pane that it is stuck on, whenever the
//! pane's centre is the nearer. But a flat thing divides space: what lies wholly beyond its plane comes first.

use std::cmp::Ordering;

use bevy::{
    camera::primitives::Aabb,
    core_pipeline::core_3d::Transparent3d,
    prelude::*,
    render::{
        Extract, Render, RenderApp, RenderSystems,
        render_phase::{ViewSortedRenderPhases, sort_phase_system},
        sync_world::MainEntityHashMap,
        view::ExtractedView,
    },
};

use crate::scene::Bounds;

pub(super) fn plugin(app: &mut App) {
    let render = app.sub_app_mut(RenderApp);
    render.init_resource::<Panes>().add_systems(ExtractSchedule, extract);
    render.add_systems(Render, reorder.in_set(RenderSystems::PhaseSort).after(sort_phase_system::<Transparent3d>));
}

/// Every pair is compared, so with more surfaces than this in view Bevy's order stands.
const MOST: usize = 600;

/// Marks a see-through surface. Of those in one plane, the one with the higher rank is on top.
#[derive(Component, Clone, Copy)]
pub(super) struct Blended {
    pub(super) rank: usize,
}

#[derive(Resource, Default)]
struct Panes(MainEntityHashMap<Pane>);

struct Pane {
    corners: [Vec3; 8],
    /// If it is flat.
    normal: Option<Vec3>,
    rank: usize,
}

fn extract(
    mut panes: ResMut<Panes>,
    surfaces: Extract<Query<(Entity, &Blended, &GlobalTransform, &Aabb, &ViewVisibility)>>,
) {
    panes.0.clear();
    for (entity, blended, place, aabb, _) in surfaces.iter().filter(|(.., seen)| seen.get()).take(MOST + 1) {
        let corners = Bounds { min: aabb.min().into(), max: aabb.max().into() }
            .corners()
            .map(|corner| place.transform_point(corner));
        let (axes, thinnest) = (place.affine().matrix3, aabb.half_extents.min_position());
        let is_flat = aabb.half_extents.min_element() <= aabb.half_extents.max_element() * 1e-5;
        let normal = Vec3::from(axes.col((thinnest + 1) % 3).cross(axes.col((thinnest + 2) % 3))).try_normalize();
        panes.0.insert(entity.into(), Pane { corners, normal: normal.filter(|_| is_flat), rank: blended.rank });
    }
}

impl Pane {
    /// Less if this pane's own plane shows that it is to be drawn before the other.
    fn by_plane(&self, other: &Self, eye: Vec3) -> Option<Ordering> {
        let origin = self.corners[0];
        let towards_eye = self.normal.map(|normal| normal * normal.dot(eye - origin).signum())?;
        let slack = (origin.abs().max_element() + origin.distance(self.corners[7])) * 2e-6;
        let heights = other.corners.map(|corner| towards_eye.dot(corner - origin));
        match (heights.iter().any(|&height| height > slack), heights.iter().any(|&height| height < -slack)) {
            (true, true) => None,
            (true, false) => Some(Ordering::Less),
            (false, true) => Some(Ordering::Greater),
            (false, false) => Some(self.rank.cmp(&other.rank)),
        }
    }

    fn is_behind(&self, other: &Self, eye: Vec3) -> bool {
        self.by_plane(other, eye).or_else(|| other.by_plane(self, eye).map(Ordering::reverse)) == Some(Ordering::Less)
    }

    /// The part of the view that it may cover.
    fn on_screen(&self, clip_from_world: Mat4) -> Rect {
        let corners = self.corners.map(|corner| clip_from_world * corner.extend(1.0));
        match corners.iter().all(|corner| corner.w > 0.0) {
            true => corners.iter().fold(Rect::EMPTY, |area, corner| area.union_point(corner.xy() / corner.w)),
            false => Rect::new(-1.0, -1.0, 1.0, 1.0),
        }
    }
}

fn reorder(panes: Res<Panes>, views: Query<&ExtractedView>, mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>) {
    if !(2..=MOST).contains(&panes.0.len()) {
        return;
    }
    for view in &views {
        let Some(phase) = phases.get_mut(&view.retained_view_entity) else { continue };
        let clip_from_world = view.clip_from_view * view.world_from_view.to_matrix().inverse();
        // Parallel rays come from an eye that is very far away.
        let setback = if view.clip_from_view.w_axis.w == 1.0 { 1e12 } else { 0.0 };
        let eye = view.world_from_view.translation() + view.world_from_view.back() * setback;
        let known: Vec<_> = phase
            .items
            .keys()
            .map(|(_, entity)| panes.0.get(entity).map(|pane| (pane, pane.on_screen(clip_from_world))))
            .collect();
        let is_behind = |a: usize, b: usize| {
            known[a].zip(known[b]).is_some_and(|(a, b)| !a.1.intersect(b.1).is_empty() && a.0.is_behind(b.0, eye))
        };
        for (place, index) in painters_order(known.len(), is_behind).into_iter().enumerate() {
            phase.items[index].distance = place as f32;
        }
        phase.sort();
    }
}

/// The numbers up to `count` in their order, except that each comes after those that are behind it.
fn painters_order(count: usize, is_behind: impl Fn(usize, usize) -> bool) -> Vec<usize> {
    let (mut order, mut reached) = (Vec::with_capacity(count), vec![false; count]);
    for first in 0..count {
        let mut path = Vec::from_iter((!std::mem::replace(&mut reached[first], true)).then_some((first, first)));
        while let Some((item, looked_up_to)) = path.pop() {
            match (looked_up_to..count).find(|&other| !reached[other] && is_behind(other, item)) {
                Some(other) => {
                    reached[other] = true;
                    path.extend([(item, other), (other, first)]);
                }
                None => order.push(item),
            }
        }
    }
    order
}
