//! The cameras: a pair for the scene, a pair that shows only overlays while a scene's shaders compile, the one that
//! has them compiled, and the mirror window's.
//!
//! Bevy keeps pipelines for each set of a camera's features, such as fog. The second pair's never change, so the panel
//! stays in view while those of the first are still compiling.

use bevy::{
    camera::{
        CameraProjection, CompositingSpace, RenderTarget, SubCameraView, primitives::Frustum, visibility::RenderLayers,
    },
    core_pipeline::blit::{BlitPipeline, BlitPipelineKey},
    math::primitives::{HalfSpace, ViewFrustum},
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        render_resource::{PipelineCache, SpecializedRenderPipelines, TextureFormat, TextureUsages},
    },
};

use super::{
    HeadsetSystems,
    backend::{EyeTarget, EyeTargets, EyeView, Frame},
    overlay,
    rig::{Head, TrackingRoot},
    stereo::{EVERYWHERE, SecondEye},
    trace::Trace,
};
use crate::player::render::{Eye, WarmUp, plain_camera};

const DEFAULT_MIRROR_FOV_DEGREES: f32 = 70.0;
const WARM_UP_PIXELS: u32 = 16;

pub(super) fn plugin(app: &mut App) {
    let format = app.world().resource::<EyeTargets>().format;
    app.add_systems(Startup, spawn_cameras);
    app.add_systems(Update, (follow_eyes, switch_warm_up_camera).in_set(HeadsetSystems::Draw));

    let prepare = move |blit: Res<BlitPipeline>, pipelines: ResMut<_>, cache: Res<PipelineCache>| {
        prepare_blits(format, &blit, pipelines, &cache);
    };
    app.sub_app_mut(RenderApp).add_systems(Render, prepare.run_if(run_once).in_set(RenderSystems::Queue));
}

/// The mirror window's camera. `fov` is vertical, in degrees.
pub(super) fn add_mirror(app: &mut App, fov: Option<f32>) {
    let half_height = (fov.unwrap_or(DEFAULT_MIRROR_FOV_DEGREES).to_radians() / 2.0).tan();
    let tangents = Rect::from_center_half_size(Vec2::ZERO, Vec2::splat(half_height));
    let spawn = move |mut commands: Commands, head: Single<Entity, With<Head>>| {
        let projection = Projection::custom(EyeProjection { tangents, kind: ViewKind::Window });
        commands.spawn((scene_camera(), projection, ChildOf(*head)));
    };
    app.add_systems(Startup, spawn);
}

#[derive(Component)]
struct WarmUpCamera;

/// A perspective that may be off centre, with no far plane. All cameras use it, so that they share their pipelines.
#[derive(Clone, Debug, PartialEq)]
struct EyeProjection {
    /// What is seen of a plane at distance 1.
    tangents: Rect,
    kind: ViewKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum ViewKind {
    Eye,
    /// Its width follows its target's shape.
    Window,
    /// It culls nothing, so that every light's shadow pipelines are compiled too.
    WarmUp,
}

impl CameraProjection for EyeProjection {
    /// Depth is reversed, as everywhere in Bevy.
    fn get_clip_from_view(&self) -> Mat4 {
        let scale = 2.0 / (self.tangents.max - self.tangents.min);
        let shift = self.tangents.center() * scale;
        Mat4::from_cols(
            Vec4::X * scale.x,
            Vec4::Y * scale.y,
            Vec4::new(shift.x, shift.y, 0.0, -1.0),
            Vec4::Z * EyeView::NEAR_PLANE,
        )
    }

    /// No camera here has a sub view.
    fn get_clip_from_view_for_sub(&self, _: &SubCameraView) -> Mat4 {
        self.get_clip_from_view()
    }

    fn update(&mut self, width: f32, height: f32) {
        if self.kind == ViewKind::Window {
            let size = Vec2::new(width / height, 1.0) * self.tangents.height();
            self.tangents = Rect::from_center_size(Vec2::ZERO, size);
        }
    }

    fn far(&self) -> f32 {
        f32::MAX
    }

    fn get_frustum_corners(&self, z_near: f32, z_far: f32) -> [Vec3A; 8] {
        let Rect { min, max } = self.tangents;
        // Bevy's order: bottom right, top right, top left, bottom left.
        let corners = [Vec2::new(max.x, min.y), max, Vec2::new(min.x, max.y), min];
        std::array::from_fn(|index| {
            let z = if index < 4 { z_near } else { z_far };
            (corners[index % 4] * z.abs()).extend(z).into()
        })
    }

    fn compute_frustum(&self, world_from_view: &GlobalTransform) -> Frustum {
        let mut frustum =
            ViewFrustum::from_clip_from_world(&(self.get_clip_from_view() * world_from_view.affine().inverse()));
        frustum.half_spaces[ViewFrustum::FAR_PLANE_IDX] = HalfSpace::new(EVERYWHERE);
        if self.kind == ViewKind::WarmUp {
            frustum.half_spaces.fill(HalfSpace::new(EVERYWHERE));
        }
        Frustum(frustum)
    }
}

fn scene_camera() -> impl Bundle {
    (plain_camera(), Eye, RenderLayers::from_layers(&[0, overlay::RENDER_LAYER]))
}

fn spawn_cameras(
    mut commands: Commands,
    root: Single<Entity, With<TrackingRoot>>,
    targets: Res<EyeTargets>,
    mut images: ResMut<Assets<Image>>,
) {
    let tangents = Rect::from_center_half_size(Vec2::ZERO, Vec2::ONE);
    // These come before the mirror window's camera, whose order is 0.
    let inactive = |order: isize, kind: ViewKind| {
        (
            Camera { is_active: false, order, ..default() },
            Projection::custom(EyeProjection { tangents, kind }),
            ChildOf(*root),
        )
    };

    let mut depth_usages = TextureUsages::RENDER_ATTACHMENT;
    depth_usages.set(TextureUsages::TEXTURE_BINDING, targets.submits_depth);
    let [first, second] = [0, 1].map(|eye| {
        let target = EyeTarget(eye);
        let of_eye = || {
            let camera_3d = Camera3d { depth_texture_usages: depth_usages.into(), ..default() };
            (inactive(eye as isize - 2, ViewKind::Eye), camera_3d, target, RenderTarget::TextureView(target.handle()))
        };
        commands.spawn((plain_camera(), RenderLayers::layer(overlay::RENDER_LAYER))).insert(of_eye());
        commands.spawn(scene_camera()).insert(of_eye()).id()
    });
    commands.entity(second).insert(SecondEye { first });

    let image = images.add(Image::new_target_texture(WARM_UP_PIXELS, WARM_UP_PIXELS, targets.format, None));
    commands.spawn((scene_camera(), WarmUpCamera, inactive(-3, ViewKind::WarmUp), RenderTarget::from(image)));
}

fn follow_eyes(
    frame: Res<Frame>,
    warm_up: Res<WarmUp>,
    mut cameras: Query<(&EyeTarget, &mut Camera, &mut Transform, &mut Projection, Has<Eye>)>,
    trace: Trace,
    mut known_tangents: Local<Option<[Rect; 2]>>,
) {
    let views = frame.views_to_draw();
    let tangents = views.map(|views| views.map(|view| view.tangents()));
    let has_new_tangents = tangents.is_some() && tangents != *known_tangents;

    for (&EyeTarget(eye), mut camera, mut transform, mut projection, shows_scene) in &mut cameras {
        camera.is_active = views.is_some() && shows_scene == warm_up.is_scene_shown();
        let Some(view) = views.map(|views| views[eye]) else { continue };
        transform.set_if_neq(view.floor_from_eye);
        if has_new_tangents {
            *projection = Projection::custom(EyeProjection { tangents: view.tangents(), kind: ViewKind::Eye });
        }
    }

    if let Some([left, right]) = views.filter(|_| has_new_tangents) {
        *known_tangents = tangents;
        let sides = |view: EyeView| [view.tangents().min.to_array(), view.tangents().max.to_array()].concat();
        let distance = left.floor_from_eye.translation.distance(right.floor_from_eye.translation);
        trace.print("eyes", [("left", sides(left).into()), ("right", sides(right).into()), ("apart", distance.into())]);
    }
}

fn switch_warm_up_camera(warm_up: Res<WarmUp>, mut camera: Single<&mut Camera, With<WarmUpCamera>>) {
    camera.is_active = warm_up.is_running();
}

/// Bevy stops for a camera's last pass to compile, and that would wait its turn behind all of a new scene's shaders.
fn prepare_blits(
    eye_format: TextureFormat,
    blit: &BlitPipeline,
    mut pipelines: ResMut<SpecializedRenderPipelines<BlitPipeline>>,
    cache: &PipelineCache,
) {
    for target_format in [eye_format, TextureFormat::Bgra8UnormSrgb] {
        for source_space in [None, Some(CompositingSpace::Linear), Some(CompositingSpace::Srgb)] {
            pipelines.specialize(
                cache,
                blit,
                BlitPipelineKey { target_format, blend_state: None, samples: 1, source_space },
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_corners_of_an_off_centre_view_are_those_of_its_picture() {
        let projection = EyeProjection { tangents: Rect::new(-1.4, -1.1, 0.8, 0.9), kind: ViewKind::Eye };
        let corners = projection.get_frustum_corners(-EyeView::NEAR_PLANE, -3.0);
        let wanted = [[1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]].map(Vec2::from);
        for (index, corner) in corners.into_iter().enumerate() {
            let in_picture = projection.get_clip_from_view().project_point3(corner.into());
            let depth = if index < 4 { 1.0 } else { 0.01 };
            assert!(in_picture.abs_diff_eq(wanted[index % 4].extend(depth), 1e-5), "{index}: {in_picture}");
        }
    }
}
