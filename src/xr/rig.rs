//! Where the room's floor lies in the scene, and the head above it.
//!
//! The scene never moves. Teleporting, turning, sitting and shrinking it to a tabletop all move or scale the floor.

use bevy::{camera::ShadowLodOrigin, prelude::*};
use bevy_mod_openxr::{helper_traits::ToTransform, resources::OxrViews};
use bevy_mod_xr::session::{XrTracker, XrTrackingRoot};

use super::{HeadsetSystems, Trace, session::EYE_HEIGHT};
use crate::{
    player::{
        Viewer,
        framing::Framing,
        instance::{SceneInstance, SceneSpawned},
        render::Eye,
    },
    session::{options::PlayOptions, output::tidy},
};

pub(super) fn add(app: &mut App, play: &PlayOptions, mirror: bool) {
    let wish = Framing { camera: play.view.camera, look_at: play.view.look_at, fov: None, aspect: 1.0 };
    let (seated, tabletop, smooth) = (play.headset.seated, play.headset.tabletop, play.headset.smooth);
    app.insert_resource(Rig { wish, seated, tabletop, smooth, ..default() });
    let mut head =
        app.world_mut().spawn((Head, XrTracker, Transform::IDENTITY, Visibility::Inherited, ShadowLodOrigin));
    if mirror {
        let fov = play.view.fov.unwrap_or(70.0).to_radians();
        head.with_child((
            crate::player::render::plain_camera(),
            Eye,
            Projection::Perspective(PerspectiveProjection { fov, far: 1e9, ..default() }),
        ));
    }
    app.add_observer(|spawned: On<SceneSpawned>, instances: Query<&SceneInstance>, mut rig: ResMut<Rig>| {
        if !instances.get(spawned.entity).is_ok_and(|instance| instance.scene().reloaded) {
            rig.recentre();
        }
    });
    app.add_systems(
        Update,
        (
            follow_head.in_set(HeadsetSystems::Track),
            (place, publish).chain().after(HeadsetSystems::Move).before(HeadsetSystems::Point),
        ),
    );
}

#[derive(Component)]
pub(super) struct Head;

#[derive(Resource, Default)]
pub(super) struct Rig {
    pub(super) world_from_floor: Transform,
    /// In the floor's space, once the headset has been located.
    pub(super) head: Option<Transform>,
    /// This program is the one that the viewer is using.
    pub(super) focused: bool,
    pub(super) seated: bool,
    pub(super) tabletop: bool,
    pub(super) smooth: bool,
    /// How far the floor is raised so that someone who sits sees from standing height.
    lift: f32,
    /// The height of the ground that the scene stands on, which is there even if nothing is drawn.
    pub(super) ground: f32,
    wish: Framing,
    placed: bool,
    /// What last moved the floor, until the trace has told of it.
    news: Option<&'static str>,
}

/// The turn about Y that takes -Z to this direction.
fn heading(direction: Vec3) -> Quat {
    if direction.xz().length() <= direction.length() * 1e-4 {
        Quat::IDENTITY
    } else {
        Quat::from_rotation_y(f32::atan2(-direction.x, -direction.z))
    }
}

impl Rig {
    /// Goes back to the start, with the head as it is now.
    pub(super) fn recentre(&mut self) {
        self.placed = false;
    }

    /// The scene's units in one real metre.
    pub(super) fn scale(&self) -> f32 {
        self.world_from_floor.scale.x
    }

    /// The level way that the head faces, in the floor's space.
    pub(super) fn gaze(&self) -> Quat {
        // Someone who looks straight down is facing where the top of their head points.
        self.head.map_or(Quat::IDENTITY, |head| heading(*head.forward() - head.up() * head.forward().y))
    }

    /// The point of the real floor that the head is over.
    fn feet(&self) -> Vec3 {
        self.head.map_or(Vec3::ZERO, |head| head.translation.with_y(0.0))
    }

    pub(super) fn stand_at(&mut self, spot: Vec3, news: &'static str) {
        self.world_from_floor.translation +=
            spot + Vec3::Y * self.lift * self.scale() - self.world_from_floor * self.feet();
        self.announce(news);
    }

    /// Has the trace tell where the viewer now is, and why.
    pub(super) fn announce(&mut self, news: &'static str) {
        self.news = Some(news);
    }

    /// Turns about the head.
    pub(super) fn turn(&mut self, angle: f32) {
        self.world_from_floor.rotate_around(self.world_from_floor * self.feet(), Quat::from_rotation_y(angle));
        self.announce("snapTurn");
    }

    /// The spot to stand on and the way to face.
    fn start(&mut self, instance: &SceneInstance) -> (Vec3, Vec3) {
        const FEW_STEPS: f32 = 2.0;
        let (scene, bounds) = (instance.scene(), instance.bounds.visible);
        // A composed scene stands on y = 0. A lone model, or a scene far from there, stands on its lowest point.
        let lowest = bounds.filter(|bounds| {
            scene.environment.studio && scene.physics.is_none() || bounds.min.y > 3.0 || bounds.max.y < -1.0
        });
        self.ground = lowest.map_or(0.0, |bounds| bounds.min.y);
        if self.wish.camera.is_some() || scene.camera.is_some() {
            let (view, _) = self.wish.first_view(instance);
            // A camera at a person's height is someone standing on the ground. Any other is taken for the eyes.
            let ground =
                [0.0, self.ground].into_iter().find(|ground| (-0.01..=2.5).contains(&(view.translation.y - ground)));
            return (view.translation.with_y(ground.unwrap_or(view.translation.y - EYE_HEIGHT)), *view.forward());
        }
        let front = bounds.map_or(Vec3::ZERO, |bounds| bounds.center().with_z(bounds.max.z));
        let spot = (front + Vec3::Z * FEW_STEPS).with_y(self.ground);
        (spot, self.wish.look_at.map_or(Vec3::NEG_Z, |target| target - spot))
    }

    fn place(&mut self, instance: &SceneInstance, head: Transform) {
        const TABLETOP_SIZE: f32 = 0.8;
        const TABLETOP_MIDDLE: Vec3 = Vec3::new(0.0, -0.35, -0.75);
        self.lift = if self.seated { EYE_HEIGHT - head.translation.y } else { 0.0 };
        let (spot, ahead) = self.start(instance);
        self.world_from_floor = Transform::from_rotation(heading(ahead) * self.gaze().inverse());
        self.stand_at(spot, "placed");
        if let Some(bounds) =
            instance.bounds.visible.filter(|bounds| self.tabletop && bounds.size().max_element() > 1e-9)
        {
            self.world_from_floor.scale = Vec3::splat(bounds.size().max_element() / TABLETOP_SIZE);
            self.world_from_floor.translation +=
                bounds.center() - self.world_from_floor * (head.translation + self.gaze() * TABLETOP_MIDDLE);
        }
        self.placed = true;
    }
}

pub(super) fn follow_head(
    views: Res<OxrViews>,
    mut rig: ResMut<Rig>,
    root: Single<&Transform, With<XrTrackingRoot>>,
    mut head: Single<&mut Transform, (With<Head>, Without<XrTrackingRoot>)>,
) {
    // A script's `viewer` step moves the floor behind the rig's back.
    rig.world_from_floor = **root;
    if let [left, right] = &views[..] {
        let (left, right) = (left.pose.to_transform(), right.pose.to_transform());
        **head = Transform::from_translation(left.translation.midpoint(right.translation))
            .with_rotation(left.rotation.slerp(right.rotation, 0.5));
        rig.head = Some(**head);
    }
}

fn place(
    mut commands: Commands,
    mut rig: ResMut<Rig>,
    instance: Single<&SceneInstance>,
    head: Single<Entity, With<Head>>,
) {
    if let Some(pose) = rig.head.filter(|_| !rig.placed) {
        rig.place(&instance, pose);
        // Until now the head was nowhere, and near to nothing.
        commands.entity(*head).insert(Viewer);
    }
}

fn publish(mut rig: ResMut<Rig>, mut root: Single<&mut Transform, With<XrTrackingRoot>>, trace: Trace) {
    root.set_if_neq(rig.world_from_floor);
    if let Some((news, head)) = rig.news.take().zip(rig.head) {
        let rounded = |vector: Vec3| tidy(vector).map(|part| (f64::from(part) * 1e4).round() / 1e4).into();
        let facing = rig.world_from_floor.rotation * rig.gaze() * Vec3::NEG_Z;
        trace.say(
            news,
            [
                ("head", rounded(rig.world_from_floor * head.translation)),
                ("facing", rounded(facing)),
                ("scale", rig.scale().into()),
            ],
        );
    }
}
