//! Lines over the scene: the grid and the axes, the selection's outline, proximity ranges and lights.

use std::f32::consts::FRAC_PI_2;

use bevy::prelude::*;

use super::ui::Panels;
use crate::{
    player::{FrameSystems, framing::ViewState, instance::SceneInstance},
    scene::{Bounds, Light, LightKind, NodeId, TriggerKind},
};

pub(super) fn plugin(app: &mut App) {
    let line = |width| GizmoLineConfig { width, ..default() };
    app.insert_gizmo_config(Ground, GizmoConfig { line: line(1.0), depth_bias: -1e-3, ..default() });
    app.insert_gizmo_config(OnTop, GizmoConfig { line: line(2.0), depth_bias: -1.0, ..default() });
    app.add_systems(Update, (grid, selection, marks).in_set(FrameSystems::Output));
}

#[derive(Default, Reflect, GizmoConfigGroup)]
#[reflect(no_auto_register)]
struct Ground;

#[derive(Default, Reflect, GizmoConfigGroup)]
#[reflect(no_auto_register)]
struct OnTop;

const SELECTED: Color = Color::srgb(1.0, 0.6, 0.1);
const LIGHT: Color = Color::srgb(1.0, 0.92, 0.45);
/// Of boxes, ranges and lights each.
const MOST: usize = 500;

/// The cells are a power of ten wide, by how far away the viewer is.
fn grid(
    panels: Res<Panels>,
    viewer: Single<(&Transform, &ViewState)>,
    mut gizmos: Gizmos<Ground>,
    mut axes: Gizmos<OnTop>,
) {
    let (transform, gaze) = *viewer;
    let cell = 10_f32.powf((gaze.focus_distance.max(transform.translation.y.abs()) / 2.0).log10().floor());
    if !panels.grid || !cell.is_normal() {
        return;
    }
    let middle =
        ((transform.translation + transform.forward() * gaze.focus_distance).with_y(0.0) / cell).round() * cell;
    for (along, across, step) in [(Vec3::X, Vec3::Z), (Vec3::Z, Vec3::X)]
        .into_iter()
        .flat_map(|(a, b)| (-19..=19).map(move |step| (a, b, step as f32)))
    {
        let (centre, shade) =
            (middle + across * step * cell, Color::srgba(0.7, 0.72, 0.76, 0.5 * (1.0 - step.abs() / 20.0)));
        [-20.0, 20.0]
            .into_iter()
            .for_each(|end| gizmos.line_gradient(centre, centre + along * end * cell, shade, shade.with_alpha(0.0)));
    }
    for (axis, color) in Vec3::AXES.into_iter().zip([
        Color::srgb(1.0, 0.25, 0.25),
        Color::srgb(0.3, 0.9, 0.3),
        Color::srgb(0.3, 0.5, 1.0),
    ]) {
        axes.arrow(Vec3::ZERO, axis * gaze.focus_distance * 0.3, color).with_tip_length(gaze.focus_distance * 0.015);
    }
}

fn selection(
    (panels, instance, places): (Res<Panels>, Single<&SceneInstance>, Query<&GlobalTransform>),
    mut gizmos: Gizmos<OnTop>,
    (mut known, mut boxes): (Local<Option<(Entity, NodeId)>>, Local<Vec<(Entity, Bounds)>>),
) {
    let Some(node) = panels.selected.filter(|_| panels.inspector && !panels.hidden) else { return };
    if known.replace((instance.entity, node)) != Some((instance.entity, node)) {
        *boxes = instance.mesh_bounds_under(node);
    }
    let place = |entity: Entity| places.get(entity).copied().unwrap_or_default().affine();
    // Many boxes would be a thicket, so they become one around all.
    let all = || {
        boxes
            .iter()
            .filter_map(|&(entity, bounds)| bounds.transformed(place(entity)))
            .reduce(Bounds::union)
            .map(|all| all.corners())
    };
    let outlines: Vec<[Vec3; 8]> = match boxes.len() {
        0..=8 => boxes
            .iter()
            .map(|&(entity, bounds)| bounds.corners().map(|corner| place(entity).transform_point3(corner)))
            .collect(),
        _ => all().into_iter().collect(),
    };
    for (corners, from, axis) in
        outlines.iter().flat_map(|corners| (0..8).flat_map(move |from| [1, 2, 4].map(|axis| (corners, from, axis))))
    {
        if from & axis == 0 {
            gizmos.line(corners[from], corners[from | axis], SELECTED);
        }
    }
    gizmos.cross(Vec3::from(place(instance.node_entity(node)).translation), instance.bounds.radius() * 0.015, SELECTED);
}

fn marks(
    (panels, instance, places): (Res<Panels>, Single<&SceneInstance>, Query<&GlobalTransform>),
    mut gizmos: Gizmos<OnTop>,
) {
    let (scene, place) = (instance.scene(), |node: Option<NodeId>| {
        node.and_then(|node| places.get(instance.node_entity(node)).ok()).copied().unwrap_or_default()
    });
    let ranges = scene.triggers.iter().take_while(|_| panels.ranges).filter_map(|trigger| match trigger.kind {
        TriggerKind::ProximityEnter(distance) => Some((trigger.owner, distance, Color::srgb(0.3, 0.9, 0.8))),
        TriggerKind::ProximityExit(distance) => Some((trigger.owner, distance, Color::srgb(0.75, 0.55, 1.0))),
        _ => None,
    });
    for (centre, distance, color) in
        ranges.take(MOST).map(|(owner, distance, color)| (place(owner).translation(), distance, color))
    {
        // The level circle is what someone walks across.
        gizmos.sphere(centre, distance, color.with_alpha(0.08)).resolution(48);
        gizmos.circle(Isometry3d::new(centre, Quat::from_rotation_x(FRAC_PI_2)), distance, color).resolution(48);
    }
    for (node, light) in
        scene.node_ids().take_while(|_| panels.lights).filter_map(|node| Some((node, scene[node].light?))).take(MOST)
    {
        let pose = crate::scene::NodeTransform::from_matrix(place(Some(node)).affine());
        mark_light(&mut gizmos, light, Isometry3d::new(pose.position, pose.rotation), instance.bounds.radius() * 0.15);
    }
}

fn mark_light(gizmos: &mut Gizmos<OnTop>, light: Light, place: Isometry3d, size: f32) {
    let origin = Vec3::from(place.translation);
    gizmos.sphere(origin, size * 0.08, LIGHT).resolution(12);
    match light.kind {
        LightKind::Point => {
            light.range.into_iter().for_each(|range| _ = gizmos.sphere(origin, range, LIGHT.with_alpha(0.4)))
        }
        LightKind::Spot { outer, .. } => {
            let (radius, height) =
                (Vec2::from_angle(outer.min(FRAC_PI_2)).yx() * light.range.unwrap_or(size * 2.0)).into();
            gizmos.circle(place * Isometry3d::from_xyz(0.0, 0.0, -height), radius, LIGHT);
            [Vec2::X, Vec2::Y, -Vec2::X, -Vec2::Y]
                .into_iter()
                .for_each(|side| gizmos.line(origin, place * (side * radius).extend(-height), LIGHT));
        }
        LightKind::Rect(sides) => gizmos.rect(place, sides, LIGHT),
        LightKind::Directional | LightKind::Hemisphere => {}
    }
    if light.kind != LightKind::Point {
        gizmos.arrow(origin, place * (Vec3::NEG_Z * size), LIGHT);
    }
}
