//! What surrounds a scene: ambient light, the environment map, fog, the sky and the shadow plane.

use std::f32::consts::TAU;

use bevy::{
    asset::RenderAssetUsages,
    camera::{CompositingSpace, visibility::NoFrustumCulling},
    image::ImageSampler,
    light::{EnvironmentMapLight, NotShadowCaster},
    math::Affine2,
    mesh::PrimitiveTopology,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat, TextureViewDescriptor, TextureViewDimension},
};

use super::{
    DrawSystems, GpuUploader, UNIT_LIGHT, look::ActiveLook, material::SurfaceMaterial, probes, shaders::Shaders,
    transparency::Blended,
};
use crate::{
    image::{
        decode_files,
        panorama::{Cube, Panorama, studio_cubes},
    },
    player::{
        Viewer,
        elements::SceneEnvironment,
        instance::{SceneInstance, SceneSpawned},
    },
    scene::{self, Diagnostic, EnvMapping, Environment, Factor, Fog, FogMode, Scene, Texture, TextureSlot, Wrap},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(spawn_sky).add_observer(spawn_shadow_plane);
    app.add_systems(Update, (apply_to_cameras, update_sky_color).in_set(DrawSystems::Spawn));
}

/// How dark the shadow plane is where all direct light is blocked.
const SHADOW_OPACITY: f32 = 0.6;

/// A camera that sees the scene as the viewer's does, without being the head: one eye of a headset.
#[derive(Component, Default)]
pub(crate) struct Eye;

/// The app has chosen the background, so no scene's sky is drawn.
#[derive(Resource)]
pub(crate) struct OwnBackground;

/// The cameras draw nothing but scenes, so each scene may choose whether colours are blended as sRGB.
#[derive(Resource)]
pub(crate) struct BlendAsAuthored;

/// On a camera: the [`SceneInstance`] whose environment it has been given.
#[derive(Component)]
struct EnvironmentOf(Entity);

/// The triangle that fills the background.
#[derive(Component)]
struct Sky;

pub(super) fn environment_map(
    scene: &Scene,
    uploader: &GpuUploader,
) -> Result<Option<EnvironmentMapLight>, Diagnostic> {
    let map = scene.environment.map.map(|map| &scene[map]);
    let (cubes, intensity) = match map.and_then(|map| Some((map, decode_files(&map.source)?))) {
        Some((map, decoded)) => (Panorama::from_image(decoded.map_err(|cause| map.failed(cause))?).cubes(), 1.0),
        // A model that brings its own lights gets only enough to keep its shadows from being black.
        None if scene.environment.studio => (studio_cubes(), if scene.counts().lights > 0 { 0.4 } else { 1.0 }),
        None => return Ok(None),
    };

    let [diffuse_map, specular_map] = cubes.map(|cube| uploader.add_image(cubemap(cube)));
    Ok(Some(EnvironmentMapLight {
        diffuse_map,
        specular_map,
        intensity: intensity * UNIT_LIGHT,
        rotation: Quat::from_rotation_y(scene.environment.rotation),
        ..default()
    }))
}

fn cubemap(cube: Cube) -> Image {
    let size = Extent3d { width: cube.side, height: cube.side, depth_or_array_layers: 6 };
    let mut image =
        Image::new_uninit(size, TextureDimension::D2, TextureFormat::Rgba16Float, RenderAssetUsages::RENDER_WORLD);
    image.data = Some(cube.bytes);
    image.sampler = ImageSampler::linear();
    image.texture_descriptor.mip_level_count = cube.levels;
    image.texture_view_descriptor =
        Some(TextureViewDescriptor { dimension: Some(TextureViewDimension::Cube), ..default() });
    image
}

/// A material whose reflection is the environment map, if the scene shows that behind everything.
pub(super) fn skybox_material(scene: &Scene) -> Option<scene::Material> {
    let image = scene.environment.map.filter(|_| scene.environment.background_blur.is_some())?;
    let texture = Texture {
        mapping: EnvMapping::Skybox,
        wrap: [Wrap::Repeat, Wrap::Clamp],
        image_from_uv: Affine2::from_translation(Vec2::X * scene.environment.rotation / TAU),
        ..Texture::new(image)
    };
    Some(scene::Material { textures: vec![(TextureSlot::Reflection, texture)], ..default() })
}

fn distance_fog(fog: Fog) -> DistanceFog {
    let falloff = match fog.mode {
        FogMode::Linear([start, end]) => FogFalloff::Linear { start, end: if end == start { end + 1e-3 } else { end } },
        FogMode::Exponential(density) => FogFalloff::Exponential { density },
        FogMode::Squared(density) => FogFalloff::ExponentialSquared { density },
    };
    DistanceFog { color: LinearRgba::from_vec3(fog.color).into(), falloff, ..default() }
}

fn apply_to_cameras(
    mut commands: Commands,
    cameras: Query<(Entity, Option<&EnvironmentOf>), (With<Camera3d>, Or<(With<Viewer>, With<Eye>)>)>,
    instances: Query<(&SceneInstance, Ref<SceneEnvironment>)>,
    clear_color: Res<ClearColor>,
    look: Res<ActiveLook>,
    blend_as_authored: Option<Res<BlendAsAuthored>>,
) {
    let leading = look.instance.and_then(|instance| instances.get(instance).ok());
    for (camera, given) in &cameras {
        let mut camera = commands.entity(camera);
        let Some((instance, environment)) = &leading else {
            // The map would otherwise stay loaded after its scene has gone.
            if given.is_some() {
                camera.remove::<(EnvironmentOf, EnvironmentMapLight, DistanceFog, AmbientLight)>();
            }
            continue;
        };
        if given.is_some_and(|given| given.0 == instance.entity) && !environment.is_changed() && !look.is_changed() {
            continue;
        }

        let environment = &environment.0;
        let is_lit_evenly = environment.has_studio_light() && !look.has_studio_light;
        let ambient = AmbientLight {
            color: LinearRgba::from_vec3(if is_lit_evenly { Vec3::ONE } else { environment.ambient }).into(),
            brightness: UNIT_LIGHT,
            ..default()
        };
        camera.insert((EnvironmentOf(instance.entity), ambient));
        let map = instance.prepared().render.as_ref().and_then(|render| render.environment_map.clone());
        match map.filter(|_| !is_lit_evenly) {
            Some(map) => camera.insert(map),
            None => camera.remove::<EnvironmentMapLight>(),
        };
        match environment.fog {
            Some(fog) => camera.insert(distance_fog(fog)),
            None => camera.remove::<DistanceFog>(),
        };
        if blend_as_authored.is_some() {
            let is_srgb = environment.blends_in_srgb && clear_color.is_fully_opaque();
            camera.insert(if is_srgb { CompositingSpace::Srgb } else { CompositingSpace::Linear });
        }
    }
}

/// `sky.wgsl` reads the colour above the horizon as the base colour, and the one below as the emissive.
fn set_sky_colors(material: &mut SurfaceMaterial, environment: &Environment, clear_color: Color) {
    let sky = environment.sky.unwrap_or(clear_color.to_linear().to_vec3());
    material.uniforms.set(Factor::Color, sky.extend(1.0));
    material.uniforms.set(Factor::Emissive, environment.ground.unwrap_or(sky).extend(1.0));
}

fn update_sky_color(
    skies: Query<(&MeshMaterial3d<SurfaceMaterial>, &ChildOf), With<Sky>>,
    environments: Query<&SceneEnvironment, Changed<SceneEnvironment>>,
    clear_color: Res<ClearColor>,
    mut materials: ResMut<Assets<SurfaceMaterial>>,
) {
    for (material, instance) in &skies {
        if let Ok(environment) = environments.get(instance.parent())
            && let Some(mut material) = materials.get_mut(material)
        {
            set_sky_colors(&mut material, &environment.0, clear_color.0);
        }
    }
}

fn spawn_sky(
    spawned: On<SceneSpawned>,
    mut commands: Commands,
    instances: Query<&SceneInstance>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<SurfaceMaterial>>,
    shaders: Res<Shaders>,
    clear_color: Res<ClearColor>,
    own_background: Option<Res<OwnBackground>>,
) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    let environment = &instance.scene().environment;
    let has_sky = environment.sky.is_some() || environment.ground.is_some() || environment.background_blur.is_some();
    if !has_sky || own_background.is_some() {
        return;
    }

    let mut material = instance.prepared().render.as_ref().and_then(|render| render.skybox.clone()).unwrap_or_default();
    set_sky_colors(&mut material, environment, clear_color.0);
    material.uniforms.reflection_blur = environment.background_blur.unwrap_or(0.0).sqrt() * 9.0;
    material.key.double_sided = true;
    material.key.shader = Some(shaders.sky.clone());

    let corners = vec![[-1.0, -1.0, 0.0], [3.0, -1.0, 0.0], [-1.0, 3.0, 0.0]];
    let mesh = Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners);
    commands.spawn((
        Sky,
        Mesh3d(meshes.add(mesh)),
        MeshMaterial3d(materials.add(material)),
        probes::all_render_layers(),
        NoFrustumCulling,
        NotShadowCaster,
        Pickable::IGNORE,
        ChildOf(instance.entity),
    ));
}

fn spawn_shadow_plane(
    spawned: On<SceneSpawned>,
    mut commands: Commands,
    instances: Query<&SceneInstance>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<SurfaceMaterial>>,
    shaders: Res<Shaders>,
) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    if !(instance.scene().shadows.enabled && instance.scene().shadows.plane) {
        return;
    }

    let mut material = SurfaceMaterial::default();
    material.uniforms.set(Factor::Color, Vec4::W * SHADOW_OPACITY);
    material.key.blended = true;
    material.key.shader = Some(shaders.shadow_plane.clone());

    let (center, radius) = instance.bounds.sphere();
    commands.spawn((
        Mesh3d(meshes.add(Plane3d::new(Vec3::Y, Vec2::splat((radius + center.y.abs()) * 20.0)))),
        MeshMaterial3d(materials.add(material)),
        // It lies a hair low, so that it does not z-fight with a floor of the scene's own.
        Transform::from_xyz(center.x, -radius * 2e-4, center.z),
        Blended { rank: 0 },
        NotShadowCaster,
        Pickable::IGNORE,
        ChildOf(instance.entity),
    ));
}
