//! The headset, against Monado. Every wait is for a line of the trace, or for a picture.

use crate::support::{
    headset::{
        Device::{self, Head, Left, Right},
        Headset, with_headset,
    },
    live::{Live, eventually},
    picture::*,
    *,
};

/// With the head at the room's origin, this makes the room's coordinates the scene's.
const AT_ORIGIN: &str = "--camera 0,1.6,0 --look-at 0,1.6,-1";

fn start(headset: &Headset, folder: &Folder, arguments: &str) -> Live {
    let mut command = headset.screen.command(folder, &format!("--xr {arguments}"));
    if !arguments.contains("--size") {
        command.env_remove("DISPLAY");
    }
    Live::start(command)
}

/// Plays a scene, and waits until the viewer is in it with both hands. Gives the line that says where.
fn enter(headset: &Headset, folder: &Folder, scene: &Oxf, options: &str) -> (Live, Value) {
    let player = start(headset, folder.write("s.oxf", scene.text()), &format!("s.oxf {options}"));
    let (mut placed, mut hands) = (Value::Null, 0);
    while placed.is_null() || hands < 2 {
        let line = player.line();
        hands += usize::from(line["xr"] == "handFound");
        if line["xr"] == "placed" {
            placed = line;
        }
    }
    (player, placed)
}

/// Pulls the trigger and lets it go. Gives the events and actions that came of it.
fn click(headset: &mut Headset, player: &Live, hand: Device) -> Vec<String> {
    headset.trigger(hand, true);
    player.xr("select");
    headset.trigger(hand, false);
    player.until("xr selectEnd").into_iter().filter(|line| !line.starts_with("xr ")).collect()
}

/// Waits for a panel that says something, and gives its rows.
fn panel(player: &Live, words: &str) -> Vec<Value> {
    std::iter::repeat_with(|| player.xr("panel")["rows"].take())
        .find(|rows| rows.to_string().contains(words))
        .unwrap()
        .as_array()
        .unwrap()
        .clone()
}

/// Presses a button on the panel. The room's coordinates must be the scene's.
fn press(headset: &mut Headset, rows: &[Value], text: &str) {
    let row = rows.iter().find(|row| row["text"].as_str().unwrap().starts_with(text)).unwrap();
    headset.aim(Right, serde_json::from_value(row["position"].clone()).unwrap()).trigger(Right, true);
}

fn choose(headset: &mut Headset, player: &Live, text: &str) {
    headset.menu(Left, true);
    let rows = panel(player, "Recentre");
    press(headset.menu(Left, false), &rows, text);
}

/// The left and the right eye's picture, once `look` finds what it wants in both.
fn eyes<T>(headset: &Headset, what: &str, look: impl Fn(&Picture) -> Option<T>) -> [T; 2] {
    eventually(what, || {
        let both = headset.screen.eyes();
        let half = |side: u32| {
            Picture(
                image::imageops::crop_imm(&both.0, side * both.0.width() / 2, 0, both.0.width() / 2, both.0.height())
                    .to_image(),
            )
        };
        Some([look(&half(0))?, look(&half(1))?])
    })
}

fn button() -> Oxf {
    Oxf::new([card("Button", "red").sized(0.5).at(0.0, 1.5, -2.0), card("Panel", "lime").at(1.5, 1.5, -2.0)]).on(
        "click",
        "Button",
        [act("toggleVisibility", "Panel")],
    )
}

#[test]
fn both_eyes_see_the_lit_scene_and_near_things_shift_most() {
    with_headset(|headset| {
        let folder = Folder::new();
        folder.write("wall.gltf", Gltf::square(WHITE).text());
        let far = showing("Far", "wall.gltf").sized(6.0).at(0.0, 8.0, -30.0);
        let scene = Oxf::new([card("Near", "red").sized(0.1).at(0.0, 1.6, -0.5), far])
            .with("environment", json!({ "ambientLight": { "color": "#00f" } }));
        let (player, _) = enter(headset, &folder, &scene, &format!("{AT_ORIGIN} --passthrough"));
        let [left, right] = eyes(headset, "both cards", |eye| {
            Some([eye.patch_of(RED)?, eye.patch_of(BLUE)?].map(|patch| patch.middle()[0] as i32))
        });
        // The left eye sees the near card to the right of the far one, and the right eye to its left.
        assert!(left[0] - left[1] > 5 && right[0] - right[1] < -5, "{left:?} {right:?}");
        assert!(
            player.errors().lines().all(|line| line.contains("--passthrough has no effect")),
            "{}",
            player.errors()
        );
    });
}

#[test]
fn a_lamp_with_a_short_range_and_glass_are_drawn_in_both_eyes() {
    with_headset(|headset| {
        let mut glass = Gltf::square(WHITE);
        glass.material()["pbrMetallicRoughness"]["roughnessFactor"] = 0.into();
        glass.material()["extensions"] = json!({ "KHR_materials_transmission": { "transmissionFactor": 1 } });
        let mut veil = Gltf::square(WHITE);
        veil.material()["pbrMetallicRoughness"]["baseColorFactor"][3] = 0.05.into();
        veil.material()["alphaMode"] = "BLEND".into();
        let folder = Folder::new();
        folder
            .write("wall.gltf", Gltf::square(WHITE).text())
            .write("glass.gltf", glass.text())
            .write("veil.gltf", veil.text());

        let pane = |name: &str, z| showing(name, &format!("{name}.gltf")).sized(3.0).at(0.0, 1.6, z);
        let lamp = light("PointLight", json!({ "color": "#f00", "distance": 2, "position": xyz(0.0, 1.6, -3.4) }));
        let scene = Oxf::new([pane("wall", -4.0), pane("veil", -3.0), pane("glass", -2.0), lamp]).ambient(0.0);
        let (player, _) = enter(headset, &folder, &scene, AT_ORIGIN);
        eyes(headset, "the lamp's light", |eye| eye.patch_of(RED).filter(|lit| lit.count > 200));
        assert_eq!(player.errors(), "");
    });
}

#[test]
fn the_trigger_clicks_what_the_ray_is_on_and_a_miss_does_nothing() {
    with_headset(|headset| {
        let folder = Folder::new();
        let (player, _) = enter(headset, &folder, &button(), AT_ORIGIN);
        headset.aim(Right, [-1.0, 1.5, -2.0]);
        assert_eq!(click(headset, &player, Right), [""; 0]);
        for (hand, side) in [(Right, "right"), (Left, "left")] {
            headset.aim(hand, [0.0, 1.5, -2.0]);
            let hover = player.xr("hover");
            assert_eq!(
                [&hover["hand"], &hover["node"], &hover["ticked"]],
                [&json!(side), &json!("Button"), &json!(true)]
            );
            assert_eq!(click(headset, &player, hand), ["click Button", "toggleVisibility Panel"]);
        }
        eyes(headset, "the rays", |eye| eye.patch_of([89, 168, 240]).filter(|rays| rays.count > 100));
        assert_eq!(player.errors(), "");
    });
}

#[test]
fn a_controller_hovers_selects_in_a_graph_and_jumps_to_a_camera() {
    with_headset(|headset| {
        let folder = Folder::new();
        folder.write("m.gltf", Gltf::counting_cabinet().text());
        let far = element("Camera", "Far")
            .at(10.0, 1.6, 0.0)
            .transformed("rotation", xyz(0.3, std::f64::consts::FRAC_PI_2, 0.0));
        let scene = Oxf::new([
            element("Camera", "Start").at(0.0, 1.6, 0.0),
            showing("Cabinet", "m.gltf").at(0.0, 1.5, -2.0),
            far,
        ])
        .variables(json!({ "seen": 0 }))
        .on_event(json!({ "type": "hoverEnter", "node": "Left" }), "Cabinet", [set("seen", "seen + 1")])
        .on_event(
            json!({ "type": "custom", "event": "counted", "if": "seen == 1" }),
            "",
            [act("setCamera", "Far").with("time", 9)],
        );
        let (player, placed) = enter(headset, &folder, &scene, "");
        assert_near(&placed["head"], &[0.0, 1.6, 0.0], 1e-3);

        headset.aim(Right, [-0.5, 1.5, -2.0]);
        player.until("hoverEnter Cabinet");
        headset.trigger(Right, true);
        let placed = player.xr("placed");
        assert_near(&placed["head"], &[10.0, 1.6, 0.0], 1e-3);
        assert_near(&placed["facing"], &[-1.0, 0.0, 0.0], 1e-3);
        assert_eq!(player.errors(), "");
    });
}

#[test]
fn the_viewer_starts_where_asked_and_walking_fires_each_proximity_event_once() {
    with_headset(|headset| {
        headset.place(Head, [1.0, 1.7, 1.0]).aim(Head, [0.0, 1.7, 1.0]);
        let scene = Oxf::new([card("Zone", "red").at(13.0, 1.7, 5.0)])
            .on("proximityEnter 1.5", "Zone", [])
            .on("proximityExit 1.5", "Zone", [])
            .on("proximityEnter 3", "", []);
        let folder = Folder::new();
        let (player, placed) = enter(headset, &folder, &scene, "--camera 10,1,5 --look-at 20,0,5");
        assert_near(&placed["head"], &[10.0, 1.7, 5.0], 0.01);
        assert_near(&placed["facing"], &[1.0, 0.0, 0.0], 0.01);
        headset.place(Head, [-1.0, 1.7, 1.0]);
        assert_eq!(player.until("proximityEnter Zone").iter().filter(|line| line.starts_with("proximity")).count(), 1);
        assert_eq!(click(headset.place(Head, [-1.5, 1.7, 1.0]), &player, Right), [""; 0]);
        headset.place(Head, [1.0, 1.7, 1.0]);
        assert_eq!(player.until("proximityExit Zone"), ["proximityExit Zone"]);
        assert_eq!(click(headset, &player, Right), [""; 0]);
    });
}

#[test]
fn the_stick_teleports_along_its_arc_and_turns_about_the_head() {
    with_headset(|headset| {
        let platform = card("Platform", "red")
            .sized(12.0)
            .at(0.0, 0.5, -7.0)
            .transformed("rotation", xyz(-std::f64::consts::FRAC_PI_2, 0.0, 0.0));
        let folder = Folder::new();
        let (player, _) = enter(headset, &folder, &Oxf::new([platform]), AT_ORIGIN);
        headset.aim(Right, [0.2, 1.3, -9.0]).stick(Right, [0.0, 1.0]);
        assert_eq!(player.xr("aiming")["canLand"], true);
        eyes(headset, "the arc", |eye| eye.patch_of([89, 217, 166]));
        headset.stick(Right, [0.0, 0.0]);
        // Thrown level at 9 m/s, it drops the 0.8 m to the platform in 0.404 s.
        let landed = player.xr("teleport");
        assert_near(&landed["head"], &[0.2, 2.1, -0.3 - 9.0 * 0.404], 0.15);
        headset.stick(Left, [1.0, 0.0]);
        let turned = player.xr("snapTurn");
        assert_eq!(turned["head"], landed["head"]);
        assert_near(&turned["facing"], &[0.5, 0.0, -0.866], 0.01);
    });
}

#[test]
fn the_grip_carries_a_body_and_a_controller_that_goes_away_drops_it() {
    with_headset(|headset| {
        let body = "<body name='Ball' gravitymode='0'><transform><position x='0.2' y='1.3' z='-1.3'/></transform><geom><sphere radius='0.1'/></geom></body>";
        let elements =
            [card("Ball", "red").sized(0.2).at(0.2, 1.3, -1.3), element("Group", "Goal").at(-0.8, 2.0, -1.3)];
        let goal = "<geom name='Goal'><transform><position x='-1.8' y='1.3' z='-1.3'/></transform><sphere radius='0.3'/></geom>";
        let scene = Oxf::new(elements).with("data", json!({ "xode": { "xml": format!("<xode version='1.0r23'><world><space>{body}{goal}</space></world></xode>") } }));
        let folder = Folder::new();
        let (player, _) = enter(headset, &folder, &scene, AT_ORIGIN);
        headset.aim(Right, [0.2, 1.3, -1.3]);
        assert_eq!(player.xr("hover")["node"], "Ball");
        headset.squeeze(Right, true);
        player.until("grab Ball");
        headset.place(Right, [-1.6, 1.3, -0.3]);
        player.until("collision Goal");
        headset.switch(Right, false);
        assert!(player.until("release Ball").contains(&"xr handLost".to_owned()));
        headset.squeeze(Right, false).switch(Right, true);
        assert_eq!(player.xr("handFound")["hand"], "right");
    });
}

#[test]
fn with_no_camera_the_viewer_stands_before_the_scene_and_may_sit_and_glide() {
    with_headset(|headset| {
        headset.place(Head, [0.0, 1.1, 0.0]);
        let scene = Oxf::new([card("A", "red").at(5.0, 1.0, -3.0)]).on("proximityEnter 1.2", "A", []);
        let folder = Folder::new();
        let (player, placed) = enter(headset, &folder, &scene, "--seated --smooth");
        assert_near(&placed["head"], &[5.0, 1.6, -1.0], 0.01);
        headset.stick(Left, [0.0, 0.6]);
        player.until("proximityEnter A");
    });
}

#[test]
fn the_menu_recentres_makes_a_tabletop_and_exits() {
    with_headset(|headset| {
        let folder = Folder::new();
        let scene = Oxf::new([card("Tower", "red").sized(800.0).at(0.0, 400.0, 900.0)]);
        let (player, _) = enter(headset, &folder, &scene, AT_ORIGIN);
        choose(headset.place(Head, [0.3, 1.6, 0.0]), &player, "Recentre");
        assert_near(&player.xr("placed")["head"], &[0.0, 1.6, 0.0], 0.01);
        drop(player);

        let (player, _) = enter(headset.trigger(Right, false).place(Head, [0.0, 1.6, 0.0]), &folder, &scene, AT_ORIGIN);
        choose(headset, &player, "Tabletop");
        assert_near(&json!([player.xr("placed")["scale"]]), &[1000.0], 0.1);
        eyes(headset, "the tower", |eye| eye.patch_of(RED).filter(|tower| tower.count > 5000));
        drop(player);

        let (mut player, _) = enter(headset.trigger(Right, false), &folder, &scene, AT_ORIGIN);
        choose(headset, &player, "Exit");
        assert_eq!(player.exit_code(), Some(0));
        player.await_error("the headset's session has ended");
    });
}

#[test]
fn a_drop_on_the_mirror_swaps_the_scene_and_errors_and_questions_appear_inside() {
    with_headset(|headset| {
        let folder = Folder::new();
        let link = Oxf::new([card("Link", "blue").at(0.0, 1.5, -2.0)]).on(
            "click",
            "Link",
            [act("launchURL", "").with("url", "https://example.com/")],
        );
        folder.write("cut.oxf", "{").write("link.oxf", link.text());
        let (player, _) = enter(headset, &folder, &button(), &format!("{AT_ORIGIN} --size 160x90"));
        headset.screen.sees("the mirror", |picture| picture.patch_of(RED));

        headset.screen.drop_file(&folder.path("cut.oxf"));
        let rows = panel(&player, "the file is cut off");
        eyes(headset, "the error's button", |eye| eye.patch_of([38, 104, 178]).filter(|button| button.count > 200));
        press(headset, &rows, "Dismiss");
        panel(&player, "[]");

        headset.trigger(Right, false).screen.drop_file(&folder.path("link.oxf"));
        panel(&player, "Opening link");
        assert!(!player.until("xr placed").contains(&"xr unfocused".to_owned()));
        headset.aim(Right, [0.0, 1.5, -2.0]).trigger(Right, true);
        let rows = panel(&player, "https://example.com/");
        headset.trigger(Right, false);
        player.xr("selectEnd");
        press(headset, &rows, "Cancel");
        panel(&player, "[]");
    });
}

#[test]
fn focus_is_lost_to_another_program_and_regained() {
    with_headset(|headset| {
        let folder = Folder::new();
        let (player, _) = enter(headset, &folder, &button(), AT_ORIGIN);
        let (other, _) = enter(headset, &folder, &button(), AT_ORIGIN);
        player.xr("unfocused");
        drop(other);
        player.xr("focused");
        headset.aim(Right, [0.0, 1.5, -2.0]);
        player.xr("hover");
        assert_eq!(click(headset, &player, Right), ["click Button", "toggleVisibility Panel"]);
    });
}

#[test]
fn a_runtime_that_dies_ends_the_player_with_a_message() {
    with_headset(|headset| {
        let folder = Folder::new();
        let (mut player, _) = enter(headset, &folder, &button(), AT_ORIGIN);
        headset.kill_runtime();
        assert_eq!(player.exit_code(), Some(1));
        player.await_error("the OpenXR runtime has gone");
        assert!(!player.errors().contains("panicked"), "{}", player.errors());

        let asleep = folder.oxplay("--xr s.oxf");
        assert!(
            asleep.code == 1 && asleep.err.lines().count() == 1 && asleep.err.contains("run monado-service"),
            "{}",
            asleep.err
        );
    });
}

#[test]
fn with_no_runtime_there_is_one_line_of_advice_and_then_the_window() {
    let (_busy, screen, folder) = (busy(), screen::Screen::new(), Folder::new());
    let mut command = screen.command(folder.write("s.oxf", button().text()), "--xr s.oxf");
    command.env("XR_RUNTIME_JSON", folder.path("none.json"));
    let player = Live::start(command);
    screen.sees("the scene in a window", |picture| picture.patch_of(RED));
    assert!(
        player.errors().lines().count() == 1 && player.errors().contains("no OpenXR runtime is active"),
        "{}",
        player.errors()
    );
}

#[test]
fn with_no_loader_the_package_is_named() {
    let folder = Folder::new();
    folder.write("lib/libopenxr_loader.so", "").write("lib/libopenxr_loader.so.1", "");
    let ran = Ran::from(folder.command("--xr").env("LD_LIBRARY_PATH", folder.path("lib")).output().unwrap());
    assert!(ran.code == 1 && ran.err.lines().count() == 1 && ran.err.contains("libopenxr-loader1"), "{}", ran.err);
}

#[test]
fn a_bare_hand_clicks_by_pinching() {
    with_headset(|headset| {
        let wall = Oxf::new([card("Wall", "red").sized(200.0).at(0.0, 1.5, -3.0)]).on("click", "Wall", []);
        let folder = Folder::new();
        let (player, _) = enter(headset, &folder, &wall, AT_ORIGIN);
        headset
            .place(Right, [0.2, 1.4, -0.5])
            .aim(Right, [0.2, 1.4, -9.0])
            .switch(Right, false)
            .fingers(Right, [0.0; 5]);
        assert_eq!(player.xr("handFound")["bare"], true);
        headset.fingers(Right, [0.0, 0.0, 0.0, 0.7, 0.7]);
        player.until("click Wall");
    });
}

#[test]
fn smooth_movement_climbs_a_step_and_stops_at_a_wall() {
    with_headset(|headset| {
        let folder = Folder::new();
        folder.write("square.gltf", Gltf::square(WHITE).text());
        let level = xyz(-std::f64::consts::FRAC_PI_2, 0.0, 0.0);
        let step = showing("Step", "square.gltf").sized(3.0).at(0.0, 0.25, -2.0).transformed("rotation", level);
        let wall = showing("Wall", "square.gltf").sized(4.0).at(0.0, 1.8, -2.0);
        let scene = Oxf::new([step, wall]).on("proximityEnter 0.5", "Wall", []);
        let (player, _) =
            enter(headset.place(Head, [0.0, 1.6, 0.0]), &folder, &scene, &format!("{AT_ORIGIN} --smooth"));
        headset.stick(Left, [0.0, 1.0]);
        player.until("proximityEnter Wall");
        std::thread::sleep(std::time::Duration::from_secs(2));
        headset.stick(Left, [0.0, 0.0]);
        assert_near(&player.xr("glided")["head"], &[0.0, 1.85, -1.744], 0.02);
    });
}
