//! Scenes with many copies of a model, which are drawn in batches and picked through an index.

use bevy::prelude::*;
use oxplay::player::*;

use crate::support::{
    self, Build, Folder, Gltf, Oxf, act,
    host::Host,
    json, light,
    picture::{BLACK, FRONT, GREEN, Picture, assert_colour, is_like, png},
    scene::xyz,
    showing,
};

/// The centre of a cell in a grid that covers -1 to 1.
fn cell(index: usize, side: usize) -> [f64; 2] {
    [index % side, index / side].map(|step| (step as f64 + 0.5) / side as f64 * 2.0 - 1.0)
}

/// Green squares named by their numbers, which each cover the middle of a cell.
fn squares(folder: &Folder, side: usize) -> Oxf {
    folder.write("square.gltf", Gltf::square(GREEN).text());
    let square = |index: usize| {
        let [x, y] = cell(index, side);
        showing(&index.to_string(), "square.gltf").at(x, y, 0.0).sized(1.2 / side as f64)
    };
    Oxf::new((0..side * side).map(square)).ambient(1.0)
}

#[test]
fn a_batch_is_lit_and_casts_shadows_as_its_elements_would_alone() {
    const SIDE: usize = 12;
    let folder = Folder::new();
    let mut leaf = Gltf::square([255, 160, 0]);
    let holes = leaf.texture(&png(2, 2, |x, y| [255, 255, 255, if x == y { 255 } else { 0 }]));
    leaf.material()["pbrMetallicRoughness"]["baseColorTexture"] = holes;
    leaf.material()["alphaMode"] = "MASK".into();
    leaf.material()["normalTexture"] = leaf.texture(&png(1, 1, |_, _| [190, 128, 230, 255]));
    leaf.primitive()["attributes"]["TANGENT"] = leaf.floats("VEC4", &[1.0, 0.0, 0.0, 1.0].repeat(6)).into();
    let ball = Gltf::sphere(json!({ "pbrMetallicRoughness": { "metallicFactor": 0 } }));
    folder.write("wall.gltf", Gltf::square([255; 3]).text());

    // Spread over three files, no model has enough copies for a batch.
    let crowd = |name: &str, model: &Gltf, size: f64, files: usize| {
        let copy = |index: usize| {
            let file = format!("{name}-{}.gltf", index % files);
            folder.write(&file, model.text());
            let [x, y] = cell(index, SIDE);
            let mirror = if index < SIDE * SIDE / 2 { -1.0 } else { 1.0 };
            let placed = showing(&index.to_string(), &file).at(x, y, 0.1).transformed("rotation", xyz(0.3, 0.4, x));
            placed.transformed("scale", xyz(size * mirror, size * 0.6, size * 0.3))
        };
        let sun = light("DirectionalLight", json!({ "direction": xyz(-0.6, 0.3, 1.0) }));
        let stage = [sun, showing("Wall", "wall.gltf").sized(2.0)];
        Oxf::new((0..SIDE * SIDE).map(copy).chain(stage)).ambient(0.0).with("shadows", json!({ "enabled": true }))
    };

    let scenes = [
        crowd("leaf", &leaf, 0.14, 1),
        crowd("leaf", &leaf, 0.14, 3),
        crowd("ball", &ball, 0.07, 1),
        crowd("ball", &ball, 0.07, 3),
    ];
    let pictures = folder.render(scenes, FRONT);
    for [batched, alone] in pictures.as_chunks().0 {
        assert!(alone.patch(|color| is_like(color, BLACK, 40)).unwrap().count > 300, "there are no shadows");
        assert!(batched.differences(alone) < 10, "{}", batched.differences(alone));
    }
}

#[test]
fn each_element_of_a_batch_can_be_hidden_moved_faded_mirrored_and_despawned() {
    const SIDE: usize = 10;
    let _busy = support::busy();
    let folder = Folder::new();
    folder.write("scene.oxf", squares(&folder, SIDE).text());
    let mut host = Host::rendering(&folder, |_| {});
    let root = host.play("scene.oxf", default());
    let color_of = |picture: &Picture, index| {
        let [x, y] = cell(index, SIDE);
        picture.at(x, y)
    };

    host.sees("the squares", |picture| (0..SIDE * SIDE).all(|index| is_like(color_of(picture, index), GREEN, 40)));
    assert_eq!(host.count::<With<Mesh3d>>(), 1);

    let [hidden, moved, gone, faded, mirrored] = ["0", "1", "2", "3", "4"].map(|name| host.element(root, name));
    *host.edit(hidden) = Visibility::Hidden;
    host.world_mut().despawn(gone);
    host.edit::<Transform>(moved).translation.x += 2.0 / SIDE as f32;
    let picture = host.next_frame();
    assert_eq!([0, 1, 2, 5].map(|index| color_of(&picture, index) == BLACK), [true, true, false, false]);
    assert_eq!(host.count::<With<Mesh3d>>(), 1);

    *host.edit(hidden) = Visibility::Inherited;
    *host.edit(faded) = ElementOpacity::new(0.25);
    host.edit::<Transform>(mirrored).scale.x *= -1.0;
    host.frames(3);
    let picture = host.sees("the faded square", |picture| {
        (60..200).contains(&color_of(picture, 3)[1]) && color_of(picture, 4) != BLACK
    });
    for index in [0, 4] {
        assert_colour(color_of(&picture, index), color_of(&picture, 5), 2);
    }
    assert_eq!(host.count::<With<Mesh3d>>(), 3);

    host.world_mut().despawn(root);
    assert!(host.frames(1).next_frame().patch(|color| color != BLACK).is_none());
    assert_eq!(host.count::<With<Mesh3d>>(), 0);
}

#[test]
fn an_action_recolours_one_element_of_a_batch() {
    let folder = Folder::new();
    let scene = squares(&folder, 10).on("load", "", [act("setColor", "0").with("color", "red").with("delay", 0.1)]);
    let [picture] = folder.render([scene], &format!("{FRONT} --time 0.2"));
    let [[red, ..], [other_red, other_green, _]] = [picture.at(-0.9, -0.9), picture.at(-0.7, -0.9)];
    assert!(red > 200 && other_red < 50 && other_green > 200);
}

#[test]
fn clicks_find_elements_that_have_stood_still_and_those_that_move_after_that() {
    const SIDE: usize = 30;
    #[derive(Resource, Default)]
    struct Clicked(Option<Entity>);

    let folder = Folder::new();
    folder.write("scene.oxf", squares(&folder, SIDE).text());
    let mut host = Host::new(&folder);
    let root = host.play("scene.oxf", default());
    host.world_mut().entity_mut(root).observe(|click: On<ElementClicked>, mut commands: Commands| {
        commands.insert_resource(Clicked(Some(click.original_event_target())));
    });
    let click = |host: &mut Host, index: usize| {
        let [x, y] = cell(index, SIDE);
        host.insert_resource(Clicked(None));
        host.world_mut().write_message(ClickRay::new(Ray3d::new(Vec3::new(x as f32, y as f32, 5.0), Dir3::NEG_Z)));
        host.frames(1).world().resource::<Clicked>().0
    };

    // The index is built during the first of these.
    for index in (0..SIDE * SIDE).step_by(7) {
        assert_eq!(click(&mut host, index), Some(host.element(root, &index.to_string())), "{index}");
    }

    let [moved, gone, hidden] = ["0", "1", "2"].map(|name| host.element(root, name));
    host.world_mut().despawn(gone);
    *host.edit(hidden) = Visibility::Hidden;
    host.edit::<Transform>(moved).translation.x += 2.0 / SIDE as f32;
    host.frames(1);
    assert_eq!([0, 1, 2].map(|index| click(&mut host, index)), [None, Some(moved), None]);

    host.edit::<Transform>(root).translation.x -= 2.0 / SIDE as f32;
    for frames in [1, 100] {
        assert_eq!(click(host.frames(frames), 0), Some(moved));
    }
}

#[test]
fn proximity_fires_in_the_frame_of_each_crossing_whichever_side_moves() {
    const RADIUS: f32 = 0.3;
    #[derive(Resource, Default)]
    struct Entered(Vec<Entity>);

    let folder = Folder::new();
    folder.write("scene.oxf", squares(&folder, 5).text());
    let mut host = Host::new(&folder);
    let viewer = host.world_mut().spawn((Viewer::default(), Transform::from_xyz(50.0, 0.0, 0.0))).id();
    let root = host.play("scene.oxf", default());
    host.init_resource::<Entered>().add_observer(|near: On<ElementProximity>, mut entered: ResMut<Entered>| {
        entered.0.push(near.original_event_target());
    });
    let elements = Vec::from_iter((0..25).map(|index| host.element(root, &index.to_string())));
    for &element in &elements {
        host.world_mut()
            .entity_mut(element)
            .insert(ElementListeners::from_iter([ListenerKind::ProximityEnter(RADIUS)]));
    }

    let mut is_inside = [false; 25];
    let mut entries = 0;
    for step in 0..600 {
        let time = step as f32 * 0.03;
        let head = Vec3::new(time.sin(), (time * 0.7).cos(), if step % 200 < 150 { 0.0 } else { 50.0 });
        host.edit::<Transform>(viewer).translation = head;
        if step == 170 {
            host.edit::<Transform>(elements[0]).translation = head;
        }

        let mut wanted = Vec::new();
        for (&element, is_inside) in elements.iter().zip(&mut is_inside) {
            let boundary = if *is_inside { RADIUS * 1.005 } else { RADIUS };
            let was_inside = std::mem::replace(is_inside, host.position(element).distance(head) <= boundary);
            wanted.extend((*is_inside && !was_inside).then_some(element));
        }
        let mut found = std::mem::take(&mut host.frames(1).world_mut().resource_mut::<Entered>().0);
        found.sort();
        found.dedup();
        wanted.sort();
        assert_eq!(found, wanted, "at step {step}");
        entries += found.len();
    }
    assert!(entries > 20 && host.position(elements[0]).z == 50.0);
}
