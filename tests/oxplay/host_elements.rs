//! A host app that queries, changes, observes and removes a scene's elements.

use std::{path::Path, time::Duration};

use bevy::{
    asset::io::{
        AssetSourceBuilder, AssetSourceEvent, AssetSourceId, AssetWatcher,
        memory::{Dir, MemoryAssetReader},
    },
    camera::RenderTarget,
    input::{ButtonState, mouse::MouseButtonInput},
    picking::{
        PickingSystems,
        backend::{HitData, PointerHits},
        pointer::PointerId,
    },
    prelude::*,
    window::{PrimaryWindow, WindowEvent},
};
use oxplay::{Action, LoadOptions, player::*};

use crate::support::{
    self, Build, Folder, Gltf, Oxf, act, card, element,
    host::{Host, SIDE},
    json, label, light,
    picture::{BLACK, BLUE, GREEN, RED, WHITE, assert_colour, is_like, opaque, png},
    showing,
};

fn click_at(host: &mut Host, x: f32, y: f32) {
    host.world_mut().write_message(ClickRay::new(Ray3d::new(Vec3::new(x, y, 5.0), Dir3::NEG_Z)));
    host.frames(1);
}

/// The names of the entities that observers have been called for.
#[derive(Resource, Default)]
struct Observed(Vec<String>);

fn observed(host: &mut Host) -> Vec<String> {
    std::mem::take(&mut host.world_mut().get_resource_or_init::<Observed>().0)
}

#[test]
fn a_changed_component_is_on_screen_in_the_next_frame() {
    let _busy = support::busy();
    let folder = Folder::new();
    let scene = Oxf::new([
        label("Sign", json!({ "text": "", "backgroundColor": "red", "squared": true })).at(-0.5, 0.5, 0.0).sized(0.9),
        showing("Wall", "white.gltf").at(0.5, 0.5, 0.0).sized(0.4),
        showing("Poster", "green.png").at(-0.5, -0.5, 0.0).sized(0.9),
        light("DirectionalLight", json!({ "position": support::xyz(0.0, 0.0, 5.0) })),
    ]);
    folder.write("s.oxf", scene.ambient(0.0).text()).write("white.gltf", Gltf::square(WHITE).text());
    folder.write("green.png", png(4, 4, |_, _| opaque(GREEN))).write("blue.png", png(8, 4, |_, _| opaque(BLUE)));
    let mut host = Host::rendering(&folder, |_| {});
    let root = host.play("s.oxf", default());
    host.sees("the scene", |picture| picture.at(-0.5, 0.5) == RED && picture.at(0.5, 0.5)[2] > 200);
    let [sign, poster, sun] = ["Sign", "Poster", "DirectionalLight"].map(|name| host.element(root, name));

    host.edit::<ElementLabel>(sign).text = "█".into();
    host.edit::<ElementLight>(sun).color = Color::srgb(0.0, 0.0, 1.0);
    host.edit::<ElementImage>(poster).tint = Color::srgb(0.5, 0.5, 0.5);
    let picture = host.next_frame();
    assert_colour(picture.at(-0.5, 0.5), WHITE, 2);
    assert_colour(picture.at(0.5, 0.5), BLUE, 20);
    assert_colour(picture.at(-0.5, -0.5), [0, 128, 0], 2);

    host.edit::<ElementOpacity>(sign).value = 0.0;
    assert_eq!(host.next_frame().at(-0.5, 0.5), BLACK);

    // The new image is half as high as it is wide.
    *host.edit::<ElementImage>(poster) = ElementImage::new(host.world().resource::<AssetServer>().load("blue.png"));
    let picture = host.sees("the new image", |picture| picture.at(-0.5, -0.5) == BLUE);
    assert_eq!(picture.at(-0.5, -0.2), BLACK);

    let mut added = ElementLabel::new("");
    added.background = Color::srgb(0.0, 1.0, 0.0);
    host.world_mut().spawn((added, Transform::from_xyz(0.5, -0.5, 0.0).with_scale(Vec3::splat(0.5)), ChildOf(root)));
    assert_eq!(host.next_frame().at(0.5, -0.5), GREEN);

    host.world_mut().write_message(RunAction::new(Action::ResetScene));
    let picture = host.next_frame();
    assert_eq!([picture.at(-0.5, 0.5), picture.at(-0.5, -0.5)], [RED, GREEN]);
    assert!(is_like(picture.at(0.5, 0.5), WHITE, 20));
}

#[test]
fn despawning_a_scene_leaves_no_entity_and_no_asset() {
    let _busy = support::busy();
    let folder = Folder::new();
    folder.write("demo.oxb", include_bytes!("../released/f119d36/demo.oxb"));
    folder.write("playground.oxb", include_bytes!("../released/f119d36/playground.oxb"));
    let mut host = Host::rendering(&folder, |_| {});
    let census = |host: &mut Host| {
        let world = host.frames(5).world();
        let assets = [
            world.resource::<Assets<Mesh>>().len(),
            world.resource::<Assets<Image>>().len(),
            world.resource::<Assets<SceneAsset>>().len(),
        ];
        (assets, host.count::<With<Transform>>(), host.count::<With<bevy_rapier3d::prelude::RigidBody>>())
    };
    let before = census(&mut host);

    let roots = ["demo.oxb", "playground.oxb"].map(|name| host.play(name, default()));
    let world = host.world_mut();
    let stray = world.query_filtered::<Entity, With<ElementLabel>>().iter(world).next().unwrap();
    world.entity_mut(stray).remove::<ChildOf>().get_mut::<ElementLabel>().unwrap().text = "Moved out".into();
    let playing = census(&mut host);
    assert!(playing.0[0] > before.0[0] && playing.2 > 0);

    for root in roots {
        host.world_mut().despawn(root);
    }
    assert_eq!(census(&mut host), before);
    let world = host.world_mut();
    assert!(world.query::<&bevy_rapier3d::prelude::RapierRigidBodySet>().single(world).unwrap().bodies.is_empty());
}

#[test]
fn two_scenes_play_at_once_and_each_keeps_its_own_state() {
    let folder = Folder::new();
    folder.write("s.oxf", Oxf::new([card("Card", "red")]).on("click", "Card", [act("disableVisibility", "")]).text());
    let mut host = Host::new(&folder);
    let roots = [0.0, 10.0].map(|x| host.play("s.oxf", Transform::from_xyz(x, 0.0, 0.0)));
    let cards = roots.map(|root| host.element(root, "Card"));

    click_at(host.frames(1), 10.0, 0.0);
    let mut request = RunAction::new(Action::SetPosition(Vec3::Y)).on("Card");
    request.scene = Some(roots[0]);
    host.world_mut().write_message(request);
    host.frames(1);
    assert_eq!(
        cards.map(|card| *host.world().get::<Visibility>(card).unwrap()),
        [Visibility::Inherited, Visibility::Hidden]
    );
    assert_eq!(cards.map(|card| host.position(card)), [Vec3::Y, Vec3::X * 10.0]);
}

#[test]
fn elements_can_be_read_despawned_reparented_and_added() {
    let folder = Folder::new();
    let scene = Oxf::new([
        card("A", "red").with("data", json!({ "price": 3 })),
        card("B", "blue").at(2.0, 0.0, 0.0),
        element("Group", "G").at(0.0, 5.0, 0.0),
    ])
    .on("click", "G", [act("toggleVisibility", "A"), act("disableVisibility", "B")]);
    folder.write("s.oxf", scene.text());
    let mut host = Host::new(&folder);
    let root = host.play("s.oxf", default());
    let [a, b, group] = ["A", "B", "G"].map(|name| host.element(root, name));
    assert_eq!(host.world().get::<ElementData>(a).unwrap().json, r#"{"price":3}"#);
    assert_eq!(host.world().get::<ElementListeners>(group).unwrap()[0].kind, ListenerKind::Click);

    // A click now bubbles to the new parent, whose action on the despawned element is passed over.
    host.world_mut().despawn(a);
    host.world_mut().entity_mut(b).insert(ChildOf(group));
    click_at(host.frames(1), 2.0, 5.0);
    assert_eq!(host.world().get(b), Some(&Visibility::Hidden));

    let added = host.world_mut().spawn((Element::new("New"), ElementLabel::new("New"), ChildOf(root))).id();
    host.world_mut().write_message(RunAction::new(Action::SetPosition(Vec3::X * -3.0)).on("New"));
    click_at(host.frames(1), -3.0, 0.0);
    let last = host.events.last().unwrap();
    assert_eq!((&last.kind, last.entity, last.element.as_deref()), (&SceneEventKind::Click, Some(added), Some("New")));

    host.edit::<ElementListeners>(group).clear();
    host.world_mut().write_message(RunAction::new(Action::EnableVisibility).on("B"));
    click_at(host.frames(1), 2.0, 5.0);
    assert_eq!(host.world().get(b), Some(&Visibility::Inherited));
    host.world_mut().write_message(RunAction::new(Action::ResetScene));
    assert_eq!(host.frames(1).position(b), Vec3::X * 2.0);
    assert_eq!(host.warnings(), Vec::<String>::new());
}

#[test]
fn the_components_can_be_changed_by_reflection() {
    let folder = Folder::new();
    let mut host = Host::new(&folder);
    let entity = host.world_mut().spawn(ElementLabel::new("Old")).id();
    let registry = host.world().resource::<AppTypeRegistry>().clone();
    let registry = registry.read();
    let component =
        |name| registry.get_with_short_type_path(name).and_then(|entry| entry.data::<ReflectComponent>()).expect(name);
    for name in [
        "Element",
        "ElementData",
        "ElementImage",
        "ElementLight",
        "ElementOpacity",
        "ElementListeners",
        "MediaPlayback",
        "AnimationPlayback",
    ] {
        component(name);
    }

    let mut label = component("ElementLabel").reflect_mut(host.world_mut().entity_mut(entity)).unwrap();
    *label.path_mut::<String>("text").unwrap() = "New".into();
    assert_eq!(host.world().get::<ElementLabel>(entity).unwrap().text, "New");
}

#[test]
fn playback_components_play_and_seek() {
    let folder = Folder::new();
    let model = Gltf::square(RED).animated("Slide", 0, "translation", 2.0, [&[0.0, 0.0, 0.0], &[4.0, 0.0, 0.0]]);
    folder.write("m.gltf", model.text()).tone("t.wav", 440, 2.0);
    folder.write("s.oxf", Oxf::new([showing("Model", "m.gltf"), showing("Tone", "t.wav")]).text());
    let mut host = Host::new(&folder);
    let root = host.play("s.oxf", default());
    let [model, tone] = ["Model", "Tone"].map(|name| host.element(root, name));
    let square = host.world().get::<Children>(model).unwrap()[0];

    let mut animation = host.edit::<AnimationPlayback>(model);
    animation.clips = vec![0];
    animation.position = Duration::from_secs(1);
    assert_eq!(host.frames(1).position(square).x, 2.0);
    host.edit::<AnimationPlayback>(model).playing = true;
    assert!((host.seconds(0.5).position(square).x - 3.0).abs() < 1e-4);

    let mut playback = host.edit::<MediaPlayback>(tone);
    playback.position = Duration::from_millis(1500);
    playback.playing = true;
    let finished = host.seconds(0.6).events.iter().filter(|event| event.kind == SceneEventKind::Finish);
    assert_eq!(Vec::from_iter(finished.map(|event| event.entity.unwrap())), [model, tone]);
    assert!(!host.world().get::<MediaPlayback>(tone).unwrap().playing);
}

#[test]
fn clicks_and_proximity_reach_observers() {
    let folder = Folder::new();
    folder.write("s.oxf", Oxf::new([element("Group", "G").with("children", vec![card("Card", "red")])]).text());
    let mut host = Host::new(&folder);
    let root = host.play("s.oxf", default());
    let card = host.element(root, "Card");
    let viewer = host.world_mut().spawn((Viewer::default(), Transform::from_xyz(0.0, 0.0, 9.0))).id();
    host.init_resource::<Observed>();
    host.world_mut().entity_mut(card).insert(ElementListeners::from_iter([ListenerKind::ProximityEnter(2.0)]));
    host.world_mut()
        .entity_mut(root)
        .observe(|click: On<ElementClicked>, names: Query<&Name>, mut observed: ResMut<Observed>| {
            observed.0.push(format!(
                "{} at {}",
                names.get(click.original_event_target()).unwrap(),
                click.position.unwrap()
            ));
        })
        .observe(|near: On<ElementProximity>, mut observed: ResMut<Observed>| {
            observed.0.push(format!("{} {}", near.entered, near.distance));
        });

    click_at(&mut host, 0.25, 0.0);
    host.edit::<Transform>(viewer).translation.z = 1.0;
    assert_eq!(observed(host.frames(2)), ["Card at [0.25, 0, 0]", "true 2"]);
}

#[test]
fn elements_get_bevys_pointer_events_unless_the_hosts_ui_is_in_the_way() {
    /// Stands where `bevy_ui`'s picking backend would.
    #[derive(Component)]
    struct Panel;
    fn pick_panel(
        panel: Single<Entity, With<Panel>>,
        camera: Single<Entity, With<Viewer>>,
        mut hits: MessageWriter<PointerHits>,
    ) {
        hits.write(PointerHits::new(PointerId::Mouse, vec![(*panel, HitData::new(*camera, 0.0, None, None))], 0.5));
    }

    let _busy = support::busy();
    let folder = Folder::new();
    folder.write("s.oxf", Oxf::new([card("Card", "red")]).text());
    let mut host = Host::rendering(&folder, |app| {
        app.init_resource::<Observed>().add_systems(PreUpdate, pick_panel.in_set(PickingSystems::Backend));
    });
    let root = host.play("s.oxf", default());
    let card = host.element(root, "Card");
    let world = host.world_mut();
    let window = world.query_filtered::<Entity, With<PrimaryWindow>>().single(world).unwrap();
    *world.query_filtered::<&mut RenderTarget, With<Viewer>>().single_mut(world).unwrap() = RenderTarget::default();
    world
        .entity_mut(card)
        .observe(|_: On<Pointer<Click>>, mut observed: ResMut<Observed>| observed.0.push("pointer".into()))
        .observe(|_: On<ElementClicked>, mut observed: ResMut<Observed>| observed.0.push("element".into()));

    let click = |host: &mut Host| {
        let position = Vec2::splat(SIDE as f32 / 2.0);
        host.frames(2).world_mut().write_message(WindowEvent::CursorMoved(CursorMoved {
            window,
            position,
            delta: None,
        }));
        for state in [ButtonState::Pressed, ButtonState::Released] {
            let input = MouseButtonInput { button: MouseButton::Left, state, window };
            host.frames(1).world_mut().write_message(WindowEvent::MouseButtonInput(input));
        }
        observed(host.frames(2))
    };
    assert_eq!(click(&mut host), ["pointer", "element"]);

    let panel = host.world_mut().spawn(Panel).id();
    assert_eq!(click(&mut host), Vec::<String>::new());
    host.world_mut().entity_mut(panel).insert(Pickable::IGNORE);
    assert_eq!(click(&mut host), ["pointer", "element"]);
    host.world_mut().entity_mut(card).insert(Pickable::IGNORE);
    assert_eq!(click(&mut host), Vec::<String>::new());
}

struct Watcher;
impl AssetWatcher for Watcher {}

#[test]
fn a_scene_loads_from_the_hosts_asset_source_with_settings_and_reloads_when_any_of_its_files_changes() {
    let files = Dir::default();
    let scene = |name: &str| Oxf::new([showing(name, "model.gltf")]).text();
    files.insert_asset_text(Path::new("rooms/s.oxf"), &scene("First"));
    files.insert_asset_text(Path::new("rooms/model.gltf"), &Gltf::square(RED).text());
    files.insert_asset_text(
        Path::new("rig.xode"),
        "<xode version='1.0r23'><world><body name='body:0'/><body name='First'/></world></xode>",
    );

    let (watchers, changes) = std::sync::mpsc::channel();
    let root_dir = files.clone();
    let source = AssetSourceBuilder::new(move || Box::new(MemoryAssetReader { root: root_dir.clone() })).with_watcher(
        move |sender| {
            watchers.send(sender).unwrap();
            Some(Box::new(Watcher))
        },
    );
    let mut app = App::new();
    app.register_asset_source(AssetSourceId::from("memory"), source);
    let assets = AssetPlugin { watch_for_changes_override: Some(true), ..default() };
    app.add_plugins((MinimalPlugins, assets, TransformPlugin, OxplayPlugin::default()));
    let mut host = Host::of(app);
    let changes = changes.recv().unwrap();

    let settings = |options: &mut LoadOptions| {
        options.physics = Some("rig.xode".into());
        options.gravity = Some(Vec3::X);
    };
    let handle =
        host.world().resource::<AssetServer>().load_builder().with_settings(settings).load("memory://rooms/s.oxf");
    let root = host.world_mut().spawn(PlayScene::new(handle)).id();
    host.await_ready(root);
    let first = host.element(root, "First");
    assert!(host.seconds(1.0).position(first).abs_diff_eq(Vec3::X * 0.5, 0.01), "{}", host.position(first));

    let mut save = |path: &str, text: String| {
        files.insert_asset_text(Path::new(path), &text);
        changes.send_blocking(AssetSourceEvent::ModifiedAsset(path.into())).unwrap();
        host.await_ready(root);
        let world = host.world_mut();
        Vec::from_iter(world.query_filtered::<&Name, With<ChildOf>>().iter(world).map(ToString::to_string))
    };
    assert!(save("rooms/model.gltf", Gltf::square(RED).text().replace("Square", "Tile")).contains(&"Tile".into()));
    let names = save("rooms/s.oxf", scene("Second"));
    assert!(names.contains(&"Second".into()) && !names.contains(&"First".into()));
}
