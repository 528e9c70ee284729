//! A host app whose bodies share a Rapier world with a scene's.

use bevy::prelude::*;
use bevy_rapier3d::prelude::*;
use oxplay::player::*;

use crate::support::{Folder, host::Host};

/// A floor, and on it a tower of three boxes named 0, 1 and 2, each 0.5 m high.
fn tower() -> Folder {
    let storey = |index: u8| {
        let y = 0.25 + f32::from(index) * 0.5;
        let shape = "<box sizex='0.3' sizey='0.5' sizez='0.3'/>";
        let mass = format!("<mass><mass_shape total='1'>{shape}</mass_shape></mass>");
        format!("<body name='{index}'><transform><position y='{y}'/></transform>{mass}<geom>{shape}</geom></body>")
    };
    let objects =
        format!("<geom name='floor'><plane a='0' b='1' c='0' d='0'/></geom>{}", [0, 1, 2].map(storey).concat());
    let folder = Folder::new();
    folder.write("tower.xode", format!("<xode version='1.0r23'><world><space>{objects}</space></world></xode>"));
    folder
}

#[derive(Resource, Default)]
struct Hits(Vec<(Entity, Entity)>);

/// Plays the tower 10 m from the origin, and throws a ball at its top.
fn knock_over(host: &mut Host) {
    let root = host.play("tower.xode", Transform::from_xyz(10.0, 0.0, 0.0));
    let top = host.element(root, "2");
    host.init_resource::<Hits>();
    host.world_mut()
        .entity_mut(top)
        .observe(|hit: On<ElementCollided>, mut hits: ResMut<Hits>| hits.0.push((hit.entity, hit.other)));
    assert!(host.seconds(1.0).position(top).abs_diff_eq(Vec3::new(10.0, 1.25, 0.0), 0.02), "{}", host.position(top));

    let ball =
        (RigidBody::Dynamic, Collider::ball(0.2), ColliderMassProperties::Mass(5.0), Velocity::linear(Vec3::X * 6.0));
    let ball = host.world_mut().spawn((ball, Transform::from_xyz(9.0, 1.4, 0.0))).id();
    let fallen = host.seconds(2.0).position(top);
    assert!(fallen.x > 10.5 && (0.1..0.3).contains(&fallen.y), "{fallen}");
    assert_eq!(host.world().resource::<Hits>().0[0], (top, ball));
    // The scene's floor has caught the host's ball.
    assert!((host.position(ball).y - 0.2).abs() < 0.02, "{}", host.position(ball));
}

#[test]
fn a_hosts_ball_knocks_over_a_scenes_tower() {
    let folder = tower();
    let mut host = Host::new(&folder);
    knock_over(&mut host);
    assert_eq!(host.warnings(), Vec::<String>::new());
}

#[test]
fn a_host_with_its_own_rapier_plugin_keeps_its_settings_and_is_warned() {
    for rapier_comes_first in [true, false] {
        let folder = tower();
        let mut host = Host::with(&folder, |app| {
            let rapier = RapierPhysicsPlugin::<NoUserData>::default();
            if rapier_comes_first {
                app.add_plugins((rapier, OxplayPlugin::default()))
            } else {
                app.add_plugins((OxplayPlugin::default(), rapier))
            };
        });
        knock_over(&mut host);

        let world = host.world_mut();
        assert_eq!(*world.resource::<TimestepMode>(), TimestepMode::default());
        let solver = world.query::<&RapierContextSimulation>().single(world).unwrap().integration_parameters;
        assert_eq!(
            solver.num_solver_iterations,
            RapierContextSimulation::default().integration_parameters.num_solver_iterations
        );
        let warnings = host.warnings();
        assert!(
            warnings.len() == 1 && warnings[0].contains("[host-physics]") && warnings[0].contains("step of 5ms"),
            "{warnings:?}"
        );
    }
}

#[test]
fn a_scenes_own_gravity_applies_only_to_its_own_bodies_and_not_in_a_hosts_world() {
    let folder = Folder::new();
    let xode = serde_json::json!({ "xml": "<xode version='1.0r23'><world><body name='Card'/></world></xode>", "gravity": crate::support::xyz(0.0, 2.0, 0.0) });
    folder.write(
        "s.oxf",
        crate::support::Oxf::new([crate::support::card("Card", "red")])
            .with("data", serde_json::json!({ "xode": xode }))
            .text(),
    );

    let mut host = Host::new(&folder);
    let root = host.play("s.oxf", default());
    let card = host.element(root, "Card");
    let ball = host.world_mut().spawn((RigidBody::Dynamic, Collider::ball(0.2), Transform::IDENTITY)).id();
    host.seconds(1.0);
    assert!((host.position(card).y - 1.0).abs() < 0.02 && (host.position(ball).y + 4.9).abs() < 0.05);

    let mut host = Host::with(&folder, |app| {
        app.add_plugins((RapierPhysicsPlugin::<NoUserData>::default(), OxplayPlugin::default()));
    });
    let root = host.play("s.oxf", default());
    let card = host.element(root, "Card");
    assert!(host.seconds(1.0).position(card).y < -3.0);
    assert!(host.warnings()[0].contains("its gravity is the app's"), "{:?}", host.warnings());
}

#[test]
fn a_host_can_move_strike_and_despawn_an_element_with_its_body() {
    let folder = tower();
    let mut host = Host::new(&folder);
    let root = host.play("tower.xode", default());
    let [bottom, middle, top] = ["0", "1", "2"].map(|name| host.element(root, name));

    host.seconds(2.0).edit::<Transform>(top).translation = Vec3::new(3.0, 1.0, 0.0);
    assert!(host.seconds(1.5).position(top).abs_diff_eq(Vec3::new(3.0, 0.25, 0.0), 0.02), "{}", host.position(top));

    let body = host.world().get::<ElementBody>(top).unwrap().body;
    host.seconds(1.5).edit::<ExternalImpulse>(body).impulse = Vec3::Y * 4.0;
    assert!(host.seconds(0.4).position(top).y > 1.0);

    host.world_mut().despawn(bottom);
    assert!((host.seconds(1.5).position(middle).y - 0.25).abs() < 0.02, "{}", host.position(middle));
    assert_eq!(host.count::<With<RigidBody>>(), 3);
}

#[test]
fn a_rig_goes_along_when_its_scene_is_moved_and_scaled() {
    let folder = tower();
    let mut host = Host::new(&folder);
    let root = host.play("tower.xode", default());
    let top = host.element(root, "2");

    *host.seconds(0.2).edit::<Transform>(root) =
        Transform::from_xyz(5.0, 1.0, 0.0).with_rotation(Quat::from_rotation_y(1.0));
    assert!(host.seconds(0.5).position(top).abs_diff_eq(Vec3::new(5.0, 2.25, 0.0), 0.02), "{}", host.position(top));
    host.edit::<Transform>(root).scale = Vec3::splat(0.1);
    assert!(host.seconds(1.0).position(top).abs_diff_eq(Vec3::new(5.0, 1.125, 0.0), 0.003), "{}", host.position(top));
}
