//! What surrounds a scene: ambient light, the environment map, fog, the sky and the shadow plane.

use bevy::{
    ::image::ImageSampler,
    asset::RenderAssetUsages,
    camera::{CompositingSpace, visibility::NoFrustumCulling},
    light::{EnvironmentMapLight, NotShadowCaster},
    math::Affine2,
    mesh::PrimitiveTopology,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat, TextureViewDescriptor, TextureViewDimension},
};

use super::{
    UNIT_LIGHT, Workshop,
    material::{Finish, Programs},
    sorting::Blended,
};
use crate::{
    image::{
        self,
        panorama::{Cube, Panorama, studio_cubes},
    },
    player::{
        FrameSystems, Viewer,
        stage::{Stage, Staged},
        values::Values,
    },
    scene::{self, Diagnostic, EnvMapping, Environment, Fog, FogMode, Scene, Texture, TextureSlot, Wrap},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(spawn).add_systems(Update, (surround, repaint).in_set(FrameSystems::Output));
}

/// How dark the shadow plane is where all direct light is blocked.
const SHADOW_OPACITY: f32 = 0.6;

/// A camera that sees the scene as the viewer's does, without being the head: one eye of a headset.
#[derive(Component, Default)]
pub(crate) struct Eye;

/// The app has chosen the background, so no scene's sky is drawn.
#[derive(Resource)]
pub(crate) struct OwnBackground;

/// The stage whose environment a camera has been given.
#[derive(Component)]
struct Surrounded(Entity, Option<Fog>);

/// The cameras draw nothing but scenes, so each scene may choose whether colours are mixed as sRGB.
#[derive(Resource)]
pub(crate) struct MixAsAuthored;

/// The triangle that fills the background.
#[derive(Component)]
pub(super) struct Sky;

pub(super) fn panorama(scene: &Scene, workshop: &Workshop) -> Result<Option<EnvironmentMapLight>, Diagnostic> {
    let map = scene.environment.map.map(|map| &scene[map]);
    let (cubes, intensity) = match map.and_then(|map| Some((map, image::decode_files(&map.source)?))) {
        Some((map, image)) => (Panorama::from_image(image.map_err(|cause| map.failed(cause))?).cubes(), 1.0),
        // A model that brings its own lights gets only enough to keep its shadows from being black.
        _ if scene.environment.studio => (studio_cubes(), if scene.counts().lights > 0 { 0.4 } else { 1.0 }),
        _ => return Ok(None),
    };
    let [diffuse_map, specular_map] = cubes.map(|cube| workshop.server.add(cube_image(cube)));
    Ok(Some(EnvironmentMapLight {
        diffuse_map,
        specular_map,
        intensity: intensity * UNIT_LIGHT,
        rotation: Quat::from_rotation_y(scene.environment.rotation),
        ..default()
    }))
}

fn cube_image(cube: Cube) -> Image {
    let size = Extent3d { width: cube.side, height: cube.side, depth_or_array_layers: 6 };
    let mut image =
        Image::new_uninit(size, TextureDimension::D2, TextureFormat::Rgba16Float, RenderAssetUsages::RENDER_WORLD);
    (image.data, image.texture_descriptor.mip_level_count, image.sampler) =
        (Some(cube.bytes), cube.levels, ImageSampler::linear());
    image.texture_view_descriptor =
        Some(TextureViewDescriptor { dimension: Some(TextureViewDimension::Cube), ..default() });
    image
}

fn linear(color: Vec3) -> Color {
    LinearRgba::from_vec3(color).into()
}

/// A material whose reflection is the environment map, if the scene shows that behind everything.
pub(super) fn backdrop(scene: &Scene) -> Option<scene::Material> {
    let (picture, roughness) = scene.environment.map.zip(scene.environment.background_blur)?;
    let picture_from_uv = Affine2::from_translation(Vec2::X * scene.environment.rotation / std::f32::consts::TAU);
    let texture = Texture {
        mapping: EnvMapping::Skybox,
        wrap: [Wrap::Repeat, Wrap::Clamp],
        image_from_uv: picture_from_uv,
        ..Texture::new(picture)
    };
    Some(scene::Material {
        roughness: roughness.sqrt() * 9.0,
        textures: vec![(TextureSlot::Reflection, texture)],
        ..default()
    })
}

fn surround(
    mut commands: Commands,
    cameras: Query<(Entity, Option<&Surrounded>), (With<Camera3d>, Or<(With<Viewer>, With<Eye>)>)>,
    stages: Query<(&Stage, &Values)>,
    (clear, may_mix): (Res<ClearColor>, Option<Res<MixAsAuthored>>),
) {
    // Of several scenes, the one that has played longest keeps the say.
    let Some((stage, values)) = stages.iter().max_by_key(|(stage, _)| stage.clock) else { return };
    let environment = values.environment(stage, 0);
    for (camera, _) in
        cameras.iter().filter(|(_, given)| given.is_none_or(|given| given.0 != stage.own || given.1 != environment.fog))
    {
        let mut camera = commands.entity(camera);
        camera.remove::<(EnvironmentMapLight, DistanceFog)>();
        camera.insert((
            Surrounded(stage.own, environment.fog),
            AmbientLight { color: linear(environment.ambient), brightness: UNIT_LIGHT, ..default() },
        ));
        if may_mix.is_some() {
            camera.insert(if environment.blends_in_srgb && clear.is_fully_opaque() {
                CompositingSpace::Srgb
            } else {
                CompositingSpace::Linear
            });
        }
        if let Some(panorama) = stage.instances[0].kit.looks.as_ref().and_then(|looks| looks.panorama.clone()) {
            camera.insert(panorama);
        }
        if let Some(fog) = environment.fog {
            let falloff = match fog.mode {
                FogMode::Linear([start, end]) => {
                    FogFalloff::Linear { start, end: if end == start { end + 1e-3 } else { end } }
                }
                FogMode::Exponential(density) => FogFalloff::Exponential { density },
                FogMode::Squared(density) => FogFalloff::ExponentialSquared { density },
            };
            camera.insert(DistanceFog { color: linear(fog.color), falloff, ..default() });
        }
    }
}

/// Keeps the sky in the colour that actions and animations have given it.
fn repaint(
    skies: Query<(&MeshMaterial3d<Finish>, &ChildOf), With<Sky>>,
    stages: Query<(&Stage, &Values), Changed<Values>>,
    mut finishes: ResMut<Assets<Finish>>,
) {
    for (finish, (stage, values)) in
        skies.iter().filter_map(|(finish, parent)| Some((finish, stages.get(parent.parent()).ok()?)))
    {
        let Environment { sky: Some(sky), ground, .. } = *values.environment(stage, 0) else { continue };
        if let Some(mut finish) = finishes.get_mut(finish).filter(|finish| finish.factors.color.truncate() != sky) {
            (finish.factors.color, finish.factors.emissive) = (sky.extend(1.0), ground.unwrap_or(sky));
        }
    }
}

fn spawn(
    staged: On<Staged>,
    mut commands: Commands,
    stages: Query<&Stage>,
    (mut meshes, mut finishes, programs): (ResMut<Assets<Mesh>>, ResMut<Assets<Finish>>, Res<Programs>),
    (clear, own_background): (Res<ClearColor>, Option<Res<OwnBackground>>),
) {
    let Ok(stage) = stages.get(staged.entity) else { return };
    let scene = stage.scene();
    let (sky, ground) = (scene.environment.sky, scene.environment.ground);
    if (sky.or(ground).is_some() || scene.environment.background_blur.is_some()) && own_background.is_none() {
        let backdrop = stage.instances[0].kit.looks.as_ref().and_then(|looks| looks.backdrop.clone());
        let (mut finish, sky) = (backdrop.unwrap_or_default(), sky.unwrap_or(clear.to_linear().to_vec3()));
        (finish.factors.color, finish.factors.emissive) = (sky.extend(1.0), ground.unwrap_or(sky));
        (finish.variant.double_sided, finish.variant.program) = (true, Some(programs.sky.clone()));
        let corners = vec![[-1.0, -1.0, 0.0], [3.0, -1.0, 0.0], [-1.0, 3.0, 0.0]];
        let mesh = Mesh::new(PrimitiveTopology::TriangleList, default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners);
        commands.spawn((
            Mesh3d(meshes.add(mesh)),
            MeshMaterial3d(finishes.add(finish)),
            (Sky, super::probes::everywhere(), NoFrustumCulling, NotShadowCaster),
            ChildOf(staged.entity),
        ));
    }
    if scene.shadows.enabled && scene.shadows.plane {
        let mut finish = Finish::default();
        finish.factors.color.w = SHADOW_OPACITY;
        (finish.variant.blended, finish.variant.program) = (true, Some(programs.shadow_plane.clone()));
        let (centre, radius) = stage.extent.sphere();
        // It lies a hair low, so that it does not fight with a floor of the scene's own.
        let place = Transform::from_xyz(centre.x, -radius * 2e-4, centre.z);
        let mesh = meshes.add(Plane3d::new(Vec3::Y, Vec2::splat((radius + centre.y.abs()) * 20.0)));
        commands.spawn((
            Mesh3d(mesh),
            MeshMaterial3d(finishes.add(finish)),
            place,
            NotShadowCaster,
            Blended { rank: 0 },
            ChildOf(staged.entity),
        ));
    }
}
