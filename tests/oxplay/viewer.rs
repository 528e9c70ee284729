//! What an author does in the real window: saving, inspecting, moving about, dropping files and recording.

use crate::{
    physics,
    support::{live::eventually, picture::*, screen::Screen, *},
    window::{VIEW, buttons},
};

const SELECTED: [u8; 3] = [255, 153, 26];

fn shows_error(picture: &Picture) -> bool {
    picture.patch(|colour| is_like(colour, [0xff, 0x8a, 0x80], 12)).is_some()
}

#[test]
fn a_save_shows_with_the_camera_kept_and_a_broken_one_keeps_the_last_good_scene() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    let scene = |colour| {
        Oxf::new([card("Card", colour).sized(0.5), showing("Picture", "a.png").sized(0.2).at(-0.7, 0.0, 0.0)]).text()
    };
    let picture = |colour| png(2, 2, move |_, _| opaque(colour));
    let player =
        screen.play(folder.write("s.oxf", scene("red")).write("a.png", picture(WHITE)), &format!("s.oxf {VIEW}"));
    screen.sees("the scene", |picture| picture.patch_of(RED));
    screen.drag(3, [200, 200], [250, 260]);
    let moved = |colour| {
        screen.sees("the card", |picture| {
            picture.patch_of(colour).filter(|card| card.left.abs_diff(200) < 2 && card.top.abs_diff(210) < 2)
        })
    };
    moved(RED);

    folder.write("s.oxf", scene("lime"));
    moved(GREEN);
    folder.write("a.png", picture(RED));
    screen.sees("the new picture", |picture| picture.patch_of(RED).filter(|patch| patch.middle()[0].abs_diff(110) < 2));

    folder.write("s.oxf", "{\n\"scene\" {} }");
    player.await_error("s.oxf:2:9: error[syntax]");
    screen.sees("the error over the last scene", |picture| picture.patch_of(GREEN).filter(|_| shows_error(picture)));

    std::fs::rename(folder.write("s.oxf~", scene("blue")).path("s.oxf~"), folder.path("s.oxf")).unwrap();
    moved(BLUE);
    assert!(!shows_error(&screen.picture()));
}

#[test]
fn the_inspector_selects_by_a_click_or_in_its_tree_and_hides_a_node() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    let view = "--size 800x400 --camera 1,0,5 --look-at 1,0,0 --fov 22.62";
    let player = screen.play(folder.write("s.oxf", buttons().text()), &format!("s.oxf {view}"));
    screen.sees("the scene", |picture| picture.patch_of(RED));
    screen.key("i");
    screen.sees("the inspector", |picture| (picture.pixel(600, 250) == [20, 22, 27]).then_some(()));
    let outlined = |x: u32| {
        screen.sees("the outline", |picture| {
            picture
                .patch_of(SELECTED)
                .filter(|outline| outline.middle()[0].abs_diff(x) < 3 && outline.width().abs_diff(100) < 5)
        })
    };
    screen.click([300, 200]);
    outlined(300);
    screen.xdotool("mousemove 540 91 sleep 0.5 click 1");
    outlined(100);
    screen.key("f");
    screen.sees("the selection, framed", |picture| picture.patch_of(RED).filter(|button| button.height() > 300));
    screen.xdotool("mousemove 459 91 sleep 0.5 click 1");
    screen.sees("the button to go", |picture| picture.patch_of(RED).is_none().then_some(()));
    assert_eq!(player.errors(), "");
}

#[test]
fn the_keys_list_themselves_change_the_view_take_a_picture_and_step_through_the_folder() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    folder.write("a.oxf", buttons().text()).write("b.oxf", Oxf::new([card("Next", "blue")]).text()).write("c.txt", "");
    let player = screen.play(&folder, &format!("a.oxf {VIEW}"));
    assert_eq!(player.scene(), ["Button", "Panel"]);
    let button = screen.sees("the scene", |picture| picture.patch_of(RED));
    screen.key("h");
    screen.sees("the keys", |picture| picture.patch_of([0x5a, 0xa9, 0xf0]).filter(|keys| keys.height() > 200));
    screen.key("Escape p");
    let saved = eventually("the screenshot", || image::open(folder.path("oxplay-1.png")).ok());
    assert_eq!(Picture(saved.into_rgba8()).patch_of(RED).unwrap().middle(), button.middle());
    screen.key("w");
    screen.sees("a step forward", |picture| picture.patch_of(RED).filter(|now| now.left < button.left));
    screen.key("4");
    screen.sees("the back", |picture| picture.patch_of(RED).filter(|now| now.left > 200));
    for (key, first) in [("Right", "Next"), ("Right", "Button"), ("Left", "Next")] {
        screen.key(key);
        assert_eq!(player.scene()[0], first);
    }
    screen.key("g");
    screen.sees("the axes", |picture| picture.patch_of([76, 230, 76]));
}

#[test]
fn a_dropped_rig_environment_picture_or_folder_does_what_it_suggests() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    let sky = [&b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 4\n"[..], &[0, 0, 128, 129].repeat(8)].concat();
    folder.write("s.oxf", buttons().text()).write("sky.hdr", sky).write("a.png", png(2, 2, |_, _| opaque(WHITE)));
    folder.write("rig.xode", physics::rig(&physics::ball("Panel", [0.5, 0.0, 0.0], "")));
    folder.write("more/inner.oxf", Oxf::new([card("Inner", "red")]).text()).write("more/a.txt", "");
    let player = screen.play(&folder, &format!("s.oxf {VIEW}"));
    screen.sees("the scene", |picture| picture.patch_of(GREEN));
    screen.drop_file(&folder.path("sky.hdr"));
    screen.sees("the sky", |picture| picture.patch_of(GREEN).filter(|_| is_like(picture.pixel(200, 50), BLUE, 8)));
    screen.drop_file(&folder.path("rig.xode"));
    screen.sees("the panel to fall", |picture| picture.patch_of(RED).filter(|_| picture.patch_of(GREEN).is_none()));
    for (file, node) in [("a.png", "a.png"), ("more", "Inner")] {
        screen.drop_file(&folder.path(file));
        while player.scene() != [node] {}
    }
    assert_eq!(player.errors(), "");
}

#[test]
fn a_recording_replays_as_it_was_played() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    let mut player = screen.play(folder.write("s.oxf", buttons().text()), &format!("s.oxf {VIEW} --record steps"));
    screen.sees("the scene", |picture| picture.patch_of(GREEN));
    screen.click([300, 200]);
    screen.click([100, 200]);
    screen.key("r");
    let played = player.until("resetScene -");
    screen.key("q");
    assert_eq!((player.exit_code(), played.len()), (Some(0), 4));
    let replayed = folder.oxplay("run s.oxf --script steps").clean().lines();
    assert_eq!(Vec::from_iter(replayed.iter().filter_map(happening)), played);
}

#[test]
fn a_walker_stands_at_eye_height_and_stops_at_a_wall() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    let room = fixture("oxf/room/scene.oxf");
    let player = screen.play(&folder, &format!("{room} --camera 0,0.3,1 --look-at 0,0,-1 --record steps"));
    player.scene();
    let is_at_wall = || {
        let steps = String::from_utf8(folder.read("steps")).unwrap();
        let last = steps.lines().rev().find_map(|line| line.strip_prefix("viewer "))?;
        let eye: Vec<f32> = last.split(',').map(|number| number.parse().unwrap()).collect();
        ((eye[1] - 1.6).abs() < 0.01 && (eye[2] + 0.644).abs() < 0.01).then_some(())
    };

    screen.key("v");
    screen.xdotool("keydown w");
    eventually("the wall", is_at_wall);
    screen.xdotool("sleep 0.5 keyup w");
    assert!(is_at_wall().is_some());
}

#[test]
fn the_graph_of_frame_times_fills_while_a_still_scene_is_shown() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    let _player = screen.play(folder.write("s.oxf", buttons().text()), &format!("s.oxf {VIEW}"));
    screen.sees("the scene", |picture| picture.patch_of(RED));
    screen.key("F3");
    let is_bar = |colour| is_like(colour, [89, 217, 166], 12) || is_like(colour, [242, 102, 89], 12);
    screen.sees("twenty bars", |picture| picture.patch(is_bar).filter(|bars| bars.width() > 60 && bars.top < 125));
}
