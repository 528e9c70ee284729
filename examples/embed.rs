//! Plays a scene inside a Bevy app of your own, listens to it, and tells it what to do.
//!
//! Run it with `cargo run --example embed`. Click the exhibits, and press Space to switch the lights.

use bevy::prelude::*;
use oxplay::{Action, player::*};

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, OxplayPlugin::default()))
        .add_systems(Startup, setup)
        .add_systems(Update, (listen, speak))
        .run();
}

fn setup(mut commands: Commands, assets: Res<AssetServer>) {
    commands.spawn(PlayScene::new(assets.load("demo/demo.oxf")));
    commands.spawn((Camera3d::default(), Viewer::default(), Transform::from_xyz(0.0, 1.6, 5.5)));
}

fn listen(mut events: MessageReader<SceneEvent>) {
    for event in events.read() {
        println!("{:?} {:?}", event.kind, event.element);
    }
}

fn speak(keys: Res<ButtonInput<KeyCode>>, mut actions: MessageWriter<RunAction>) {
    if keys.just_pressed(KeyCode::Space) {
        actions.write(RunAction::new(Action::ToggleVisibility).on("House lights"));
    }
}
