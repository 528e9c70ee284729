//! Lets two eyes share their culling and their directional shadow maps, which Bevy works out for each camera.
//!
//! The first eye's frustum and cascades are widened to hold the second's. The second then takes the first's visible
//! entities, and reads the shadow maps that were drawn for the first. Point and spot shadows are shared already.

use bevy::{
    camera::{
        primitives::{CascadesFrusta, Frustum},
        visibility::{CascadesVisibleEntities, VisibilitySystems, VisibleEntities},
    },
    ecs::system::SystemParam,
    light::{
        CascadeShadowConfig, DirectionalLightShadowMap, SimulationLightSystems,
        cascade::{Cascade, Cascades},
    },
    math::primitives::HalfSpace,
    pbr::ViewLightEntities,
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        extract_component::{ExtractComponent, ExtractComponentPlugin},
    },
};

pub(crate) fn plugin(app: &mut App) {
    use SimulationLightSystems::{CheckLightVisibility, UpdateDirectionalLightCascades, UpdateLightFrusta};
    use VisibilitySystems::{CheckVisibility, UpdateFrusta};

    app.add_plugins(ExtractComponentPlugin::<SecondEye>::default());
    app.add_systems(
        PostUpdate,
        (
            cull_for_both.after(UpdateFrusta).before(CheckVisibility),
            copy_visible_entities.after(CheckVisibility),
            fit_cascades_to_both.after(UpdateDirectionalLightCascades).before(UpdateLightFrusta),
            withhold_cascade_frusta.after(UpdateLightFrusta).before(CheckLightVisibility),
            return_cascade_frusta.after(CheckLightVisibility),
        ),
    );
    app.sub_app_mut(RenderApp).add_systems(Render, skip_shadow_passes.in_set(RenderSystems::Queue));
}

/// Every point is inside it.
pub(crate) const EVERYWHERE: Vec4 = Vec4::new(0.0, 0.0, 1.0, f32::INFINITY);
/// The angle, in radians, by which an edge may leave a plane and still count as in it.
const TOLERANCE: f32 = 1e-4;

/// On a camera that is drawn straight after another, with the same render layers, and only ever together with it.
#[derive(Component, ExtractComponent, Clone)]
pub(crate) struct SecondEye {
    pub(crate) first: Entity,
}

#[derive(SystemParam)]
struct Pairs<'w, 's> {
    seconds: Query<'w, 's, (Entity, &'static SecondEye, &'static Camera)>,
    views: Query<'w, 's, (&'static Projection, &'static GlobalTransform)>,
}

impl Pairs<'_, '_> {
    /// Those that are drawn, each with its first eye first.
    fn iter(&self) -> impl Iterator<Item = [Entity; 2]> {
        self.seconds.iter().filter(|(.., camera)| camera.is_active).map(|(second, eye, _)| [eye.first, second])
    }

    /// For each eye, the four near and then the four far corners of a slice of its frustum, in world space.
    fn corners(&self, pair: [Entity; 2], near: f32, far: f32) -> Vec<Vec3A> {
        let of_view = |(projection, transform): (&Projection, &GlobalTransform)| {
            projection.get_frustum_corners(-near, -far).map(|corner| transform.affine().transform_point3a(corner))
        };
        self.views.iter_many(pair).flat_map(of_view).collect()
    }
}

/// The first of these planes that, once it is moved out far enough, has all of the rays inside it.
fn plane_around(candidates: impl IntoIterator<Item = HalfSpace>, rays: &[(Vec3A, Vec3A)]) -> HalfSpace {
    let holds_rays = |normal: &Vec3A| rays.iter().all(|(_, direction)| normal.dot(*direction) >= -TOLERANCE);
    let Some(normal) = candidates.into_iter().map(|plane| plane.normal()).find(holds_rays) else {
        return HalfSpace::new(EVERYWHERE);
    };
    let least_height = rays.iter().map(|(origin, _)| normal.dot(*origin)).fold(f32::INFINITY, f32::min);
    HalfSpace::new(normal.extend(-least_height))
}

fn cull_for_both(mut commands: Commands, pairs: Pairs, mut frusta: Query<&mut Frustum>) {
    for pair @ [first, second] in pairs.iter() {
        let (Ok(views), Ok(mut shared)) = (pairs.views.get_many(pair), frusta.get_mut(first)) else { continue };
        let mut edges = Vec::new();
        for (projection, transform) in views {
            for &corner in &projection.get_frustum_corners(-1.0, -1.0)[..4] {
                edges.push((transform.translation_vec3a(), transform.affine().transform_vector3a(corner).normalize()));
            }
        }

        let own = views.map(|(projection, transform)| projection.compute_frustum(transform));
        for (index, plane) in shared.half_spaces.iter_mut().enumerate() {
            *plane = plane_around(own.iter().map(|frustum| frustum.half_spaces[index]), &edges);
        }
        // Bevy culls for each camera that has this component.
        commands.entity(second).remove::<VisibleEntities>();
    }
}

fn copy_visible_entities(mut commands: Commands, pairs: Pairs, visible: Query<&VisibleEntities>) {
    for [first, second] in pairs.iter() {
        commands.entity(second).insert(visible.get(first).cloned().unwrap_or_default());
    }
}

/// An orthographic view along a light that holds all of the points.
fn cascade_around(points: &[Vec3A], world_from_light: Quat, map_size: usize) -> Cascade {
    // A size that is the same in every direction, and steps of whole texels, keep a shadow's edge from crawling.
    let spans = points.iter().flat_map(|&a| points.iter().map(move |&b| a.distance(b)));
    let side = spans.fold(0.0, f32::max).ceil();
    let texel_size = side / map_size as f32;

    let in_light = || points.iter().map(|&point| world_from_light.inverse() * point);
    let min = in_light().fold(Vec3A::INFINITY, Vec3A::min);
    let max = in_light().fold(Vec3A::NEG_INFINITY, Vec3A::max);
    let origin = Vec3::from(((min + max) / 2.0 / texel_size).floor() * texel_size).with_z(max.z);

    let cascade_from_world = Mat4::from_translation(-origin) * Mat4::from_quat(world_from_light.inverse());
    // Depth is reversed, so the far plane is given first.
    let half = side / 2.0;
    let clip_from_cascade = Mat4::orthographic_rh(-half, half, -half, half, max.z - min.z, 0.0);
    Cascade {
        world_from_cascade: Mat4::from_rotation_translation(world_from_light, world_from_light * origin),
        clip_from_cascade,
        clip_from_world: clip_from_cascade * cascade_from_world,
        texel_size,
    }
}

fn fit_cascades_to_both(
    pairs: Pairs,
    map: Res<DirectionalLightShadowMap>,
    mut lights: Query<(&DirectionalLight, &GlobalTransform, &CascadeShadowConfig, &mut Cascades)>,
) {
    for (_, transform, config, mut cascades) in lights.iter_mut().filter(|(light, ..)| light.shadow_maps_enabled) {
        for pair in pairs.iter() {
            let mut near = config.minimum_distance;
            let mut shared = Vec::new();
            for &far in &config.bounds {
                shared.push(cascade_around(&pairs.corners(pair, near, far), transform.rotation(), map.size));
                near = far * (1.0 - config.overlap_proportion);
            }
            cascades.cascades.extend(pair.map(|eye| (eye, shared.clone())));
        }
    }
}

/// Bevy looks for shadow casters in each view that has frusta.
fn withhold_cascade_frusta(pairs: Pairs, mut lights: Query<&mut CascadesFrusta>) {
    for mut frusta in &mut lights {
        for [_, second] in pairs.iter() {
            frusta.frusta.remove(&second);
        }
    }
}

/// Bevy's renderer expects each view to have frusta, and a list of casters for each, which here is empty.
fn return_cascade_frusta(pairs: Pairs, mut lights: Query<(&mut CascadesFrusta, &mut CascadesVisibleEntities)>) {
    for (mut frusta, mut casters) in &mut lights {
        for [first, second] in pairs.iter() {
            let Some(shared) = frusta.frusta.get(&first).cloned() else { continue };
            casters.entities.insert(second, vec![default(); shared.len()]);
            frusta.frusta.insert(second, shared);
        }
    }
}

/// All views draw their cascades on the same texture, so the first eye's are still there.
fn skip_shadow_passes(mut second_eyes: Query<&mut ViewLightEntities, With<SecondEye>>) {
    for mut cascades in &mut second_eyes {
        cascades.lights.clear();
    }
}
