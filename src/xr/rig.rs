//! The camera rig: where the tracking space lies in the scene, and where the head is within it.
//!
//! The tracking space has its origin on the room's floor, and is called `floor` in the names of transforms.
//! Teleporting, turning, seated mode, tabletop mode and holding all move or scale the tracking space.

use bevy::{camera::ShadowLodOrigin, prelude::*};

use super::{
    HeadsetSystems,
    backend::{Frame, OriginChange},
    hands::Side,
    settings::Preferences,
    trace::{Trace, rounded},
};
use crate::{
    player::{
        FrameSystems, PlayScene, Viewer,
        framing::{CameraChosen, Framing, from_file_space},
        instance::{SceneInstance, SceneSpawned},
        render::WarmUp,
    },
    scene::Bounds,
    session::options::PlayOptions,
};

/// Assumed where neither the runtime nor the scene gives one, in metres.
pub(super) const STANDING_EYE_HEIGHT: f32 = 1.6;
/// How far in front of a scene without a camera the viewer starts, in metres.
const START_DISTANCE: f32 = 2.0;
/// The longest side of a scene in tabletop mode, in real metres.
const TABLETOP_SIZE: f32 = 0.8;
/// From the head to the centre of a scene in tabletop mode, in real metres.
const TABLETOP_OFFSET: Vec3 = Vec3::new(0.0, -0.35, -0.75);

pub(super) fn add(app: &mut App, options: &PlayOptions) {
    app.insert_resource(Rig {
        framing: Framing { camera: options.view.camera, look_at: options.view.look_at, fov: None, aspect: 1.0 },
        tabletop: options.headset.tabletop,
        ..default()
    });
    app.world_mut().spawn(TrackingRoot).with_child((Head, ShadowLodOrigin));

    app.add_observer(recenter_in_new_scene).add_observer(jump_to_camera);
    let place = (move_to_start, update_tracking_root).chain().after(HeadsetSystems::Move).in_set(FrameSystems::Input);
    app.add_systems(Update, (track_head.in_set(HeadsetSystems::Track), place));
}

/// The entity whose space is the tracking space.
#[derive(Component)]
#[require(Transform, Visibility)]
pub(super) struct TrackingRoot;

/// The entity midway between the eyes.
#[derive(Component)]
#[require(Transform, Visibility)]
pub(super) struct Head;

#[derive(Resource, Default)]
pub(super) struct Rig {
    pub(super) world_from_floor: Transform,
    /// None until the headset has been located.
    pub(super) floor_from_head: Option<Transform>,
    pub(super) tabletop: bool,
    /// The world Y of the ground plane, which can be stood on even where nothing is drawn.
    pub(super) ground_height: f32,
    /// The same before the scene was held.
    scene_ground_height: f32,
    /// How far the rig is raised so that someone who sits sees from standing height, in real metres.
    seated_lift: f32,
    /// The user's `--camera` and `--look-at`.
    framing: Framing,
    /// Where the last `setCamera` action has put the viewer, which takes the place of the start pose.
    chosen_camera: Option<Transform>,
    /// False while the rig is still to be moved to the start pose.
    is_placed: bool,
    /// The trace event for the latest move, until it has been printed.
    pending_trace: Option<&'static str>,
}

/// Where the viewer starts, in world space.
struct StartPose {
    feet: Vec3,
    forward: Vec3,
}

impl Rig {
    /// Asks for the rig to be moved so that the head, as it is then, is at the start pose.
    pub(super) fn recenter(&mut self) {
        self.is_placed = false;
    }

    pub(super) fn is_placed(&self) -> bool {
        self.is_placed
    }

    /// The ray along a pose's -Z, in world space.
    pub(super) fn ray(&self, floor_from_aim: Transform) -> Option<Ray3d> {
        let world_from_aim = self.world_from_floor * floor_from_aim;
        Some(Ray3d::new(world_from_aim.translation, Dir3::new(world_from_aim.rotation * Vec3::NEG_Z).ok()?))
    }

    pub(super) fn in_floor_space(&self, in_world: Vec3) -> Vec3 {
        self.world_from_floor.rotation.inverse() * (in_world - self.world_from_floor.translation) / self.scale()
    }

    /// The scene's units in one real metre.
    pub(super) fn scale(&self) -> f32 {
        self.world_from_floor.scale.x
    }

    /// The head's rotation without its pitch and roll, in the tracking space.
    pub(super) fn head_yaw(&self) -> Quat {
        let Some(head) = self.floor_from_head else { return Quat::IDENTITY };
        // Someone who looks straight down is facing where the top of their head points.
        let forward = *head.forward();
        yaw_towards(forward - head.up() * forward.y)
    }

    /// [`Self::head_yaw`] in world space.
    pub(super) fn world_head_yaw(&self) -> Quat {
        self.world_from_floor.rotation * self.head_yaw()
    }

    /// The point of the room's floor below the head, in world space.
    fn feet(&self) -> Vec3 {
        let on_floor = self.floor_from_head.map_or(Vec3::ZERO, |head| head.translation.with_y(0.0));
        self.world_from_floor * on_floor
    }

    /// The point in world space that the viewer stands on.
    pub(super) fn standing_point(&self) -> Vec3 {
        self.feet() - Vec3::Y * self.seated_lift * self.scale()
    }

    /// Moves the rig so that the head is above a point in world space.
    pub(super) fn stand_at(&mut self, position: Vec3) {
        let offset = position - self.standing_point();
        self.world_from_floor.translation += offset;
    }

    /// Turns about the vertical through the head.
    pub(super) fn snap_turn(&mut self, towards: Side, degrees: u8) {
        let angle = -towards.sign() * f32::from(degrees).to_radians();
        self.world_from_floor.rotate_around(self.feet(), Quat::from_rotation_y(angle));
        self.trace_move("snapTurn");
    }

    /// For a scene that is held. Beneath one that has been lifted, the room's floor becomes the ground.
    pub(super) fn move_freely(&mut self, world_from_floor: Transform) {
        self.world_from_floor = world_from_floor.with_rotation(yaw_of(world_from_floor.rotation));
        self.ground_height = self.scene_ground_height.min(self.standing_point().y);
    }

    /// Has the trace print this event with the viewer's pose, once the frame's moves are done.
    pub(super) fn trace_move(&mut self, event: &'static str) {
        self.pending_trace = Some(event);
    }

    fn place_in(&mut self, instance: &SceneInstance, floor_from_head: Transform, is_seated: bool) {
        self.seated_lift = if is_seated { STANDING_EYE_HEIGHT - floor_from_head.translation.y } else { 0.0 };
        self.scene_ground_height = ground_height(instance);
        self.ground_height = self.scene_ground_height;

        let start = self.start_pose(instance);
        self.world_from_floor = Transform::from_rotation(yaw_towards(start.forward) * self.head_yaw().inverse());
        self.stand_at(start.feet);
        if self.tabletop
            && let Some(bounds) = instance.bounds.visible
        {
            self.fit_on_tabletop(bounds, floor_from_head);
        }

        self.is_placed = true;
        self.trace_move("placed");
    }

    fn start_pose(&self, instance: &SceneInstance) -> StartPose {
        let has_first_camera = self.framing.camera.is_some() || instance.scene().camera.is_some();
        let first_camera = || has_first_camera.then(|| self.framing.first_view(instance).0);
        if let Some(camera) = self.chosen_camera.or_else(first_camera) {
            return StartPose { feet: self.feet_below(camera.translation), forward: *camera.forward() };
        }

        let front = instance.bounds.visible.map_or(Vec3::ZERO, |bounds| bounds.center().with_z(bounds.max.z));
        let feet = (front + Vec3::Z * START_DISTANCE).with_y(self.ground_height);
        let forward = self.framing.look_at.map_or(Vec3::NEG_Z, |target| from_file_space(instance, target) - feet);
        StartPose { feet, forward }
    }

    /// A camera within a person's height of the ground is someone standing on it. Any other is taken for their eyes.
    fn feet_below(&self, camera: Vec3) -> Vec3 {
        for ground in [0.0, self.ground_height] {
            if (-0.01..=2.5).contains(&(camera.y - ground)) {
                return camera.with_y(ground);
            }
        }
        camera.with_y(camera.y - STANDING_EYE_HEIGHT)
    }

    /// Scales and moves the rig so that the scene appears as a small model in front of the head.
    fn fit_on_tabletop(&mut self, bounds: Bounds, floor_from_head: Transform) {
        let longest_side = bounds.size().max_element();
        if longest_side > 1e-9 {
            self.world_from_floor.scale = Vec3::splat(longest_side / TABLETOP_SIZE);
            let table_center = floor_from_head.translation + self.head_yaw() * TABLETOP_OFFSET;
            self.world_from_floor.translation += bounds.center() - self.world_from_floor * table_center;
        }
    }
}

/// The part of a rotation that is about Y.
pub(super) fn yaw_of(rotation: Quat) -> Quat {
    Vec4::new(0.0, rotation.y, 0.0, rotation.w).try_normalize().map_or(Quat::IDENTITY, Quat::from_vec4)
}

/// The rotation about Y that turns -Z towards a direction. It is the identity for a vertical one.
fn yaw_towards(direction: Vec3) -> Quat {
    let is_vertical = direction.xz().length() <= direction.length() * 1e-4;
    if is_vertical { Quat::IDENTITY } else { Quat::from_rotation_y(f32::atan2(-direction.x, -direction.z)) }
}

/// A composed scene stands on y = 0. A lone model, or a scene far from there, stands on its lowest point.
fn ground_height(instance: &SceneInstance) -> f32 {
    let Some(bounds) = instance.bounds.visible else { return 0.0 };
    let scene = instance.scene();
    let is_lone_model = scene.is_viewed_as_model() && scene.physics.is_none();
    let is_far_from_zero = bounds.min.y > 3.0 || bounds.max.y < -1.0;
    if is_lone_model || is_far_from_zero { bounds.min.y } else { 0.0 }
}

/// The viewer stays where they are when the same scene is reloaded.
fn recenter_in_new_scene(spawned: On<SceneSpawned>, instances: Query<&SceneInstance>, mut rig: ResMut<Rig>) {
    let is_reload = instances.get(spawned.entity).is_ok_and(|instance| instance.scene().reloaded);
    if !is_reload {
        rig.chosen_camera = None;
        rig.recenter();
    }
}

/// A headset always jumps, since being carried along makes people sick. A scene on the table stays there.
fn jump_to_camera(chosen: On<CameraChosen>, mut rig: ResMut<Rig>) {
    if !rig.tabletop {
        rig.chosen_camera = chosen.camera.map(|(_, pose)| pose);
        rig.recenter();
    }
}

pub(super) fn track_head(
    frame: Res<Frame>,
    mut origin_changes: MessageReader<OriginChange>,
    mut rig: ResMut<Rig>,
    root: Single<&Transform, With<TrackingRoot>>,
    mut head: Single<&mut Transform, (With<Head>, Without<TrackingRoot>)>,
) {
    // A script's `viewer` step moves the tracking root directly.
    rig.world_from_floor = **root;
    for &change in origin_changes.read() {
        match change {
            OriginChange::Recentered => rig.recenter(),
            OriginChange::Moved { old_from_new } => rig.world_from_floor = rig.world_from_floor * old_from_new,
        }
    }

    let Some([left_eye, right_eye]) = frame.views.map(|views| views.map(|view| view.floor_from_eye)) else { return };
    let position = left_eye.translation.midpoint(right_eye.translation);
    let rotation = left_eye.rotation.slerp(right_eye.rotation, 0.5);

    let floor_from_head = Transform::from_translation(position).with_rotation(rotation);
    **head = floor_from_head;
    rig.floor_from_head = Some(floor_from_head);
}

fn move_to_start(
    mut commands: Commands,
    mut rig: ResMut<Rig>,
    instance: Single<&SceneInstance>,
    head: Single<Entity, With<Head>>,
    mut world_from_scene: Single<&mut Transform, With<PlayScene>>,
    preferences: Res<Preferences>,
    warm_up: Res<WarmUp>,
) {
    if rig.is_placed {
        return;
    }
    // This undoes any turning by hand.
    world_from_scene.set_if_neq(Transform::IDENTITY);
    if !warm_up.is_scene_shown() {
        return;
    }
    let Some(floor_from_head) = rig.floor_from_head else { return };
    rig.place_in(&instance, floor_from_head, preferences.seated);
    // Any earlier, the head would have set off proximity triggers near the origin.
    commands.entity(*head).insert(Viewer);
}

fn update_tracking_root(mut rig: ResMut<Rig>, mut root: Single<&mut Transform, With<TrackingRoot>>, trace: Trace) {
    root.set_if_neq(rig.world_from_floor);

    let Some(event) = rig.pending_trace.take() else { return };
    let Some(floor_from_head) = rig.floor_from_head else { return };
    let head = rig.world_from_floor * floor_from_head.translation;
    let facing = rig.world_head_yaw() * Vec3::NEG_Z;
    trace.print(
        event,
        [("head", rounded(head.to_array())), ("facing", rounded(facing.to_array())), ("scale", rig.scale().into())],
    );
}
