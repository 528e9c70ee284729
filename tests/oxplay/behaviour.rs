//! Every event and action, by the state that `oxplay run` prints.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::support::{picture::*, *};

const FAR: &str = "--camera 0,0,50";

fn run(scene: &Oxf, script: &str, options: &str) -> Ran {
    Folder::new().run(scene, script, options).clean()
}

/// A button, and a panel that its actions can work on.
fn button(actions: impl IntoIterator<Item = Value>) -> Oxf {
    Oxf::new([card("Button", "red"), card("Panel", "blue").at(2.0, 0.0, 0.0)]).on("click", "Button", actions)
}

#[test]
fn a_click_prints_its_event_and_then_its_actions_in_order() {
    let ran =
        run(&button([act("disableVisibility", "Panel"), act("toggleVisibility", "")]), "wait 0.5; click Button", "");
    assert_eq!(ran.happenings(), ["0.5 click Button", "0.5 disableVisibility Panel", "0.5 toggleVisibility Button"]);
    assert_eq!(ran.lines()[1], json!({ "t": 0.5, "event": "click", "node": "Button" }));
    assert_eq!(
        [&ran.node_at(0.0, "Panel")["visible"], &ran.node("Panel")["visible"], &ran.node("Button")["visible"]],
        [true, false, false]
    );
}

#[test]
fn a_click_rises_through_the_ancestors_to_the_scene() {
    let tree = element("Group", "Top")
        .with("children", vec![element("Group", "Middle").with("children", vec![card("Leaf", "red")])]);
    let mark = || [act("enableVisibility", "")];
    let scene = Oxf::new([tree]).on("click", "", mark()).on("click", "Top", mark()).on("click", "Leaf", mark());
    let ran = run(&scene, "ray 0,0,1 0,0,-1", "");
    assert_eq!(
        ran.happenings(),
        ["0 click Leaf", "0 enableVisibility Leaf", "0 enableVisibility Top", "0 enableVisibility Leaf"]
    );
}

#[test]
fn a_miss_runs_only_the_scenes_events() {
    let scene = button([act("disableAll", "")]).on(
        "click",
        "",
        [act("disableVisibility", "Panel"), act("toggleVisibility", "")],
    );
    assert_eq!(run(&scene, "ray 0,5,1 0,0,-1", "").happenings(), ["0 click -", "0 disableVisibility Panel"]);
}

#[test]
fn a_ray_hits_the_nearest_visible_triangle() {
    let folder = Folder::new();
    let mut triangle = Gltf::square(RED);
    triangle.0["accessors"][0]["count"] = 3.into();
    folder.write("triangle.gltf", triangle.text());
    let scene = Oxf::new([
        showing("Triangle", "triangle.gltf").at(0.0, 0.0, 1.0),
        card("Wall", "red"),
        card("Hidden", "red").at(0.0, 0.0, 2.0).with("visible", false),
    ]);
    // The lower right half of its box is the triangle, and from behind it is not drawn.
    let ran = folder
        .run(&scene, "ray 0.3,-0.3,5 0,0,-1; ray -0.3,0.3,5 0,0,-1; ray 0.3,-0.3,0.5 0,0,1; ray 0,0,-1 0,0,1", "")
        .clean();
    assert_eq!(ran.happenings(), ["0 click Triangle", "0.01 click Wall", "0.03 click Wall"]);
}

#[test]
fn rays_on_a_large_mesh_hit_the_same_before_and_after_it_is_indexed() {
    let mut comb = Gltf::square(RED);
    let teeth: Vec<f32> =
        (0..500).map(|tooth| tooth as f32).flat_map(|x| [x, 0.0, 0.0, x + 0.5, 0.0, 0.0, x, 1.0, 0.0]).collect();
    comb.primitive()["attributes"] = json!({ "POSITION": comb.floats("VEC3", &teeth) });
    let scene = Oxf::new([showing("Comb", "comb.gltf").sized(2.0).at(0.0, 0.0, -1.0)]);
    let script: String = (0..500).map(|tooth| format!("ray {tooth}.2,0.2,3 0,0,-1;")).collect();
    let hits = Folder::new().write("comb.gltf", comb.text()).run(&scene, &script, "").clean().happenings();
    assert_eq!(hits, (0..250).map(|hit| format!("{} click Comb", f64::from(hit * 2) / 100.0)).collect::<Vec<_>>());
}

#[test]
fn an_element_takes_no_click_while_hidden_and_takes_one_when_shown_again() {
    let scene = button([act("toggleVisibility", "Panel")]).on(
        "click",
        "Panel",
        [act("setScale", "Button").with("scale", xyz(2.0, 2.0, 2.0))],
    );
    let ran = run(&scene, "click Button; click Panel; ray 2,0,1 0,0,-1; click Button; ray 2,0,1 0,0,-1", "");
    let clicks: Vec<String> = ran.happenings().into_iter().filter(|line| line.contains("click")).collect();
    assert_eq!(clicks, ["0 click Button", "0.03 click Button", "0.04 click Panel"]);
}

#[test]
fn hiding_a_group_hides_its_children_and_keeps_their_own_state() {
    let group = element("Group", "Group")
        .with("children", vec![card("Shown", "red"), card("Hidden", "red").with("visible", false)]);
    let scene = Oxf::new([group, card("Switch", "red")]).on("click", "Switch", [act("Toggle", "Group")]);
    run(&scene, "click Switch; expect Shown hidden; click Switch; expect Shown visible; expect Hidden hidden", "");
}

#[test]
fn all_elements_can_be_shown_and_hidden() {
    let scene = Oxf::new([
        card("A", "red"),
        element("Group", "B").with("children", vec![card("C", "red").with("visible", false)]),
    ]);
    let scene = scene.on("click", "A", [act("disableAll", ""), act("enableAll", "").with("delay", 1)]);
    run(&scene, "click A; expect A hidden; expect B hidden; wait 1; expect A visible; expect C visible", "");
}

#[test]
fn poses_are_absolute_in_the_parents_space_wherever_the_vector_is_written() {
    let parent = element("Group", "Parent")
        .at(10.0, 0.0, 0.0)
        .sized(2.0)
        .with("children", vec![card("Child", "red").at(5.0, 5.0, 5.0)]);
    let vector = json!({ "x": 1, "z": 3 });
    for action in [
        act("setPosition", "").with("position", vector.clone()),
        act("setPosition", "").with("params", json!({ "position": vector })),
        act("Translate", "").with("params", vector.clone()),
    ] {
        run(
            &Oxf::new([parent.clone()]).on("click", "Child", [action]),
            "click Child; click Child; expect Child at 12,0,6",
            "",
        );
    }
    let actions = [
        act("Rotate", "Panel").with("params", xyz(0.0, FRAC_PI_2, 0.0)),
        act("setScale", "Panel").with("scale", json!({ "y": 3 })),
    ];
    let panel = run(&button(actions), "click Button", "").node("Panel");
    assert_near(&panel["rotation"], &[0.0, 0.5_f64.sqrt(), 0.0, 0.5_f64.sqrt()], 1e-6);
    assert_near(&panel["scale"], &[1.0, 3.0, 1.0], 1e-6);
}

#[test]
fn delay_and_time_spread_a_move_out() {
    let slide = act("setPosition", "Panel").with("position", xyz(6.0, 0.0, 0.0)).with("delay", 0.5).with("time", 2);
    let ran = run(&button([slide]), "click Button", "--for 3 --every 0.5");
    assert_eq!(ran.happenings(), ["0 click Button", "0.5 setPosition Panel"]);
    for (time, x) in [(0.5, 2.0), (1.0, 3.0), (2.0, 5.0), (2.5, 6.0), (3.0, 6.0)] {
        assert_near(&ran.node_at(time, "Panel")["position"], &[x, 0.0, 0.0], 1e-5);
    }
}

#[test]
fn a_timed_turn_may_be_a_whole_circle() {
    let ran = run(
        &button([act("setRotation", "Panel").with("rotation", xyz(0.0, TAU, 0.0)).with("time", 4)]),
        "click Button",
        "--for 1",
    );
    assert_near(&ran.node("Panel")["rotation"], &[0.0, 0.5_f64.sqrt(), 0.0, 0.5_f64.sqrt()], 1e-5);
}

#[test]
fn a_later_move_takes_over_from_where_the_last_one_got_to() {
    let slide = |x: f64| act("setPosition", "Panel").with("position", xyz(x, 0.0, 0.0)).with("time", 2);
    run(
        &button([slide(10.0), slide(0.0).with("delay", 1)]),
        "click Button; wait 1.99; expect Panel at 3,0,0; wait 5; expect Panel at 0,0,0",
        "",
    );
}

#[test]
fn a_fading_element_is_visible_until_it_has_gone_and_can_turn_back() {
    let scene = button([act("toggleVisibility", "Panel").with("time", 1)]);
    run(
        &scene,
        "click Button; wait 0.9; expect Panel visible; wait 0.1; expect Panel hidden; click Button; expect Panel visible",
        "",
    );
    run(&scene, "click Button; wait 0.5; click Button; wait 2; expect Panel visible", "");
}

#[test]
fn proximity_fires_once_a_crossing_also_for_a_hidden_element() {
    let zone = element("Group", "Zone").at(1.0, 0.0, 0.0).with("visible", false);
    let scene = Oxf::new([element("Group", "Parent").at(4.0, 0.0, 0.0).with("children", vec![zone])]);
    let scene = scene.on("proximityEnter 2", "Zone", []).on("proximityExit 3", "Zone", []);
    let ran = run(
        &scene,
        "viewer 5,0,2.5; viewer 5,0,1.9; viewer 5,0,1; wait 1; viewer 5,0,2.5; viewer 5,0,3.5; viewer 5,0,9; viewer 5,1,0",
        FAR,
    );
    assert_eq!(ran.happenings(), ["0.01 proximityEnter Zone", "1.04 proximityExit Zone", "1.06 proximityEnter Zone"]);
}

#[test]
fn starting_inside_enters_and_the_scenes_distance_is_to_the_origin() {
    let scene = Oxf::new([card("A", "red").at(9.0, 0.0, 0.0)]).on("proximityEnter 2", "", [act("Disable", "A")]).on(
        "proximityExit 1",
        "",
        [act("Enable", "A")],
    );
    assert_eq!(run(&scene, "wait 1", "--camera 0,0,1.5").happenings(), ["0 proximityEnter -", "0 disableVisibility A"]);
}

#[test]
fn an_element_that_moves_to_the_viewer_comes_near_too() {
    let scene =
        button([act("setPosition", "Panel").with("position", xyz(0.0, 0.0, 50.0))]).on("proximityEnter 1", "Panel", []);
    assert_eq!(run(&scene, "click Button", FAR).happenings()[2], "0.01 proximityEnter Panel");
}

#[test]
fn load_runs_before_the_first_state() {
    let ran = run(
        &button([]).on("load", "", [act("disableVisibility", "Panel")]).on(
            "load",
            "Button",
            [act("toggleVisibility", "")],
        ),
        "",
        "",
    );
    assert_eq!(
        ran.happenings(),
        ["0 load -", "0 disableVisibility Panel", "0 load Button", "0 toggleVisibility Button"]
    );
    assert_eq!((ran.lines().len(), &ran.node_at(0.0, "Panel")["visible"]), (5, &json!(false)));
}

/// A square that slides 4 m right in a second, or 4 m up in two.
fn slider(folder: &Folder, play: Value) -> Oxf {
    let model = Gltf::square(RED).animated("Right", 0, "translation", 1.0, [&[0.0; 3], &[4.0, 0.0, 0.0]]);
    folder.write("slider.gltf", model.animated("Up", 0, "translation", 2.0, [&[0.0; 3], &[0.0, 4.0, 0.0]]).text());
    let elements = [
        showing("Slider", "slider.gltf"),
        showing("Twin", "slider.gltf").at(0.0, -9.0, 0.0),
        card("Play", "red").at(9.0, 9.0, 0.0),
        card("Stop", "red").at(9.0, 7.0, 0.0),
    ];
    Oxf::new(elements).on("click", "Play", [play]).on("click", "Stop", [act("stopAnimation", "Slider")])
}

#[test]
fn an_animation_plays_once_on_its_own_element_holds_and_finishes() {
    let folder = Folder::new();
    let scene = slider(&folder, act("playAnimation", "Slider")).on("finish", "Slider", [act("Disable", "Stop")]);
    let script = "click Play; expect Slider playing; expect Twin paused; wait 1.97; expect Slider paused; ray 4,0,1 0,0,-1; ray 0,-9,1 0,0,-1";
    let ran = folder.run(&scene, script, "").clean();
    assert_eq!(
        ran.happenings()[2..],
        ["1 finish Slider", "1 disableVisibility Stop", "2.01 click Slider", "2.02 click Twin"]
    );
}

#[test]
fn a_clip_is_chosen_by_name_or_number_and_may_loop_until_stopped() {
    let folder = Folder::new();
    for choice in [json!("Up"), json!(1), json!("*")] {
        let scene = slider(&folder, act("playAnimation", "Slider").with("animation", choice).with("loop", true));
        let ran = folder.run(&scene, "click Play; wait 4.99; ray 0,2,1 0,0,-1; expect Slider playing; click Stop; expect Slider paused; ray 0,0,1 0,0,-1", "").clean();
        assert_eq!(
            ran.happenings()[2..],
            ["5 click Slider", "5.02 click Stop", "5.02 stopAnimation Slider", "5.04 click Slider"]
        );
    }
}

#[test]
fn reset_puts_everything_back_and_forgets_what_was_pending() {
    let folder = Folder::new();
    let changes = [
        act("setPosition", "Twin").with("position", xyz(1.0, 1.0, 1.0)).with("time", 5),
        act("setScale", "Stop").with("scale", xyz(3.0, 3.0, 3.0)),
        act("disableVisibility", "Stop").with("time", 3),
        act("disableAll", "").with("delay", 2),
        act("resetScene", "").with("delay", 0.5),
    ];
    let scene = slider(&folder, act("playAnimation", "Slider"))
        .on("click", "Play", changes)
        .on("proximityEnter 99", "", [])
        .on("load", "", []);
    let ran = folder.run(&scene, "click Play; wait 3.99; ray 0,0,1 0,0,-1", FAR).clean();
    let lines = ran.lines();
    assert_eq!(lines.last().unwrap()["nodes"], lines[2]["nodes"]);
    assert!(
        ran.happenings().ends_with(
            &["0.5 resetScene -", "0.51 load -", "0.51 proximityEnter -", "4 click Slider"].map(String::from)
        ),
        "{:?}",
        ran.happenings()
    );
}

#[test]
fn a_scene_that_resets_itself_on_loading_still_advances() {
    assert_eq!(run(&button([]).on("load", "", [act("resetScene", "")]), "wait 0.05", "").happenings().len(), 12);
}

#[test]
fn an_address_is_reported_as_the_viewer_would_see_it_and_not_opened() {
    let ran = run(&button([act("launchURL", "").with("url", "https://bücher.example/a b")]), "click Button", "");
    assert_eq!(
        ran.lines()[2],
        json!({ "t": 0.0, "action": "launchURL", "node": null, "url": "https://xn--bcher-kva.example/a%20b" })
    );
}

#[test]
fn entering_resets_the_scene_once_for_each_entry() {
    let scene = Oxf::new([card("Gate", "red")]).on("proximityEnter 1", "Gate", [act("resetScene", "")]);
    let ran = Folder::new().run(&scene, &"viewer 0,0,5; viewer 0,0,0.5; wait 0.2;".repeat(2), "").clean();
    assert_eq!(ran.happenings().iter().filter(|line| line.contains("resetScene")).count(), 2);
}
