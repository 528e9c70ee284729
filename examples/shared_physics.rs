//! Throws the app's own balls at a scene's bodies, which share their Rapier world.
//!
//! Run it with `cargo run --example shared_physics`, and press Space.

use bevy::{input::common_conditions::input_just_pressed, prelude::*};
use bevy_rapier3d::prelude::{Collider, ColliderMassProperties, RigidBody, Velocity};
use oxplay::player::*;

fn main() {
    // `OxplayPlugin` adds Rapier. An app that adds `RapierPhysicsPlugin` itself keeps its own step and gravity.
    App::new()
        .add_plugins((DefaultPlugins, OxplayPlugin::default()))
        .add_systems(Startup, setup)
        .add_systems(Update, throw_ball.run_if(input_just_pressed(KeyCode::Space)))
        .run();
}

#[derive(Component)]
struct Ball;

fn setup(mut commands: Commands, assets: Res<AssetServer>) {
    commands.spawn(PlayScene::new(assets.load("playground/playground.oxf"))).observe(report_hit);
    commands.spawn((
        Camera3d::default(),
        Viewer::default(),
        Transform::from_xyz(0.0, 2.5, 8.0).looking_at(Vec3::Y, Vec3::Y),
    ));
}

/// Throws a ball from the viewer at the highest of the scene's bodies.
fn throw_ball(
    mut commands: Commands,
    viewer: Single<&Transform, With<Viewer>>,
    bodies: Query<&GlobalTransform, With<ElementBody>>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let Some(target) = bodies.iter().map(GlobalTransform::translation).max_by(|a, b| a.y.total_cmp(&b.y)) else {
        return;
    };
    commands.spawn((
        Ball,
        RigidBody::Dynamic,
        Collider::ball(0.2),
        ColliderMassProperties::Mass(5.0),
        Velocity::linear((target - viewer.translation) * 3.0 + Vec3::Y * 1.6),
        Transform::from_translation(viewer.translation),
        Mesh3d(meshes.add(Sphere::new(0.2))),
        MeshMaterial3d(materials.add(Color::WHITE)),
    ));
}

fn report_hit(hit: On<ElementCollided>, balls: Query<(), With<Ball>>, elements: Query<&Element>) {
    if let (true, Ok(element)) = (balls.contains(hit.other), elements.get(hit.original_event_target())) {
        println!("a ball hit {}", element.display_name());
    }
}
