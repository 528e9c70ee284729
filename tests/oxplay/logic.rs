//! Variables, conditions and the events that go with them, as `run` plays them.

use crate::support::*;

fn text(name: &str, text: &str) -> Value {
    label(name, json!({ "text": text }))
}

fn counter() -> Oxf {
    Oxf::new([card("Button", "red"), text("Score", "{score} of {total}"), card("Prize", "lime").with("visible", false)])
        .variables(json!({ "score": 0, "name": "Ada", "done": false }))
        .on("click", "Button", [set("score", "score + 1")])
}

fn last_variables(ran: &Ran) -> Value {
    ran.lines().last().unwrap()["variables"].clone()
}

#[test]
fn a_label_follows_a_variable_and_a_reset_restores_both() {
    let script = r#"expect Score text "0 of {total}"; click Button; click Button; expect variable score 2
        expect Score text "2 of {total}"; reset; expect variable score 0; expect Score text "0 of {total}"; click Button"#;
    let ran = Folder::new().run(&counter(), script, "").clean();

    let wanted = json!([{ "name": "score", "value": 1 }, { "name": "name", "value": "Ada" }, { "name": "done", "value": false }]);
    assert_eq!(last_variables(&ran), wanted);
    assert_eq!(ran.node("Score")["text"], "1 of {total}");
    assert!(ran.out.contains(r#""action":"setVariable","node":null,"variable":"score","value":2}"#), "{}", ran.out);
}

#[test]
fn a_wrong_text_or_value_fails_with_its_line() {
    for (script, words) in [
        (
            "wait 1; expect variable score 1",
            "script:2: error[expect]: expected the variable \"score\" to be 1, but it is 0",
        ),
        ("expect variable name true", "to be true, but it is \"Ada\""),
        ("expect variable scroe 0", "did you mean \"score\"?"),
        ("expect Score text \"1\"", "but it shows \"0 of {total}\""),
    ] {
        let ran = Folder::new().run(&counter(), script, "");
        assert!(ran.code == 1 && ran.err.contains(words), "{script}: {}", ran.err);
    }
}

#[test]
fn an_events_condition_is_read_once_and_an_actions_when_its_turn_comes() {
    let actions = [
        set("done", "true"),
        set("name", "'first'").with("if", "done"),
        set("name", "'never'").with("if", "!done"),
        act("enableVisibility", "Prize").with("if", "score == 1").with("delay", 1),
    ];
    let scene = counter().on_event(json!({ "type": "click", "if": "!done" }), "Score", actions);

    let script =
        r#"click Score; expect variable name "first"; click Score; click Button; wait 1; expect Prize visible"#;
    let happenings = Folder::new().run(&scene, script, "").clean().happenings();
    assert_eq!(happenings[..4], ["0 click Score", "0 setVariable -", "0 setVariable -", "0.02 click Score"]);
    assert_eq!(happenings[4], "0.03 click Button");
    Folder::new().run(&scene, "click Score; wait 2; expect Prize hidden", "").clean();
}

#[test]
fn a_change_event_runs_after_the_actions_that_caused_it_and_only_for_a_new_value() {
    let scene = counter()
        .on("click", "Score", [set("score", "3"), act("setText", "Score").with("text", "{name} has {score}")])
        .on_event(
            json!({ "type": "change", "variable": "score", "if": "score >= 3" }),
            "Prize",
            [act("toggleVisibility", "")],
        );

    let script = r#"click Score; click Score; expect Prize visible; click Button; expect Score text "Ada has 4""#;
    let happenings = Folder::new().run(&scene, script, "").clean().happenings();
    let first = ["0 click Score", "0 setVariable -", "0 setText Score", "0 change Prize", "0 toggleVisibility Prize"];
    assert_eq!(happenings[..5], first);
    assert_eq!(happenings[8], "0.03 click Button");
}

#[test]
fn change_events_that_set_off_each_other_end_with_a_message() {
    let change = json!({ "type": "change", "variable": "score" });
    let endless = counter().on_event(change.clone(), "", [set("score", "score + 1")]);
    let ran = Folder::new().run(&endless, "click Button; wait 1; expect variable score 101", "").ok();
    assert!(ran.err.contains("warning[limit]: change events") && ran.err.contains("\"score\""), "{}", ran.err);

    let doubling = endless.on_event(change, "", [set("score", "score + 1")]);
    let ran = Folder::new().run(&doubling, "click Button; wait 1", "").ok();
    assert!(ran.err.contains("warning[limit]"), "{}", ran.err);
    assert!(ran.happenings().iter().all(|happening| happening.starts_with("0 ")));
}

#[test]
fn text_from_a_variable_stays_text() {
    let hostile = "{score} \u{1b}[2J\u{202e}\"},{\"t\":9";
    let scene = counter().variables(json!({ "score": 0, "name": hostile })).on(
        "click",
        "Score",
        [act("setText", "").with("text", "<{name}>"), set("name", "name + '!'")],
    );
    let ran = Folder::new().run(&scene, "click Score", "").clean();
    assert!(!ran.out.contains(['\u{1b}', '\u{202e}']));
    assert_eq!(ran.node("Score")["text"], format!("<{hostile}!>"));
}

#[test]
fn random_numbers_repeat_from_run_to_run_and_infinity_is_a_string() {
    let scene = counter().variables(json!({ "score": 0, "dice": 0, "odds": 0 }));
    let scene = scene.on("click", "Score", [set("dice", "random()"), set("odds", "-1 / score")]);
    let [first, second] = [(); 2].map(|()| Folder::new().run(&scene, "click Score", "").clean());
    assert_eq!(first.out, second.out);

    let variables = last_variables(&first);
    assert!((0.001..1.0).contains(&variables[1]["value"].as_f64().unwrap()));
    assert_eq!(variables[2]["value"], "-Infinity");
}

#[test]
fn a_timer_fires_at_each_multiple_and_starts_again_at_a_reset() {
    let scene = counter().on_event(json!({ "type": "timer", "every": 0.3 }), "", [set("score", "score + 1")]);
    let happenings =
        Folder::new().run(&scene, "wait 1; reset; wait 0.5; expect variable score 1", "").clean().happenings();
    let timers: Vec<&String> = happenings.iter().filter(|happening| happening.contains("timer")).collect();
    assert_eq!(timers, ["0.3 timer -", "0.6 timer -", "0.9 timer -", "1.3 timer -"]);
}

#[test]
fn a_key_runs_only_its_own_events() {
    let scene = counter().on_event(json!({ "type": "key", "key": "A" }), "", [set("score", "score + 1")]).on_event(
        json!({ "type": "key", "key": "ArrowRight" }),
        "Prize",
        [act("toggleVisibility", "")],
    );
    let ran = Folder::new()
        .run(&scene, "key a; key b; key A; key Right; expect variable score 2; expect Prize visible", "")
        .clean();
    assert!(ran.out.contains(r#""event":"key","node":"Prize","key":"ArrowRight""#), "{}", ran.out);
}

#[test]
fn hovering_counts_a_group_as_one_and_leaves_what_is_hidden() {
    let group = element("Group", "Menu").with("children", vec![card("A", "red"), card("B", "red")]);
    let scene = Oxf::new([group, card("C", "red")])
        .on("hoverEnter", "Menu", [])
        .on("hoverExit", "Menu", [])
        .on("hoverEnter", "", [act("setOpacity", "").with("opacity", 0.5)])
        .on("click", "C", [act("disableVisibility", "Menu")]);

    let script = "hover A; hover B; hover C; hover; hover A; click C; wait 0.1";
    let lines = Folder::new().run(&scene, script, "").clean().lines();
    let happenings: Vec<String> = lines.iter().filter_map(happening).collect();
    let wanted = "hoverEnter Menu, hoverEnter A, setOpacity A, hoverEnter B, setOpacity B, hoverExit Menu, hoverEnter C, \
        setOpacity C, hoverEnter Menu, hoverEnter A, setOpacity A, click C, disableVisibility Menu, hoverExit Menu";
    assert_eq!(happenings.join(", "), wanted);
}

#[test]
fn events_and_actions_can_name_a_part_of_a_model() {
    let lift = act("setPosition", "").with("node", "Right").with("position", xyz(0.0, 1.0, 0.0)).with("relative", true);
    let scene =
        Oxf::new([showing("Cabinet", "c.gltf").at(0.0, 0.0, -1.0), showing("Twin", "c.gltf").at(5.0, 0.0, 0.0)])
            .on_event(json!({ "type": "click", "node": "Left" }), "Cabinet", [lift])
            .on_event(
                json!({ "type": "hoverEnter", "node": "Right" }),
                "Cabinet",
                [act("disableVisibility", "").with("node", "Left")],
            )
            .on_event(json!({ "type": "proximityEnter", "node": "Right", "distance": 0.2 }), "Cabinet", []);

    let script = "ray 0.5,0,5 0,0,-1; click Cabinet; expect Cabinet/Right at 0.5,0,-1
        ray -0.5,0,5 0,0,-1; expect Cabinet/Right at 0.5,1,-1; expect Twin/Right at 5.5,0,0
        hover Cabinet/Left; expect Left visible; hover Cabinet/Knob; expect Left hidden; expect Cabinet visible
        viewer 0,0,-1; viewer 0.5,1,-1; reset; hover; expect Cabinet/Right at 0.5,0,-1";
    let folder = Folder::new();
    let lines = folder.write("c.gltf", Gltf::cabinet().text()).run(&scene, script, "").clean().lines();

    let with_part = |line: &Value| Some(format!("{}/{}", happening(line)?, line["part"].as_str()?));
    let wanted = [
        "click Cabinet/Left",
        "setPosition Cabinet/Right",
        "hoverEnter Cabinet/Right",
        "disableVisibility Cabinet/Left",
        "proximityEnter Cabinet/Right",
    ];
    assert_eq!(Vec::from_iter(lines.iter().filter_map(with_part)), wanted);
}

#[test]
fn relative_moves_add_up_and_easing_shapes_their_way() {
    let step = |kind: &str, key: &str, vector| act(kind, "").with(key, vector).with("relative", true);
    let actions = [
        step("setPosition", "position", xyz(1.0, 0.0, 0.0)),
        step("setRotation", "rotation", xyz(0.0, std::f64::consts::FRAC_PI_4, 0.0)),
        step("setScale", "scale", xyz(2.0, 1.0, 1.0)),
    ];
    let scene = Oxf::new([card("A", "red").at(1.0, 2.0, 0.0).sized(3.0)]).on("click", "A", actions);
    let node = Folder::new().run(&scene, "click A; click A", "").clean().node("A");
    assert_near(&node["position"], &[3.0, 2.0, 0.0], 1e-5);
    assert_near(&node["rotation"], &[0.0, 0.5_f64.sqrt(), 0.0, 0.5_f64.sqrt()], 1e-5);
    assert_near(&node["scale"], &[12.0, 3.0, 3.0], 1e-4);

    let easings = [("linear", 0.25), ("easeIn", 0.0625), ("easeOut", 0.4375), ("easeInOut", 0.15625)];
    let moves = easings.map(|(name, _)| {
        act("setPosition", name).with("position", xyz(1.0, 0.0, 0.0)).with("time", 1).with("easing", name)
    });
    let scene = Oxf::new(easings.map(|(name, _)| card(name, "red"))).on("load", "", moves);
    let ran = Folder::new().run(&scene, "wait 1", "--every 0.25").clean();
    for (name, quarter) in easings {
        assert_near(&ran.node_at(0.25, name)["position"], &[quarter, 0.0, 0.0], 1e-5);
        assert_near(&ran.node(name)["position"], &[1.0, 0.0, 0.0], 1e-6);
    }
}

#[test]
fn recursive_reaches_descendants_and_when_showing_ancestors() {
    let group = |name: &str, children: Vec<Value>| element("Group", name).with("children", children);
    let room = group("Room", vec![group("Shelf", vec![card("A", "red")]), card("B", "red")]);
    let on_key = |key: &str| json!({ "type": "key", "key": key });
    let scene = Oxf::new([room])
        .on_event(on_key("0"), "", [act("disableAll", "")])
        .on_event(on_key("t"), "Shelf", [act("toggleVisibility", "").with("recursive", true)])
        .on_event(on_key("s"), "Shelf", [act("enableVisibility", "")]);
    let script = "key 0; key t; expect A visible; expect B hidden; key t; expect Room visible; key s; expect Shelf visible; expect A hidden";
    Folder::new().run(&scene, script, "").clean();
}

#[test]
fn restart_plays_a_sound_from_its_start() {
    let folder = Folder::new();
    folder.write("a.mp3", include_bytes!("../../assets/demo/launch.mp3"));
    let finish_time = |restart: bool| {
        let scene =
            Oxf::new([showing("Sound", "a.mp3")]).on("click", "Sound", [act("play", "").with("restart", restart)]);
        let lines = folder.run(&scene, "click Sound; wait 0.99; click Sound; wait 30", "").clean().lines();
        lines.iter().find(|line| line["event"] == "finish").unwrap()["t"].as_f64().unwrap()
    };
    assert!((finish_time(true) - finish_time(false) - 1.0).abs() < 0.011);
}

#[test]
fn horizontal_proximity_ignores_height() {
    let near = |horizontal: bool| json!({ "type": "proximityEnter", "distance": 0.5, "horizontal": horizontal });
    let scene = Oxf::new([card("Mark", "red"), card("Plain", "red")]).on_event(near(true), "Mark", []).on_event(
        near(false),
        "Plain",
        [],
    );
    let ran = Folder::new().run(&scene, "viewer 0.6,1.6,0; viewer 0.4,1.6,0", "--camera 0,0,9").clean();
    assert_eq!(ran.happenings(), ["0.01 proximityEnter Mark"]);
}

#[test]
fn the_viewer_starts_at_the_first_camera_and_travels_to_another() {
    let cameras = [element("Camera", "Door").at(0.0, 1.0, 10.0), element("Camera", "Desk").at(0.0, 1.0, 0.0)];
    let marks = [element("Group", "Start").at(0.0, 1.0, 10.0), element("Group", "Midway").at(0.0, 1.0, 5.0)];
    let scene = Oxf::new(cameras.into_iter().chain(marks))
        .on("proximityEnter 0.01", "Start", [])
        .on("proximityEnter 0.01", "Midway", [])
        .on("proximityEnter 0.01", "Desk", [])
        .on_event(json!({ "type": "key", "key": "n" }), "", [act("setCamera", "Desk").with("time", 2)]);

    let happenings = Folder::new().run(&scene, "key n; wait 2.99; reset; wait 1", "").clean().happenings();
    let entries: Vec<&String> = happenings.iter().filter(|happening| happening.contains("proximity")).collect();
    assert_eq!(
        entries,
        ["0 proximityEnter Start", "1 proximityEnter Midway", "2 proximityEnter Desk", "3.01 proximityEnter Start"]
    );
}

#[test]
fn a_billboard_faces_the_viewer_whatever_its_parent_does() {
    let children = vec![card("Free", "red").with("billboard", true), card("Upright", "red").with("billboard", "y")];
    let parent = element("Group", "Parent").transformed("rotation", xyz(0.3, 1.0, 0.0)).with("children", children);
    let ran = Folder::new().run(&Oxf::new([parent]), "viewer 3,4,0", "").clean();

    for (name, wanted) in [("Free", [0.6, 0.8, 0.0]), ("Upright", [1.0, 0.0, 0.0])] {
        let rotation: glam::DQuat = serde_json::from_value(ran.node(name)["rotation"].clone()).unwrap();
        assert_near(&json!(rotation * glam::DVec3::Z), &wanted, 1e-5);
        assert_near(&json!(rotation * glam::DVec3::X), &[0.0, 0.0, -1.0], 1e-5);
    }
}
