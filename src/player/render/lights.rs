//! Keeps one of Bevy's lights in step with each [`ElementLight`], with shadows that fit the scene's size.

use std::f32::consts::PI;

use bevy::{
    light::{CascadeShadowConfig, CascadeShadowConfigBuilder, RectLight},
    pbr::BinUnpackingBindGroups,
    prelude::*,
    render::{Render, RenderApp, RenderSystems, view::ExtractedView},
};

use super::{DrawSystems, UNIT_LIGHT, look::ActiveLook};
use crate::{
    player::{
        ElementLight, ElementLightKind, Viewer,
        elements::{SceneMember, SceneNode, visibility},
        framing::looking_at,
        instance::{SceneInstance, SceneSpawned},
    },
    scene::LightKind,
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(spawn_default_light).add_observer(despawn_bevy_light);
    app.add_systems(
        Update,
        (sync_lights, (cancel_parent_scale, fit_cascades, switch_key_light)).chain().in_set(DrawSystems::Spawn),
    );
    app.sub_app_mut(RenderApp).add_systems(Render, drop_dead_view_bind_groups.in_set(RenderSystems::Cleanup));
}

/// Bevy has no field for a light's falloff, so it travels as a radius too small to matter. See `shading.wgsl`.
const DECAY_UNIT: f32 = 1e-9;
/// A light with no range is cut off at this intensity.
const CUTOFF_INTENSITY: f32 = 2e-5;

/// On an entity with one of Bevy's lights, which stands for a light of this [`SceneInstance`].
#[derive(Component)]
struct SceneLight(Option<Entity>);

/// On an entity with an [`ElementLight`]: its child with Bevy's light, and the kind of that.
#[derive(Component)]
struct BevyLight {
    entity: Entity,
    kind: std::mem::Discriminant<ElementLightKind>,
}

/// The studio's one directional light.
#[derive(Component)]
struct KeyLight;

/// What a light takes from its scene.
#[derive(Clone, Copy)]
struct LightContext {
    casts_shadows: bool,
    /// Of a sphere around the scene's shadow casters.
    scene_radius: f32,
}

/// Bevy keeps these for every shadow view that there has ever been, and each scene's lights bring new ones.
fn drop_dead_view_bind_groups(groups: Option<ResMut<BinUnpackingBindGroups>>, views: Query<&ExtractedView>) {
    if let Some(mut groups) = groups {
        groups.0.retain(|key, _| views.iter().any(|view| view.retained_view_entity == key.view));
    }
}

/// The studio has a key light, and a shadow plane needs something to cast shadows by, however faint.
fn spawn_default_light(spawned: On<SceneSpawned>, mut commands: Commands, instances: Query<&SceneInstance>) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    let scene = instance.scene();
    let mut lights = instance.models.iter().flat_map(|model| &model.scene().nodes).filter_map(|node| node.light());
    if lights.any(|light| light.per_mesh.is_none() && !matches!(light.kind, LightKind::Rect(_))) {
        return;
    }

    let is_key_light = scene.environment.has_studio_light();
    let (intensity, from) = if is_key_light {
        (0.5, Vec3::new(-0.55, 0.55, 0.65))
    } else if scene.shadows.enabled && scene.shadows.plane {
        (1e-4, Vec3::Y)
    } else {
        return;
    };
    let light = ElementLight { intensity, ..ElementLight::new(ElementLightKind::Directional) };
    let context =
        LightContext { casts_shadows: scene.shadows.enabled, scene_radius: instance.bounds.shadow_sphere().1 };
    let mut entity =
        commands.spawn((SceneLight(Some(instance.entity)), looking_at(Vec3::ZERO, -from), ChildOf(instance.entity)));
    entity.insert_if(KeyLight, || is_key_light);
    insert_bevy_light(&mut entity, light, context);
}

fn switch_key_light(look: Res<ActiveLook>, mut lights: Query<&mut Visibility, With<KeyLight>>) {
    for mut light in &mut lights {
        light.set_if_neq(visibility(look.has_studio_light));
    }
}

fn sync_lights(
    mut commands: Commands,
    lights: Query<
        (Entity, &ElementLight, Option<&BevyLight>, Option<&SceneMember>, Option<&SceneNode>),
        Or<(Changed<ElementLight>, Changed<SceneMember>)>,
    >,
    instances: Query<&SceneInstance>,
) {
    for (entity, &light, existing, member, node) in &lights {
        let instance = member.and_then(|member| instances.get(member.instance).ok());
        let model = instance.zip(node).and_then(|(instance, node)| instance.models.get(node.model));
        let exposure = model.and_then(|model| model.prepared.render.as_ref()).map_or(1.0, |render| render.exposure);
        let context = LightContext {
            casts_shadows: light.per_mesh.is_some()
                || instance.is_some_and(|instance| instance.scene().shadows.enabled),
            scene_radius: instance.map_or(1.0, |instance| instance.bounds.shadow_sphere().1),
        };

        // A per-mesh light shines through uniforms, and needs one of Bevy's only for its shadow map.
        let light = match light.per_mesh {
            None => ElementLight { intensity: light.intensity * exposure, ..light },
            Some(per_mesh) if per_mesh.shadow_darkness.is_some() => {
                let range = light.range.or(Some(context.scene_radius * 1e3));
                ElementLight { color: Color::WHITE, intensity: 1e-7, range, ..light }
            }
            Some(_) => continue,
        };

        let kind = std::mem::discriminant(&light.kind);
        let child = match existing {
            Some(existing) if existing.kind == kind => existing.entity,
            _ => {
                if let Some(existing) = existing {
                    commands.entity(existing.entity).try_despawn();
                }
                let child = commands.spawn((Transform::IDENTITY, ChildOf(entity))).id();
                commands.entity(entity).insert(BevyLight { entity: child, kind });
                child
            }
        };
        if let Ok(mut child) = commands.get_entity(child) {
            child.insert(SceneLight(member.map(|member| member.instance)));
            insert_bevy_light(&mut child, light, context);
        }
    }
}

fn despawn_bevy_light(removed: On<Remove, ElementLight>, mut commands: Commands, lights: Query<&BevyLight>) {
    if let Ok(light) = lights.get(removed.entity) {
        commands.entity(light.entity).try_despawn();
        commands.entity(removed.entity).try_remove::<BevyLight>();
    }
}

fn insert_bevy_light(entity: &mut EntityCommands, light: ElementLight, context: LightContext) {
    let LightContext { casts_shadows: shadow_maps_enabled, scene_radius } = context;
    let color = light.color;
    let lux = light.intensity.max(0.0) * UNIT_LIGHT * PI;
    let lumens = lux * 4.0 * PI;
    let radius = (2.0 - light.decay.clamp(0.0, 2.0)) * DECAY_UNIT;
    let natural_range = (light.intensity.max(0.0) / CUTOFF_INTENSITY).powf(1.0 / light.decay.max(0.01));
    let range = light.range.unwrap_or(natural_range.clamp(1e-3, (scene_radius * 1e3).max(1e3))).clamp(1e-6, 1e15);
    let shadow_depth_bias = scene_radius.min(20.0) * 2e-3;
    let shadow_map_near_z = (scene_radius * 0.01).min(0.1);

    match light.kind {
        ElementLightKind::Directional => {
            entity.insert(DirectionalLight {
                color,
                illuminance: lux,
                shadow_maps_enabled,
                shadow_depth_bias,
                ..default()
            });
        }
        ElementLightKind::Point => {
            entity.insert(PointLight {
                color,
                intensity: lumens,
                range,
                radius,
                shadow_maps_enabled,
                shadow_depth_bias,
                shadow_normal_bias: 1.5,
                shadow_map_near_z,
                ..default()
            });
        }
        ElementLightKind::Spot { inner_angle, outer_angle } => {
            // Bevy's cone must be narrower than a half-space.
            let [inner_angle, outer_angle] = [inner_angle, outer_angle].map(|angle| angle.clamp(1e-3, 1.55));
            entity.insert(SpotLight {
                color,
                intensity: lumens,
                range,
                radius,
                shadow_maps_enabled,
                shadow_depth_bias,
                shadow_map_near_z,
                inner_angle,
                outer_angle,
                ..default()
            });
        }
        ElementLightKind::Rect(size) => {
            let area = size.element_product();
            let range = (light.intensity * area / CUTOFF_INTENSITY).sqrt().max(size.length() * 10.0);
            entity.insert(RectLight { color, intensity: lux * area, range, width: size.x, height: size.y });
        }
        ElementLightKind::Hemisphere => {}
    }
}

/// The scale of the nodes above a light says nothing about the light.
fn cancel_parent_scale(
    mut lights: Query<(&mut Transform, &ChildOf), With<SceneLight>>,
    parents: Query<&GlobalTransform>,
) {
    for (mut transform, parent) in &mut lights {
        let Ok(parent) = parents.get(parent.parent()) else { continue };
        let scale = parent.scale().recip();
        if scale.is_finite() && !(scale / transform.scale).abs_diff_eq(Vec3::ONE, 1e-4) {
            transform.scale = scale;
        }
    }
}

/// Spends a directional light's shadow maps on the stretch of the view in which the scene lies.
fn fit_cascades(
    mut lights: Query<(&SceneLight, &DirectionalLight, &mut CascadeShadowConfig)>,
    instances: Query<(&SceneInstance, &GlobalTransform)>,
    viewers: Query<Entity, With<Viewer>>,
    transforms: TransformHelper,
) {
    let Some(head) = Viewer::find(&viewers, &transforms) else { return };
    for (SceneLight(instance), _, mut config) in lights.iter_mut().filter(|(_, light, _)| light.shadow_maps_enabled) {
        let Some((instance, world_from_scene)) = instance.and_then(|instance| instances.get(instance).ok()) else {
            continue;
        };

        // Cascades are measured in the view's own units, which differ from the world's on a tabletop.
        let head_from_scene = head.affine().inverse() * world_from_scene.affine();
        let in_view = |(center, radius): (Vec3, f32)| {
            (head_from_scene.transform_point3(center).length(), radius * head_from_scene.x_axis.length())
        };
        let (distance, radius) = in_view(instance.bounds.shadow_sphere());
        let (scene_distance, scene_radius) = in_view(instance.bounds.sphere());

        // Shadows are longer than what casts them, and things move.
        let near = ((distance - radius * 3.0) * 0.6).max(0.0);
        let far = (distance + radius * 4.0).max((scene_distance + scene_radius).min(distance * 3.0));
        let split = (distance + radius * 0.5).min(far / 2.0).max(near + radius);
        let is_close_enough = config.bounds.last().is_some_and(|last| (last / far - 1.0).abs() < 0.03);
        if !is_close_enough && far.is_finite() && near < split && split < far {
            let builder = CascadeShadowConfigBuilder {
                num_cascades: 2,
                minimum_distance: near,
                first_cascade_far_bound: split,
                maximum_distance: far,
                overlap_proportion: 0.15,
            };
            *config = builder.build();
        }
    }
}
