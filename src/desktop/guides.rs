//! Gizmos over the scene: the grid and the axes, the selection's bounding boxes, proximity ranges, lights and cameras.

use std::f32::consts::FRAC_PI_2;

use bevy::{math::Affine3A, prelude::*};

use super::{editing::Editor, ui::Panels};
use crate::{
    player::{
        ElementLabel, ElementLight, ElementLightKind, FrameSystems,
        framing::ViewState,
        instance::{MeshBounds, SceneInstance},
    },
    scene::{Bounds, NodeId, NodeTransform, TriggerKind},
};

pub(super) fn plugin(app: &mut App) {
    let line = |width| GizmoLineConfig { width, ..default() };
    app.insert_gizmo_config(GridGizmos, GizmoConfig { line: line(1.0), depth_bias: -1e-3, ..default() });
    app.insert_gizmo_config(OverlayGizmos, GizmoConfig { line: line(2.0), depth_bias: -1.0, ..default() });
    app.add_systems(Update, (draw_grid, draw_selection, draw_markers).in_set(FrameSystems::Output));
}

/// Thin lines that the scene occludes.
#[derive(Default, Reflect, GizmoConfigGroup)]
#[reflect(no_auto_register)]
struct GridGizmos;

/// Lines in front of everything.
#[derive(Default, Reflect, GizmoConfigGroup)]
#[reflect(no_auto_register)]
pub(super) struct OverlayGizmos;

const GRID_COLOR: Color = Color::srgb(0.7, 0.72, 0.76);
const AXIS_COLORS: [Color; 3] = [Color::srgb(1.0, 0.25, 0.25), Color::srgb(0.3, 0.9, 0.3), Color::srgb(0.3, 0.5, 1.0)];
const SELECTION_COLOR: Color = Color::srgb(1.0, 0.6, 0.1);
const ENTER_RANGE_COLOR: Color = Color::srgb(0.3, 0.9, 0.8);
const EXIT_RANGE_COLOR: Color = Color::srgb(0.75, 0.55, 1.0);
const LIGHT_COLOR: Color = Color::srgb(1.0, 0.92, 0.45);

/// The grid has faded out at this many cells from its centre.
const GRID_RADIUS: i32 = 20;
/// A selection with more meshes than this gets one bounding box around them all.
const MAX_SEPARATE_BOXES: usize = 8;
/// The most proximity ranges that are drawn, and the most lights and cameras.
const MAX_MARKERS: usize = 500;

/// An entity's global transform, or the identity if it has been despawned.
pub(super) fn world_from_entity(transforms: &Query<&GlobalTransform>, entity: Entity) -> Affine3A {
    transforms.get(entity).copied().unwrap_or_default().affine()
}

/// The cell size is a power of ten that grows with the viewer's distance.
fn draw_grid(
    panels: Res<Panels>,
    viewer: Single<(&Transform, &ViewState)>,
    mut grid: Gizmos<GridGizmos>,
    mut overlay: Gizmos<OverlayGizmos>,
) {
    let (transform, view) = *viewer;
    let distance = view.focus_distance.max(transform.translation.y.abs());
    let cell_size = 10_f32.powf((distance / 2.0).log10().floor());
    if !panels.grid || !cell_size.is_normal() {
        return;
    }

    let focus = transform.translation + transform.forward() * view.focus_distance;
    let center = (focus.with_y(0.0) / cell_size).round() * cell_size;
    let radius = GRID_RADIUS as f32;
    for (along, across) in [(Vec3::X, Vec3::Z), (Vec3::Z, Vec3::X)] {
        let half_line = along * radius * cell_size;
        for index in (1 - GRID_RADIUS)..GRID_RADIUS {
            let offset = index as f32;
            let midpoint = center + across * offset * cell_size;
            let color = GRID_COLOR.with_alpha(0.5 * (1.0 - offset.abs() / radius));
            grid.line_gradient(midpoint, midpoint - half_line, color, color.with_alpha(0.0));
            grid.line_gradient(midpoint, midpoint + half_line, color, color.with_alpha(0.0));
        }
    }

    for (axis, color) in Vec3::AXES.into_iter().zip(AXIS_COLORS) {
        let tip = axis * view.focus_distance * 0.3;
        overlay.arrow(Vec3::ZERO, tip, color).with_tip_length(view.focus_distance * 0.015);
    }
}

/// The meshes under the selected node, cached until the selection changes.
#[derive(Default)]
struct SelectedMeshes {
    /// The scene instance and the node.
    selection: Option<(Entity, NodeId)>,
    local_bounds: Vec<(Entity, Bounds)>,
}

fn draw_selection(
    editor: Res<Editor>,
    panels: Res<Panels>,
    instance: Single<&SceneInstance>,
    transforms: Query<&GlobalTransform>,
    mut gizmos: Gizmos<OverlayGizmos>,
    node_meshes: MeshBounds,
    changed_labels: Query<(), Changed<ElementLabel>>,
    mut meshes: Local<SelectedMeshes>,
) {
    let Some(node) = panels.selected else { return };
    if !(panels.inspector || editor.is_on) || panels.hidden_for_screenshot {
        return;
    }

    let selection = Some((instance.entity, node));
    // An edited label changes its size.
    if meshes.selection != selection || !changed_labels.is_empty() {
        *meshes = SelectedMeshes { selection, local_bounds: node_meshes.under(&instance, node) };
    }

    // Several boxes would hide the handles.
    let max_boxes = if editor.is_on { 1 } else { MAX_SEPARATE_BOXES };
    if meshes.local_bounds.len() <= max_boxes {
        for &(entity, bounds) in &meshes.local_bounds {
            let world_from_mesh = world_from_entity(&transforms, entity);
            draw_box(&mut gizmos, bounds.corners().map(|corner| world_from_mesh.transform_point3(corner)));
        }
    } else {
        let to_world =
            |&(entity, bounds): &(Entity, Bounds)| bounds.transformed(world_from_entity(&transforms, entity));
        if let Some(union) = meshes.local_bounds.iter().filter_map(to_world).reduce(Bounds::union) {
            draw_box(&mut gizmos, union.corners());
        }
    }

    let origin = Vec3::from(world_from_entity(&transforms, instance.node_entity(node)).translation);
    gizmos.cross(origin, instance.bounds.radius() * 0.015, SELECTION_COLOR);
}

/// An edge joins each two corners whose indices differ in one bit.
fn draw_box(gizmos: &mut Gizmos<OverlayGizmos>, corners: [Vec3; 8]) {
    for (index, &corner) in corners.iter().enumerate() {
        for axis_bit in [1, 2, 4] {
            if index & axis_bit == 0 {
                gizmos.line(corner, corners[index | axis_bit], SELECTION_COLOR);
            }
        }
    }
}

fn draw_markers(
    editor: Res<Editor>,
    lights: Query<&ElementLight>,
    viewer: Query<&Transform, With<ViewState>>,
    panels: Res<Panels>,
    instance: Single<&SceneInstance>,
    transforms: Query<&GlobalTransform>,
    mut gizmos: Gizmos<OverlayGizmos>,
) {
    let scene = instance.scene();
    let world_from_node = |node: NodeId| world_from_entity(&transforms, instance.node_entity(node));

    if panels.ranges {
        let ranges = scene.triggers.iter().filter_map(|trigger| Some((trigger.owner, range_of(&trigger.kind)?)));
        for (owner, (radius, color)) in ranges.take(MAX_MARKERS) {
            let center = owner.map_or(Vec3::ZERO, |owner| world_from_node(owner).translation.into());
            gizmos.sphere(center, radius, color.with_alpha(0.08)).resolution(48);
            // The horizontal circle stands out, since that is where a walking viewer crosses the range.
            let horizontal = Isometry3d::new(center, Quat::from_rotation_x(FRAC_PI_2));
            gizmos.circle(horizontal, radius, color).resolution(48);
        }
    }

    let size = instance.bounds.radius() * 0.15;
    let pose_of = |node: NodeId| {
        let transform = NodeTransform::from_matrix(world_from_node(node));
        Isometry3d::new(transform.position, transform.rotation)
    };
    let is_editing = editor.is_on && !panels.hidden_for_screenshot;
    if panels.lights || is_editing {
        let lights = scene.node_ids().filter_map(|node| Some((node, lights.get(instance.node_entity(node)).ok()?)));
        for (node, &light) in lights.take(MAX_MARKERS) {
            draw_light(&mut gizmos, light, pose_of(node), size);
        }
    }
    if is_editing {
        let cameras = scene.node_ids().filter_map(|node| Some((node, scene[node].camera()?.vertical_fov()?)));
        for (node, fov) in cameras.take(MAX_MARKERS) {
            // From inside, a camera would only frame the view.
            if viewer.iter().all(|eye| eye.translation.distance(pose_of(node).translation.into()) > size) {
                draw_camera(&mut gizmos, fov, pose_of(node), size * 0.5);
            }
        }
    }
}

/// A pyramid of this length.
fn draw_camera(gizmos: &mut Gizmos<OverlayGizmos>, fov: f32, world_from_camera: Isometry3d, length: f32) {
    let half_size = Vec2::new(16.0 / 9.0, 1.0) * (fov / 2.0).tan().min(2.0) * length;
    gizmos.rect(world_from_camera * Isometry3d::from_xyz(0.0, 0.0, -length), half_size * 2.0, GRID_COLOR);
    for corner in [Vec2::ONE, Vec2::NEG_ONE, Vec2::new(1.0, -1.0), Vec2::new(-1.0, 1.0)] {
        let end = world_from_camera * (corner * half_size).extend(-length);
        gizmos.line(world_from_camera.translation.into(), end, GRID_COLOR);
    }
}

/// The radius and the colour of a proximity trigger's range.
fn range_of(kind: &TriggerKind) -> Option<(f32, Color)> {
    match *kind {
        TriggerKind::ProximityEnter(radius) => Some((radius, ENTER_RANGE_COLOR)),
        TriggerKind::ProximityExit(radius) => Some((radius, EXIT_RANGE_COLOR)),
        _ => None,
    }
}

/// `size` is the length of the arrow that shows the light's direction.
fn draw_light(gizmos: &mut Gizmos<OverlayGizmos>, light: ElementLight, world_from_light: Isometry3d, size: f32) {
    let origin = Vec3::from(world_from_light.translation);
    gizmos.sphere(origin, size * 0.08, LIGHT_COLOR).resolution(12);

    match light.kind {
        ElementLightKind::Point => {
            if let Some(range) = light.range {
                gizmos.sphere(origin, range, LIGHT_COLOR.with_alpha(0.4));
            }
        }
        ElementLightKind::Spot { outer_angle, .. } => {
            let slant = light.range.unwrap_or(size * 2.0);
            let half_angle = outer_angle.min(FRAC_PI_2);
            let radius = half_angle.sin() * slant;
            let height = half_angle.cos() * slant;
            gizmos.circle(world_from_light * Isometry3d::from_xyz(0.0, 0.0, -height), radius, LIGHT_COLOR);
            for side in [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y] {
                gizmos.line(origin, world_from_light * (side * radius).extend(-height), LIGHT_COLOR);
            }
        }
        ElementLightKind::Rect(sides) => gizmos.rect(world_from_light, sides, LIGHT_COLOR),
        ElementLightKind::Directional | ElementLightKind::Hemisphere => {}
    }

    if light.kind != ElementLightKind::Point {
        gizmos.arrow(origin, world_from_light * (Vec3::NEG_Z * size), LIGHT_COLOR);
    }
}
