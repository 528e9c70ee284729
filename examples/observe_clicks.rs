//! Observes clicks and hovering on a scene's elements.
//!
//! Run it with `cargo run --example observe_clicks`. What the mouse is on turns translucent.

use bevy::prelude::*;
use oxplay::player::*;

fn main() {
    App::new().add_plugins((DefaultPlugins, OxplayPlugin::default())).add_systems(Startup, setup).run();
}

fn setup(mut commands: Commands, assets: Res<AssetServer>) {
    // The events of every element propagate up to this entity.
    commands
        .spawn(PlayScene::new(assets.load("demo/demo.oxf")))
        .observe(print_click)
        .observe(set_opacity::<Over>(0.6))
        .observe(set_opacity::<Out>(1.0));
    commands.spawn((Camera3d::default(), Viewer::default(), Transform::from_xyz(0.0, 1.6, 5.5)));
}

fn print_click(click: On<ElementClicked>, elements: Query<&Element>) {
    if let Ok(element) = elements.get(click.original_event_target()) {
        println!("{} was clicked at {:?}", element.display_name(), click.position);
    }
}

/// An observer of one of Bevy's own picking events.
fn set_opacity<E: Reflect + Clone + std::fmt::Debug>(
    value: f32,
) -> impl Fn(On<Pointer<E>>, Query<&mut ElementOpacity>) {
    move |event, mut opacities| {
        if let Ok(mut opacity) = opacities.get_mut(event.original_event_target()) {
            opacity.value = value;
        }
    }
}
