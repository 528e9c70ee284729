//! The real window, under Xvfb.

use std::os::unix::fs::PermissionsExt;

use crate::{
    physics,
    support::{live::eventually, picture::*, screen::Screen, *},
};

/// In a 400 pixel window, a metre of the plane z = 0 is 200 pixels.
pub const VIEW: &str = "--camera 0,0,5 --look-at 0,0,0 --fov 22.62";

/// A red button on the left that hides a green panel on the right.
pub fn buttons() -> Oxf {
    let elements =
        [card("Button", "red").sized(0.5).at(-0.5, 0.0, 0.0), card("Panel", "lime").sized(0.5).at(0.5, 0.0, 0.0)];
    Oxf::new(elements).on("click", "Button", [act("toggleVisibility", "Panel")])
}

#[test]
fn a_click_runs_an_action_and_a_drag_orbits_instead() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    let player = screen.play(folder.write("s.oxf", buttons().text()), &format!("s.oxf {VIEW}"));
    let [button, panel] = [RED, GREEN].map(|colour| screen.sees("the cards", |picture| picture.patch_of(colour)));

    screen.drag(1, [60, 200], [140, 200]);
    let turned =
        screen.sees("the view to turn", |picture| picture.patch_of(RED).filter(|now| now.width() + 8 < button.width()));
    screen.click(screen.picture().patch_of(GREEN).unwrap().middle());
    assert_eq!(player.until("click Panel"), ["click Panel"]);

    screen.click(turned.middle());
    assert_eq!(player.until("toggleVisibility Panel"), ["click Button", "toggleVisibility Panel"]);
    screen.sees("the panel to go", |picture| picture.patch_of(GREEN).is_none().then_some(()));
    screen.click(turned.middle());
    player.until("toggleVisibility Panel");
    screen.key("f");
    screen.sees("the first view, with the panel back", |picture| {
        picture.patch_of(GREEN).filter(|now| now.middle() == panel.middle())
    });
    assert_eq!(player.errors(), "");
}

#[test]
fn the_view_pans_and_zooms_and_the_cursor_shows_what_can_be_clicked() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    let mut player = screen.play(folder.write("s.oxf", buttons().text()), &format!("s.oxf {VIEW}"));
    let button = screen.sees("the button", |picture| picture.patch_of(RED));
    screen.click([300, 200]);
    player.until("click Panel");
    let over_panel = screen.cursor();
    screen.xdotool("mousemove 100 200");
    let hand = eventually("the hand", || Some(screen.cursor()).filter(|cursor| *cursor != over_panel));
    screen.xdotool("mousemove 300 200");
    eventually("the arrow", || (screen.cursor() != hand).then_some(()));

    screen.drag(3, [200, 100], [230, 150]);
    screen.sees("the scene to follow the mouse", |picture| {
        picture
            .patch_of(RED)
            .filter(|now| now.left.abs_diff(button.left + 30) <= 1 && now.top.abs_diff(button.top + 50) <= 1)
    });
    screen.xdotool("click 5 click 5");
    screen.sees("the scene to recede", |picture| picture.patch_of(RED).filter(|now| now.width() < 85));
    screen.key("q");
    assert_eq!(player.exit_code(), Some(0));
}

#[test]
fn a_drop_replaces_the_scene_unless_it_is_broken() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    folder
        .write("s.oxf", buttons().text())
        .write("a [1] é.oxf", Oxf::new([card("Dropped", "blue").sized(300.0)]).text())
        .write("cut.oxf", "{ \"scene\": {");
    let player = screen.play(&folder, "s.oxf");
    assert_eq!(player.scene(), ["Button", "Panel"]);
    screen.sees("the first scene", |picture| picture.patch_of(RED));

    screen.drop_file(&folder.path("cut.oxf"));
    player.await_error("cut.oxf:1:13: error[cut-off]");
    let is_error_text = |colour| is_like(colour, [0xff, 0x8a, 0x80], 12);
    screen.sees("the error above the old scene", |picture| picture.patch(is_error_text).and(picture.patch_of(RED)));

    screen.drop_file(&folder.path("a [1] é.oxf"));
    assert_eq!(player.scene(), ["Dropped"]);
    let picture = screen.sees("the new scene, framed", |picture| {
        picture.patch_of(BLUE).filter(|card| (340..365).contains(&card.width())).map(|_| picture.clone())
    });
    assert!(picture.patch_of(RED).is_none() && picture.patch(is_error_text).is_none());
}

#[test]
fn an_address_opens_only_after_the_viewer_agrees() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    let address = "https://example.com/?a=$(b)&c";
    let scene = buttons().on("click", "Panel", [act("launchURL", "").with("url", address)]);
    folder.write("s.oxf", scene.text()).write("bin/xdg-open", "#!/bin/sh\nprintf '%s\\n' \"$@\" >>opened\n");
    std::fs::set_permissions(folder.path("bin/xdg-open"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let mut command = screen.command(&folder, &format!("s.oxf {VIEW}"));
    command.env("PATH", folder.path("bin"));
    let player = live::Live::start(command);
    let link = |picture: &Picture| {
        picture.patch(|colour| is_like(colour, [0x5a, 0xa9, 0xf0], 12)).filter(|_| picture.pixel(300, 200) != GREEN)
    };
    for agree in [false, true] {
        screen.sees("the panel", |picture| (picture.pixel(300, 200) == GREEN).then_some(()));
        screen.click([300, 200]);
        player.until("launchURL -");
        let link = screen.sees("the question", link);
        assert!(!folder.path("opened").exists());
        if agree {
            screen.xdotool(&format!("mousemove {} {} sleep 0.5 click 1", link.left + 25, link.bottom + 25))
        } else {
            screen.key("Escape")
        }
    }
    assert_eq!(
        eventually("the browser", || std::fs::read_to_string(folder.path("opened"))
            .ok()
            .filter(|text| text.ends_with('\n'))),
        format!("{address}\n")
    );
}

#[test]
fn a_script_plays_in_the_window_and_a_failure_ends_it() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    folder
        .write("s.oxf", buttons().text())
        .write("script", "wait 0.2\nray -0.5,0,1 0,0,-1\nexpect Panel hidden\nexpect Button hidden")
        .write("bad.oxf", "{");
    let mut player = screen.play(&folder, "s.oxf --script script");
    assert_eq!(player.until("toggleVisibility Panel"), ["click Button", "toggleVisibility Panel"]);
    player.await_error("script:4: error[expect]");
    assert_eq!([player.exit_code(), screen.play(&folder, "bad.oxf").exit_code()], [Some(1); 2]);
}

#[test]
fn a_body_is_dragged_without_turning_the_view_and_the_keys_pause_step_outline_and_reset() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    let elements =
        [card("Ball", "red").sized(0.5).at(-0.5, 0.0, 0.0), card("Mark", "blue").sized(0.2).at(0.0, -0.8, 0.0)];
    let scene = Oxf::new(elements)
        .with("data", json!({ "xode": { "xml": physics::rig(&physics::ball("Ball", [-0.5, 0.0, 0.0], "")) } }));
    let player = screen.play(folder.write("s.oxf", scene.text()), &format!("s.oxf {VIEW} --gravity 0,0,0"));
    let mark = screen.sees("the scene", |picture| picture.patch_of(RED).and(picture.patch_of(BLUE)));
    let ball_at = |[x, y]: [u32; 2]| {
        screen.sees("the ball", |picture| {
            picture.patch_of(RED).filter(|ball| ball.middle()[0].abs_diff(x) < 3 && ball.middle()[1].abs_diff(y) < 3)
        })
    };

    screen.xdotool("mousemove 100 200 mousedown 1 mousemove 300 200");
    assert_eq!(player.until("grab Ball"), ["grab Ball"]);
    ball_at([300, 200]);
    assert_eq!(screen.picture().patch_of(BLUE).unwrap().middle(), mark.middle());

    // While it is paused, the ball follows the mouse only step by step.
    screen.key("space");
    screen.xdotool("mousemove 100 200");
    screen.key("c");
    screen.sees("the collider", |picture| picture.patch_of([25, 255, 128]));
    ball_at([300, 200]);
    screen.key(&"period ".repeat(12));
    screen.sees("the ball a part of the way", |picture| {
        picture.patch_of(RED).filter(|ball| (150..280).contains(&ball.middle()[0]))
    });
    screen.xdotool("mouseup 1");
    player.until("release Ball");
    screen.key("r");
    ball_at([100, 200]);
}

#[test]
fn scenes_of_few_and_of_very_many_meshes_follow_each_other_with_their_shadows() {
    let (_busy, screen, folder) = (busy(), Screen::new(), Folder::new());
    let mut tiles = Gltf::square([0, 0, 255]);
    for index in 0..600 {
        let [x, y] = [index % 30, index / 30].map(|step| step as f32 * 0.02);
        tiles.add_quad([[x, y, 0.5], [x + 0.02, y, 0.5], [x + 0.02, y + 0.02, 0.5], [x, y + 0.02, 0.5]], 0);
    }
    let sun = light("DirectionalLight", json!({ "direction": xyz(1.0, 1.0, 2.0) }));
    let many = Oxf::new([showing("Tiles", "tiles.gltf"), sun]).ambient(0.0).with("shadows", json!({ "enabled": true }));
    folder.write("tiles.gltf", tiles.text()).write("many.oxf", many.text()).write("few.oxf", buttons().text());
    let mut command = screen.command(&folder, &format!("many.oxf {VIEW}"));
    // Only this way does the window change between direct and indirect draw calls, as it does on a real GPU.
    command.env("OXPLAY_GPU_PREPROCESSING", "1");
    let player = live::Live::start(command);

    for _ in 0..2 {
        screen.sees("the tiles and their shadow", |picture| {
            let tiles = picture.patch(|[red, _, blue]| red < 90 && blue > 150).filter(|patch| patch.count > 2000);
            tiles.and(picture.patch(|color| is_like(color, BLACK, 12)).filter(|shadow| shadow.count > 300))
        });
        screen.drop_file(&folder.path("few.oxf"));
        screen.sees("the cards", |picture| picture.patch_of(RED).and(picture.patch_of(GREEN)));
        screen.drop_file(&folder.path("many.oxf"));
    }
    assert_eq!(player.errors(), "");
}
