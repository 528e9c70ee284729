//! Puts transparent surfaces in the order in which they really hide each other.
//!
//! Bevy sorts them by their centres. That draws a sticker behind the large pane that it is stuck on, whenever the
//! pane's centre is the nearer. But a flat thing divides space: what lies wholly beyond its plane comes first.

use std::cmp::Ordering;

use bevy::{
    camera::{primitives::Aabb, visibility::NoFrustumCulling},
    core_pipeline::core_3d::Transparent3d,
    ecs::query::QueryData,
    math::bounding::{Aabb3d, BoundingVolume, IntersectsVolume},
    prelude::*,
    render::{
        Extract, Render, RenderApp, RenderSystems,
        render_phase::{ViewSortedRenderPhases, sort_phase_system},
        sync_world::{MainEntity, MainEntityHashMap},
        view::ExtractedView,
    },
};

use crate::{player::render::material::SurfaceMaterial, scene::Bounds};

pub(super) fn plugin(app: &mut App) {
    let render = app.sub_app_mut(RenderApp);
    render.init_resource::<TransparentSurfaces>().add_systems(ExtractSchedule, extract_surfaces);
    render.add_systems(Render, reorder.in_set(RenderSystems::PhaseSort).after(sort_phase_system::<Transparent3d>));
}

/// Every pair is compared, so with more surfaces than this in view Bevy's order stands.
const MAX_SORTED: usize = 600;

/// In normalised device coordinates.
pub(super) const WHOLE_VIEW: Rect = Rect { min: Vec2::NEG_ONE, max: Vec2::ONE };

/// Marks a surface that may be transparent. Of those in one plane, the one with the higher rank is on top.
#[derive(Component, Clone, Copy)]
pub(in crate::player::render) struct Blended {
    pub(in crate::player::render) rank: usize,
}

/// How a transparent surface joins what is behind it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compositing {
    /// The GPU blends it as it is drawn.
    Direct,
    /// Its fragments are sorted first.
    Listed,
    /// It reads a copy of the picture.
    Refracting,
}

/// Those that some view sees.
#[derive(Resource, Default)]
pub(super) struct TransparentSurfaces {
    /// Of at most one more than [`MAX_SORTED`].
    boxes: MainEntityHashMap<BlendedBox>,
    /// Of those that are not blended directly.
    compositing: MainEntityHashMap<Compositing>,
}

impl TransparentSurfaces {
    pub(super) fn has(&self, wanted: Compositing) -> bool {
        self.compositing.values().any(|&compositing| compositing == wanted)
    }

    pub(super) fn compositing_of(&self, surface: MainEntity) -> Compositing {
        self.compositing.get(&surface).copied().unwrap_or(Compositing::Direct)
    }

    /// The part of a view that a surface may cover.
    pub(super) fn area_of(&self, surface: MainEntity, clip_from_world: Mat4) -> Rect {
        let rigid = self.boxes.get(&surface).filter(|own| !own.is_deformed);
        rigid.map_or(WHOLE_VIEW, |own| own.screen_rect(clip_from_world))
    }
}

/// A transparent surface's bounding box in world space.
struct BlendedBox {
    corners: [Vec3; 8],
    /// If it is flat.
    normal: Option<Vec3>,
    rank: usize,
    is_glass: bool,
    /// A skin or morph targets may take the surface out of the box.
    is_deformed: bool,
}

#[derive(QueryData)]
struct SortedSurface {
    entity: Entity,
    blended: &'static Blended,
    transform: &'static GlobalTransform,
    aabb: &'static Aabb,
    visibility: &'static ViewVisibility,
    material: Option<&'static MeshMaterial3d<SurfaceMaterial>>,
    is_deformed: Has<NoFrustumCulling>,
}

fn extract_surfaces(
    mut extracted: ResMut<TransparentSurfaces>,
    surfaces: Extract<Query<SortedSurface>>,
    materials: Extract<Res<Assets<SurfaceMaterial>>>,
) {
    extracted.boxes.clear();
    extracted.compositing.clear();
    for surface in surfaces.iter().filter(|surface| surface.visibility.get()) {
        let key = surface.material.and_then(|material| materials.get(material)).map(|material| &material.key);
        let Some(key) = key.filter(|key| key.is_sorted()) else { continue };

        if key.is_glass() {
            extracted.compositing.insert(surface.entity.into(), Compositing::Refracting);
        } else if key.listed {
            extracted.compositing.insert(surface.entity.into(), Compositing::Listed);
        }
        if extracted.boxes.len() <= MAX_SORTED {
            extracted.boxes.insert(surface.entity.into(), BlendedBox::of(&surface, key.is_glass()));
        }
    }
}

pub(super) fn clip_from_world(view: &ExtractedView) -> Mat4 {
    view.clip_from_view * view.world_from_view.to_matrix().inverse()
}

impl BlendedBox {
    fn of(surface: &SortedSurfaceItem, is_glass: bool) -> Self {
        let SortedSurfaceItem { aabb, transform, .. } = surface;
        let bounds = Bounds { min: aabb.min().into(), max: aabb.max().into() };
        let corners = bounds.corners().map(|corner| transform.transform_point(corner));

        let axes = transform.affine().matrix3;
        let thinnest = aabb.half_extents.min_position();
        let normal = Vec3::from(axes.col((thinnest + 1) % 3).cross(axes.col((thinnest + 2) % 3))).try_normalize();
        let is_flat = aabb.half_extents.min_element() <= aabb.half_extents.max_element() * 1e-5;
        let normal = normal.filter(|_| is_flat);
        Self { corners, normal, rank: surface.blended.rank, is_glass, is_deformed: surface.is_deformed }
    }

    /// Whether it is to be seen through glass whose box it reaches into. Drawn after that, it would be hidden.
    fn is_within(&self, glass: &Self) -> bool {
        if !glass.is_glass {
            return false;
        }
        let [own, around] =
            [self, glass].map(|own| Aabb3d::from_point_cloud(Isometry3d::IDENTITY, own.corners.into_iter()));
        if self.is_glass {
            around.contains(&own.shrink(own.half_size() * 0.2)) && own.visible_area() < around.visible_area()
        } else {
            around.intersects(&own)
        }
    }

    /// Less if this box's own plane shows that it is to be drawn before the other.
    fn order_by_plane(&self, other: &Self, eye: Vec3) -> Option<Ordering> {
        let origin = self.corners[0];
        let towards_eye = self.normal.map(|normal| normal * normal.dot(eye - origin).signum())?;
        let tolerance = (origin.abs().max_element() + origin.distance(self.corners[7])) * 2e-6;

        let heights = other.corners.map(|corner| towards_eye.dot(corner - origin));
        let is_in_front = heights.iter().any(|&height| height > tolerance);
        let is_behind = heights.iter().any(|&height| height < -tolerance);
        match (is_in_front, is_behind) {
            (true, true) => None,
            (true, false) => Some(Ordering::Less),
            (false, true) => Some(Ordering::Greater),
            (false, false) => Some(self.rank.cmp(&other.rank)),
        }
    }

    fn is_behind(&self, other: &Self, eye: Vec3) -> bool {
        let order = self.order_by_plane(other, eye).or_else(|| other.order_by_plane(self, eye).map(Ordering::reverse));
        match order {
            Some(order) => order == Ordering::Less,
            None => self.is_within(other),
        }
    }

    /// The part of the view that it may cover.
    fn screen_rect(&self, clip_from_world: Mat4) -> Rect {
        let corners = self.corners.map(|corner| clip_from_world * corner.extend(1.0));
        if corners.iter().any(|corner| corner.w <= 0.0) {
            return WHOLE_VIEW;
        }
        corners.iter().fold(Rect::EMPTY, |area, corner| area.union_point(corner.xy() / corner.w))
    }
}

fn reorder(
    surfaces: Res<TransparentSurfaces>,
    views: Query<&ExtractedView>,
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
) {
    let boxes = &surfaces.boxes;
    if !(2..=MAX_SORTED).contains(&boxes.len()) {
        return;
    }
    for view in &views {
        let Some(phase) = phases.get_mut(&view.retained_view_entity) else { continue };
        let clip_from_world = clip_from_world(view);
        // An orthographic view's parallel rays come from an eye that is very far away.
        let is_orthographic = view.clip_from_view.w_axis.w == 1.0;
        let eye =
            view.world_from_view.translation() + view.world_from_view.back() * if is_orthographic { 1e12 } else { 0.0 };

        let with_rect = |own: &'_ BlendedBox| own.screen_rect(clip_from_world);
        let items: Vec<_> =
            phase.items.keys().map(|(_, entity)| boxes.get(entity).map(|own| (own, with_rect(own)))).collect();
        let is_behind = |a: usize, b: usize| match (items[a], items[b]) {
            (Some((a, a_rect)), Some((b, b_rect))) => !a_rect.intersect(b_rect).is_empty() && a.is_behind(b, eye),
            _ => false,
        };

        for (position, index) in painters_order(items.len(), is_behind).into_iter().enumerate() {
            phase.items[index].distance = position as f32;
        }
        phase.sort();
    }
}

/// The numbers up to `count` in their order, except that each comes after those that are behind it.
fn painters_order(count: usize, is_behind: impl Fn(usize, usize) -> bool) -> Vec<usize> {
    let mut order = Vec::with_capacity(count);
    let mut visited = vec![false; count];
    for first in 0..count {
        if visited[first] {
            continue;
        }
        visited[first] = true;

        // A depth-first search. Each entry is an item, and the number from which to look for what is behind it.
        let mut stack = vec![(first, first)];
        while let Some((item, search_from)) = stack.pop() {
            match (search_from..count).find(|&other| !visited[other] && is_behind(other, item)) {
                Some(other) => {
                    visited[other] = true;
                    stack.extend([(item, other), (other, first)]);
                }
                None => order.push(item),
            }
        }
    }
    order
}
