//! The plugin inside another app.

use std::time::Duration;

use bevy::{prelude::*, time::TimeUpdateStrategy};
use oxplay::{Action, player::*};

use crate::support::{self, Build, Folder, Oxf, act, card, picture::RED, showing};

fn app(folder: &Folder) -> App {
    let mut app = App::new();
    let assets = AssetPlugin { file_path: folder.path("assets").to_str().unwrap().into(), ..default() };
    app.add_plugins((MinimalPlugins, assets, TransformPlugin, OxplayPlugin::default()));
    app.insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_millis(100)));
    app
}

fn play(app: &mut App, path: &'static str) -> PlayScene {
    PlayScene::new(app.world().resource::<AssetServer>().load(path))
}

/// The events of the next frame that has any.
fn next_events(app: &mut App) -> Vec<SceneEvent> {
    let mut frames = (0..2_000_000).map(|_| {
        app.update();
        std::thread::yield_now();
        app.world_mut().resource_mut::<Messages<SceneEvent>>().drain().collect::<Vec<_>>()
    });
    frames.find(|events| !events.is_empty()).expect("an event")
}

fn kinds(app: &mut App) -> Vec<SceneEventKind> {
    next_events(app).into_iter().map(|event| event.kind).collect()
}

fn named(app: &mut App, name: &str) -> Vec<Entity> {
    let world = app.world_mut();
    world
        .query::<(Entity, &Name)>()
        .iter(world)
        .filter(|(_, own)| own.as_str() == name)
        .map(|(entity, _)| entity)
        .collect()
}

#[test]
fn an_app_loads_a_scene_hears_its_events_and_sends_it_actions() {
    let folder = Folder::new();
    let scene = Oxf::new([showing("Door", "../models/a b.gltf")]).on("click", "Door", [act("disableVisibility", "")]);
    folder
        .write("assets/scenes/s.oxf", scene.text())
        .write("assets/models/a b.gltf", support::Gltf::square(RED).text());
    let mut app = app(&folder);
    let scene = play(&mut app, "scenes/s.oxf");
    let root = app.world_mut().spawn((scene, Transform::from_xyz(10.0, 0.0, 0.0))).id();
    assert_eq!(kinds(&mut app), [SceneEventKind::Ready]);

    app.world_mut()
        .write_message(RunAction::new(Action::SetPosition(Vec3::Y)).on("Door").over(Duration::from_millis(200)));
    let door = next_events(&mut app)[0].entity.unwrap();
    app.update();
    assert_eq!(app.world().get::<GlobalTransform>(door).unwrap().translation(), Vec3::new(10.0, 0.5, 0.0));

    app.world_mut().write_message(ClickRay::new(Ray3d::new(Vec3::new(10.0, 0.8, 5.0), Dir3::NEG_Z)));
    let events = next_events(&mut app);
    assert_eq!(
        (events[0].scene, &events[0].kind, events[0].element.as_deref()),
        (root, &SceneEventKind::Click, Some("Door"))
    );
    assert_eq!(app.world().get(door), Some(&Visibility::Hidden));

    for wrong in [
        RunAction::new(Action::Play).on("Dor"),
        RunAction::new(Action::SetScale(Vec3::NAN)).on("Door"),
        RunAction::new(Action::LaunchUrl("file:///x".into())),
    ] {
        app.world_mut().write_message(wrong);
        assert!(matches!(kinds(&mut app)[..], [SceneEventKind::Warning(_)]));
    }
}

#[test]
fn a_scene_that_fails_leaves_the_old_one_and_one_that_loads_replaces_it() {
    let folder = Folder::new();
    folder.write("assets/a.oxf", Oxf::new([card("A", "red")]).text()).write("assets/bad.oxf", "{\n\"scene\": {");
    folder.write("assets/b.gltf", support::Gltf::square(RED).text());
    let mut app = app(&folder);
    let root = app.world_mut().spawn_empty().id();
    let swap = |app: &mut App, path| {
        let scene = play(app, path);
        app.world_mut().entity_mut(root).insert(scene);
        (kinds(app).remove(0), named(app, "A").len(), named(app, "Square").len())
    };
    assert_eq!(swap(&mut app, "a.oxf"), (SceneEventKind::Ready, 1, 0));
    let (SceneEventKind::Failed(error), 1, 0) = swap(&mut app, "bad.oxf") else { panic!() };
    assert_eq!((error.code, error.position()), ("cut-off", Some((2, 11))));
    assert_eq!(swap(&mut app, "b.gltf"), (SceneEventKind::Ready, 0, 1));
}

#[test]
fn a_scene_from_the_asset_folder_reads_nothing_outside_it() {
    let folder = Folder::new();
    folder
        .write("assets/s.oxf", Oxf::new([showing("A", "../secret.gltf").at(0.0, 0.0, 0.0)]).text())
        .write("secret.gltf", support::Gltf::square(RED).text());
    let mut app = app(&folder);
    let scene = play(&mut app, "s.oxf");
    app.world_mut().spawn(scene);
    assert!(
        matches!(&kinds(&mut app)[..], [SceneEventKind::Ready, SceneEventKind::Warning(warning)] if warning.message.contains("outside"))
    );
}
