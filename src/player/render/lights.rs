//! A scene's lights as Bevy's, with shadows that fit the scene's size.

use std::f32::consts::PI;

use bevy::{
    light::{CascadeShadowConfig, CascadeShadowConfigBuilder, RectLight},
    math::Affine3A,
    pbr::BinUnpackingBindGroups,
    prelude::*,
    render::{Render, RenderApp, RenderSystems, view::ExtractedView},
};

use super::UNIT_LIGHT;
use crate::{
    player::{
        FrameSystems, Viewer,
        framing::facing,
        stage::{Stage, Staged},
    },
    scene::{Light, LightKind, Scene},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(spawn).add_systems(Update, (unscale, fit_cascades).in_set(FrameSystems::Output));
    app.sub_app_mut(RenderApp).add_systems(Render, forget_views.in_set(RenderSystems::Cleanup));
}

/// Bevy keeps these for every shadow view that there has ever been, and each scene's lights bring new ones.
fn forget_views(groups: Option<ResMut<BinUnpackingBindGroups>>, views: Query<&ExtractedView>) {
    if let Some(mut groups) = groups {
        groups.0.retain(|key, _| views.iter().any(|view| view.retained_view_entity == key.view));
    }
}

/// Bevy has no field for a light's falloff, so it travels as a radius too small to matter. See `shading.wgsl`.
const DECAY_UNIT: f32 = 1e-9;
/// A light with no range is cut off where it is this faint.
const FAINTEST: f32 = 2e-5;

/// One of this stage's lights.
#[derive(Component)]
struct Lamp(Entity);

/// A factor that keeps a model's own lights from burning it out.
///
/// glTF gives lights in lux and candela and leaves the exposure to the viewer: a bulb may be 1, or 50,000.
pub(super) fn exposure(scene: &Scene) -> f32 {
    const BRIGHTEST: f32 = 2.0;
    let has_lights = scene.environment.studio && scene.nodes.iter().any(|node| node.light.is_some());
    let Some(bounds) = has_lights.then(|| scene.bounds()).flatten() else { return 1.0 };
    let at_centre = scene.nodes.iter().zip(scene.world_from_nodes(Affine3A::IDENTITY)).filter_map(|(node, place)| {
        let (light, distance) =
            (node.light?, bounds.center().distance(place.translation.into()).max(bounds.size().length() / 8.0));
        Some(
            light.intensity
                / if light.kind == LightKind::Directional { 1.0 } else { distance.powf(light.decay).max(1e-4) },
        )
    });
    (BRIGHTEST / at_centre.sum::<f32>()).min(1.0)
}

fn spawn(staged: On<Staged>, mut commands: Commands, stages: Query<&Stage>) {
    let Ok(stage) = stages.get(staged.entity) else { return };
    let (scene, radius) = (stage.scene(), stage.extent.shadow_sphere().1);
    let mut add = |light: Light, parent: Entity, transform: Transform| {
        insert(
            &mut commands.spawn((Lamp(staged.entity), transform, ChildOf(parent))),
            light,
            scene.shadows.enabled || light.per_mesh.is_some(),
            radius,
        );
    };
    let mut any_casts = false;
    for instance in &stage.instances {
        let exposure = instance.kit.looks.as_ref().map_or(1.0, |looks| looks.exposure);
        for (light, &entity) in instance
            .kit
            .scene
            .nodes
            .iter()
            .zip(&instance.nodes)
            .filter_map(|(node, entity)| Some((node.light?, entity)))
        {
            // A lamp lights by its own means, and needs one of Bevy's lights only for its shadows.
            if let Some(lamp) = light.per_mesh {
                if lamp.shadow_darkness.is_some() {
                    add(
                        Light { color: Vec3::ONE, intensity: 1e-7, range: light.range.or(Some(radius * 1e3)), ..light },
                        entity,
                        Transform::IDENTITY,
                    );
                }
                continue;
            }
            any_casts |= !matches!(light.kind, LightKind::Rect(_));
            add(Light { intensity: light.intensity * exposure, ..light }, entity, Transform::IDENTITY);
        }
    }
    // The studio has a key light, and a shadow plane needs something to cast by, however faint.
    if !any_casts && (scene.environment.studio || scene.shadows.enabled && scene.shadows.plane) {
        let (intensity, from) =
            if scene.environment.studio { (0.5, Vec3::new(-0.4, 0.85, 0.65)) } else { (1e-4, Vec3::Y) };
        add(Light { intensity, ..Light::new(LightKind::Directional) }, staged.entity, facing(Vec3::ZERO, -from));
    }
}

fn insert(entity: &mut EntityCommands, light: Light, shadow_maps_enabled: bool, scene_radius: f32) {
    let color = Color::from(LinearRgba::from_vec3(light.color));
    let lux = light.intensity * UNIT_LIGHT * PI;
    let (intensity, radius) = (lux * 4.0 * PI, (2.0 - light.decay) * DECAY_UNIT);
    let range = light
        .range
        .unwrap_or(
            (light.intensity / FAINTEST).powf(1.0 / light.decay.max(0.01)).clamp(1e-3, (scene_radius * 1e3).max(1e3)),
        )
        .min(1e15);
    let (shadow_depth_bias, shadow_map_near_z) = (scene_radius.min(20.0) * 2e-3, (scene_radius * 0.01).min(0.1));
    match light.kind {
        LightKind::Directional => entity.insert(DirectionalLight {
            color,
            illuminance: lux,
            shadow_maps_enabled,
            shadow_depth_bias,
            ..default()
        }),
        LightKind::Point => {
            let shadow_normal_bias = 1.5;
            entity.insert(PointLight {
                color,
                intensity,
                range,
                radius,
                shadow_maps_enabled,
                shadow_depth_bias,
                shadow_normal_bias,
                shadow_map_near_z,
                ..default()
            })
        }
        LightKind::Spot { inner, outer } => {
            // Bevy's cone must be narrower than a half-space.
            let [inner_angle, outer_angle] = [inner, outer].map(|angle| angle.clamp(1e-3, 1.55));
            entity.insert(SpotLight {
                color,
                intensity,
                range,
                radius,
                shadow_maps_enabled,
                shadow_depth_bias,
                shadow_map_near_z,
                inner_angle,
                outer_angle,
                ..default()
            })
        }
        LightKind::Hemisphere => entity,
        LightKind::Rect(size) => {
            let range = (light.intensity * size.element_product() / FAINTEST).sqrt().max(size.length() * 10.0);
            entity.insert(RectLight {
                color,
                intensity: lux * size.element_product(),
                range,
                width: size.x,
                height: size.y,
            })
        }
    };
}

/// Undoes the scale of the nodes above a light, which says nothing about it.
fn unscale(mut lamps: Query<(&mut Transform, &ChildOf), With<Lamp>>, places: Query<&GlobalTransform>) {
    for (mut transform, parent) in &mut lamps {
        let Ok(place) = places.get(parent.parent()) else { continue };
        let scale = place.scale().recip();
        if scale.is_finite() && !(scale / transform.scale).abs_diff_eq(Vec3::ONE, 1e-4) {
            transform.scale = scale;
        }
    }
}

/// Spends the sun's shadow maps on the stretch of the view in which the scene lies.
fn fit_cascades(
    mut suns: Query<(&Lamp, &DirectionalLight, &mut CascadeShadowConfig)>,
    stages: Query<(&Stage, &GlobalTransform)>,
    (viewers, places): (Query<Entity, With<Viewer>>, TransformHelper),
) {
    let Some(head) = viewers.iter().find_map(|viewer| places.compute_global_transform(viewer).ok()) else { return };
    for (Lamp(stage), _, mut config) in suns.iter_mut().filter(|(_, sun, _)| sun.shadow_maps_enabled) {
        let Ok((stage, place)) = stages.get(*stage) else { continue };
        let (centre, radius) = stage.extent.shadow_sphere();
        // Cascades are measured in the view's own units, which differ from the world's on a tabletop.
        let head_from_scene = head.affine().inverse() * place.affine();
        let (distance, reach) =
            (head_from_scene.transform_point3(centre).length(), radius * head_from_scene.x_axis.length());
        // Shadows are longer than what casts them, and things move.
        let (whole_centre, whole_radius) = stage.extent.sphere();
        let farthest = head_from_scene.transform_point3(whole_centre).length() + whole_radius * reach / radius;
        let (near, far) =
            (((distance - reach * 3.0) * 0.6).max(0.0), (distance + reach * 4.0).max(farthest.min(distance * 3.0)));
        let first = (distance + reach * 0.5).min(far / 2.0).max(near + reach);
        let settled = config.bounds.last().is_some_and(|last| (last / far - 1.0).abs() < 0.03);
        if !settled && far.is_finite() && near < first && first < far {
            let builder = CascadeShadowConfigBuilder {
                num_cascades: 2,
                minimum_distance: near,
                first_cascade_far_bound: first,
                maximum_distance: far,
                overlap_proportion: 0.15,
            };
            *config = builder.build();
        }
    }
}
