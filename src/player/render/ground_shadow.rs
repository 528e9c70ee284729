//! The soft shadow beneath a model that is opened alone. It is baked again, in the background, when the model moves.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use bevy::{
    asset::RenderAssetUsages,
    camera::visibility::VisibilitySystems,
    ecs::system::SystemParam,
    image::ImageSampler,
    light::NotShadowCaster,
    math::Affine3A,
    mesh::morph::MorphWeights,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
    tasks::{AsyncComputeTaskPool, Task, futures::check_ready},
};

use super::{DrawSystems, InheritedOpacity, look::ActiveLook, material::SurfaceMaterial, transparency::Blended};
use crate::{
    image::ground_shadow::{CELLS, Columns, Ground},
    player::{
        elements::{NodeMesh, SceneMember, visibility},
        instance::SceneInstance,
    },
    scene::{self, Factor, MeshId, Scene},
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, show_or_hide.in_set(DrawSystems::Spawn));
    let after_propagation = (note_movement, rebake)
        .chain()
        .after(TransformSystems::Propagate)
        .after(VisibilitySystems::VisibilityPropagate);
    app.add_systems(PostUpdate, after_propagation.run_if(any_with_component::<GroundShadow>));
}

/// On a child of the [`SceneInstance`].
#[derive(Component)]
struct GroundShadow {
    ground: Ground,
    image: Handle<Image>,
    is_stale: bool,
    /// Gives the picture, and how long it took.
    baking: Option<Task<(Image, Duration)>>,
    next_bake: Instant,
}

fn show_or_hide(
    mut commands: Commands,
    look: Res<ActiveLook>,
    instance: Single<(Entity, &SceneInstance)>,
    mut shadows: Query<&mut Visibility, With<GroundShadow>>,
    mut images: ResMut<Assets<Image>>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<SurfaceMaterial>>,
) {
    for mut shown in &mut shadows {
        shown.set_if_neq(visibility(look.has_ground_shadow));
    }
    if !look.has_ground_shadow || !shadows.is_empty() {
        return;
    }
    let (parent, instance) = *instance;
    let Some(ground) = instance.bounds.visible.and_then(Ground::under) else { return };

    let image = images.add(to_image(&[0.0; CELLS * CELLS]));
    let mut material = SurfaceMaterial::default();
    material.uniforms.set(Factor::Color, Vec4::W);
    material.set_color_texture(image.clone());
    material.key.unlit = true;
    material.key.blended = true;
    commands.spawn((
        GroundShadow { ground, image, is_stale: true, baking: None, next_bake: Instant::now() },
        Mesh3d(meshes.add(Plane3d::new(Vec3::Y, Vec2::splat(ground.side / 2.0)))),
        MeshMaterial3d(materials.add(material)),
        // It lies a hair low, so that it does not z-fight with a floor of the model's own.
        Transform::from_translation(ground.center - Vec3::Y * ground.side * 2e-4),
        Blended { rank: 0 },
        NotShadowCaster,
        Pickable::IGNORE,
        ChildOf(parent),
    ));
}

fn to_image(opacities: &[f32]) -> Image {
    let size = Extent3d { width: CELLS as u32, height: CELLS as u32, depth_or_array_layers: 1 };
    let pixels = opacities.iter().flat_map(|opacity| [0, 0, 0, (opacity * 255.0).round() as u8]).collect();
    let image = Image::new(size, TextureDimension::D2, pixels, TextureFormat::Rgba8Unorm, RenderAssetUsages::default());
    Image { sampler: ImageSampler::linear(), ..image }
}

type Moved =
    Or<(Changed<GlobalTransform>, Changed<InheritedVisibility>, Changed<MorphWeights>, Changed<InheritedOpacity>)>;

fn note_movement(moved: Query<(), (With<SceneMember>, Moved)>, mut shadow: Single<&mut GroundShadow>) {
    if !shadow.is_stale && !moved.is_empty() {
        shadow.is_stale = true;
    }
}

/// A mesh with all that moves its vertices, which another thread can hold.
struct Caster {
    scene: Arc<Scene>,
    mesh: MeshId,
    scene_from_mesh: Affine3A,
    joints: Vec<Mat4>,
    weights: Vec<f32>,
}

#[derive(SystemParam)]
struct Casters<'w, 's> {
    meshes: Query<
        'w,
        's,
        (
            Entity,
            &'static NodeMesh,
            &'static InheritedVisibility,
            &'static InheritedOpacity,
            Option<&'static MorphWeights>,
        ),
    >,
    transforms: Query<'w, 's, &'static GlobalTransform>,
}

impl Casters<'_, '_> {
    fn in_space_of(&self, instance: Entity) -> Vec<Caster> {
        let world_from = |entity| self.transforms.get(entity).map_or(Affine3A::IDENTITY, GlobalTransform::affine);
        let scene_from_world = world_from(instance).inverse();

        let mut casters = Vec::new();
        for (entity, mesh, visibility, opacity, weights) in &self.meshes {
            if !visibility.get() || opacity.0 < 0.5 {
                continue;
            }
            let joints = mesh.joint_matrices(|joint| scene_from_world * world_from(joint));
            casters.push(Caster {
                scene: mesh.prepared.scene.clone(),
                mesh: mesh.mesh,
                scene_from_mesh: scene_from_world * world_from(entity),
                joints,
                weights: weights.map_or_else(Vec::new, |weights| weights.weights().to_vec()),
            });
        }
        casters
    }
}

fn bake(ground: Ground, casters: &[Caster]) -> Image {
    let mut columns = Columns::new(ground);
    for caster in casters {
        for primitive in &caster.scene[caster.mesh].primitives {
            let material = &caster.scene[primitive.material];
            let is_faint = material.alpha == scene::AlphaMode::Blend && material.color.w < 0.5;
            if is_faint || primitive.triangle_count() == 0 {
                continue;
            }
            let positions = primitive.deformed_positions(caster.scene_from_mesh, &caster.joints, &caster.weights);
            for triangle in 0..primitive.triangle_count() {
                columns.add_triangle(primitive.triangle(triangle).map(|vertex| positions[vertex]));
            }
        }
    }
    to_image(&columns.shadow())
}

fn rebake(
    shadow: Single<(&mut GroundShadow, &InheritedVisibility, &ChildOf)>,
    cameras: Query<&Camera>,
    casters: Casters,
    mut images: ResMut<Assets<Image>>,
) {
    let (mut shadow, visibility, instance) = shadow.into_inner();
    if let Some((image, duration)) = shadow.baking.as_mut().and_then(check_ready) {
        images.insert(&shadow.image, image).ok();
        shadow.baking = None;
        // Baking takes at most a third of one core.
        shadow.next_bake = Instant::now() + duration * 2;
    }

    let is_seen = visibility.get() && cameras.iter().any(|camera| camera.is_active);
    if is_seen && shadow.is_stale && shadow.baking.is_none() && Instant::now() >= shadow.next_bake {
        let start = Instant::now();
        let ground = shadow.ground;
        let casters = casters.in_space_of(instance.parent());
        shadow.baking =
            Some(AsyncComputeTaskPool::get().spawn(async move { (bake(ground, &casters), start.elapsed()) }));
        shadow.is_stale = false;
    }
}

/// Bakes the shadow of this very moment, for a still picture.
pub(crate) fn show_exact_shadow(world: &mut World) {
    fn bake_now(shadow: Single<(&mut GroundShadow, &ChildOf)>, casters: Casters, mut images: ResMut<Assets<Image>>) {
        let (mut shadow, instance) = shadow.into_inner();
        images.insert(&shadow.image, bake(shadow.ground, &casters.in_space_of(instance.parent()))).ok();
        shadow.baking = None;
        shadow.is_stale = false;
    }
    // It is skipped if there is no shadow.
    world.run_system_cached(bake_now).ok();
}
