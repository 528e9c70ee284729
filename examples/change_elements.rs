//! Finds a scene's elements, changes their components, and adds one.
//!
//! Run it with `cargo run --example change_elements`.

use bevy::prelude::*;
use oxplay::player::*;

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, OxplayPlugin::default()))
        .add_systems(Startup, setup)
        .add_systems(Update, (list_new_elements, cycle_light_colors, show_time).before(OxplaySystems::default()))
        .run();
}

#[derive(Component)]
struct Clock;

fn setup(mut commands: Commands, assets: Res<AssetServer>) {
    let scene = commands.spawn(PlayScene::new(assets.load("demo/demo.oxf"))).id();
    commands.spawn((
        Clock,
        Element::new("Clock"),
        ElementLabel::new(""),
        Transform::from_xyz(0.0, 2.2, 2.5),
        ChildOf(scene),
    ));
    commands.spawn((Camera3d::default(), Viewer::default(), Transform::from_xyz(0.0, 1.6, 5.5)));
}

fn list_new_elements(elements: Query<(&Element, Option<&ElementData>), Added<Element>>) {
    for (element, data) in &elements {
        println!("{} {}", element.display_name(), data.map_or("", |data| &data.json));
    }
}

fn cycle_light_colors(time: Res<Time>, mut lights: Query<&mut ElementLight>) {
    for mut light in &mut lights {
        light.color = Color::hsl(time.elapsed_secs() * 40.0 % 360.0, 0.8, 0.7);
    }
}

fn show_time(time: Res<Time>, mut label: Single<&mut ElementLabel, With<Clock>>) {
    // Each new text is typeset and uploaded, so this changes once a second and not in every frame.
    let text = format!("Open for {} s", time.elapsed().as_secs());
    if label.text != text {
        label.text = text;
    }
}
