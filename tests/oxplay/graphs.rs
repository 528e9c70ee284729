//! glTF's behaviour graphs in the player: alone, as models in an OXF, and Khronos's own.

use crate::support::{picture::*, *};

const LEFT: &str = "ray -0.5,0.1,5 0,0,-1";
const RIGHT: &str = "ray 0.5,0,5 0,0,-1";

fn run(gltf: &Gltf, script: &str) -> Ran {
    let folder = Folder::new();
    folder.write("m.gltf", gltf.text()).write("script", script.replace(';', "\n"));
    folder.oxplay("run m.gltf --script script")
}

#[test]
fn a_click_reaches_the_graph_and_its_events_log_and_variables_are_traced() {
    let script = format!(
        "{RIGHT}; expect variable count 0; {LEFT}; expect variable point [-0.5, 0.1, 0]; expect Right hidden; click Left"
    );
    let ran = run(&Gltf::counting_cabinet(), &script).clean();

    let lines = ran.lines();
    assert!(
        lines.contains(&json!({ "t": 0.02, "event": "custom", "id": "counted", "values": { "count": 1 } })),
        "{}",
        ran.out
    );
    assert!(lines.contains(&json!({ "t": 0.05, "log": "count is 2" })), "{}", ran.out);
    let variables = json!([
        { "name": "count", "value": 2 },
        { "name": "point", "value": ["NaN", "NaN", "NaN"] },
        { "name": "hovered", "value": false },
    ]);
    assert_eq!(lines.last().unwrap()["variables"], variables);
}

#[test]
fn hovering_and_sent_events_reach_it_and_a_reset_starts_it_again() {
    let script = r#"hover Knob; expect variable hovered true; hover Left; expect variable hovered false
        send add {"amount": 5}; send add; expect variable count 6; click Left; reset; expect variable count 0; expect Right visible"#;
    run(&Gltf::counting_cabinet(), script).clean();

    for (step, words) in [
        ("send ad", "did you mean \"add\"?"),
        (r#"send add {"amount": true}"#, "must be of the type int"),
        ("send add [1]", "object"),
    ] {
        let ran = run(&Gltf::counting_cabinet(), step);
        assert!(ran.code == 1 && ran.err.contains("script:1") && ran.err.contains(words), "{}", ran.err);
    }
}

#[test]
fn a_ray_passes_what_is_unselectable_and_stops_at_what_is_only_hidden() {
    let with_cover = |extension: &str, flag: &str| {
        let mut gltf = Gltf::counting_cabinet();
        let cover = gltf.add("nodes", json!({ "name": "Cover", "mesh": 0, "translation": [-0.5, 0, 1] }));
        gltf.add("nodes", json!({ "children": [cover], "extensions": { extension: { flag: false } } }));
        gltf
    };
    run(&with_cover("KHR_node_selectability", "selectable"), &format!("{LEFT}; expect variable count 1")).clean();
    run(&with_cover("KHR_node_visibility", "visible"), &format!("{LEFT}; expect variable count 0")).clean();
}

fn two_cabinets() -> Oxf {
    let moved = showing("B", "m.gltf").at(10.0, 0.0, 0.0).sized(2.0);
    Oxf::new([showing("A", "m.gltf"), moved, label("Sign", json!({ "text": "{heard}" }))])
        .variables(json!({ "heard": 0 }))
        .on("click", "Sign", [act("sendEvent", "A").with("event", "add").with("values", json!({ "amount": 10 }))])
        .on_event(json!({ "type": "custom", "event": "counted" }), "B", [set("heard", "heard + 1")])
}

#[test]
fn each_element_has_its_own_graph_also_in_an_oxb_and_talks_to_the_scene() {
    let script = r#"click Sign; ray 9,0.2,5 0,0,-1; expect variable A/count 10; expect variable B/count 1
        expect variable B/point [-0.5, 0.1, 0]; expect A/Right visible; expect B/Right hidden; expect Sign text "1"
        click A/Left; send add; expect variable A/count 12; expect variable B/count 2; expect Sign text "1""#;
    let folder = Folder::new();
    let ran = folder.write("m.gltf", Gltf::counting_cabinet().text()).run(&two_cabinets(), script, "").clean();
    assert!(ran.out.contains(r#""event":"custom","node":"B","id":"counted""#), "{}", ran.out);

    folder.oxplay("check --strict scene.oxf").ok();
    folder.oxplay("convert scene.oxf packed/s.oxb").clean();
    assert_eq!(folder.oxplay("run packed/s.oxb --script script").clean().out, ran.out);

    let misspelled = two_cabinets().on_event(
        json!({ "type": "custom", "event": "countd" }),
        "A",
        [act("sendEvent", "A").with("event", "ad")],
    );
    let report = folder.write("s.oxf", misspelled.text()).oxplay("check s.oxf").out;
    assert!(report.contains("did you mean `counted`") && report.contains("did you mean `add`"), "{report}");
}

#[test]
fn an_endless_loop_stops_with_one_warning() {
    let graph = json!({
        "types": [{ "signature": "bool" }],
        "declarations": [{ "op": "event/onTick" }, { "op": "flow/while" }],
        "nodes": [
            { "declaration": 0, "flows": { "out": { "node": 1 } } },
            { "declaration": 1, "values": { "condition": { "type": 0, "value": [true] } } },
        ],
    });
    let ran = run(&Gltf::cabinet().with_graph(graph), "wait 0.1").ok();
    assert!(ran.err.contains("warning[limit]") && ran.err.lines().count() == 1, "{}", ran.err);
}

#[test]
fn a_models_audio_emitter_plays_and_ends() {
    let mut gltf = Gltf::cabinet();
    gltf.0["extensions"]["KHR_audio_emitter"] = json!({
        "audio": [{ "uri": "a.mp3" }], "sources": [{ "audio": 0, "autoplay": true }], "emitters": [{ "type": "global", "sources": [0] }],
    });
    gltf.0["nodes"][2]["extensions"] = json!({ "KHR_audio_emitter": { "emitters": [0] } });
    let folder = Folder::new();
    folder.write("m.gltf", gltf.text()).write("a.mp3", include_bytes!("../../assets/demo/launch.mp3"));

    let ran = folder
        .run(&Oxf::new([showing("A", "m.gltf")]), "wait 0.1; expect A playing; wait 30; expect A paused", "")
        .clean();
    assert!(ran.happenings()[0].ends_with("finish A"));
    assert_eq!(folder.oxplay("run m.gltf --for 0.1").clean().node("Knob")["playing"], true);
}

fn corpus_glbs(folder: &str) -> Vec<String> {
    let paths = std::fs::read_dir(corpus(folder)).unwrap().map(|entry| entry.unwrap().path().display().to_string());
    paths.filter(|path| path.ends_with(".glb")).collect()
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn khronos_tests_pass_on_entities_unless_they_are_disputed() {
    let disputed = std::fs::read_to_string(corpus("interactivity/disputed.tsv")).unwrap();
    let folder = Folder::new();
    let mut passed = 0;
    let mut failed = Vec::new();

    for file in [corpus_glbs("interactivity/tests"), corpus_glbs("interactivity/tests-2025")].concat() {
        let lines = folder.oxplay(&format!("run {file} --for 0")).ok().lines();
        let start = lines.iter().find(|line| line["id"] == "test/onStart").unwrap();
        let seconds = start["values"]["expectedDuration"].as_f64().unwrap();
        let lines = folder.oxplay(&format!("run {file} --for {}", seconds + 0.25)).ok().lines();
        let variable = |index: &Value| Some(&lines.last()?["variables"][index.as_u64()? as usize]["value"]);

        let description: Value =
            serde_json::from_slice(&std::fs::read(file.replace(".glb", ".json")).unwrap()).unwrap();
        for sub_test in
            description["tests"].as_array().unwrap().iter().flat_map(|test| test["subTests"].as_array().unwrap())
        {
            let passes = match variable(&sub_test["successResultVarId"]) {
                Some(flag) => flag == true,
                None => variable(&sub_test["resultVarId"]) == Some(&sub_test["expectedResultValue"][0]),
            };
            if passes { passed += 1 } else { failed.push(sub_test["name"].as_str().unwrap().to_owned()) }
        }
    }
    assert!(passed >= 463 && failed.iter().all(|name| disputed.contains(name)), "{passed} passed, but not {failed:#?}");
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn pointer_animations_and_visibility_are_right_on_pixels() {
    let names = ["AnimatedColorsCube", "CubeVisibility", "LightVisibility"];
    let files = names.map(|name| corpus(&format!("gltf-extensions/{name}/{name}.gltf"))).join(" ");
    let folder = Folder::new();
    // The plane z = 0 from -5 to 5.
    let view = FRONT.replace("0,0,5", "0,0,25");
    let strongest = |picture: &Picture, x: f64, y: f64| {
        let color = picture.at(x / 5.0, y / 5.0);
        let leads =
            |channel: usize| (0..3).all(|other| other == channel || color[channel].saturating_sub(color[other]) > 30);
        (0..3).find(|&channel| leads(channel)).map_or('-', |channel| ['r', 'g', 'b'][channel])
    };

    for (time, moving_cube, row) in [(0.0, 0, ['-', 'g', 'b']), (0.75, 1, ['-', 'g', '-']), (1.75, 2, ['-', 'g', '-'])]
    {
        folder.oxplay(&format!("render {files} -o out {view} --time {time}")).clean();
        let [colors, cubes, lights] = names.map(|name| folder.picture(&format!("out/{name}.png")));

        // The moving cube has the colour of the one below it.
        let x = f64::from(moving_cube) * 3.0 - 3.0;
        assert_colour(colors.at(x / 5.0, 0.6), colors.at(x / 5.0, 0.0), 12);
        assert_eq!(strongest(&colors, x, 3.0), ['r', 'g', 'b'][moving_cube as usize]);

        assert_eq!([-1.5, 0.0, 1.5].map(|x| strongest(&cubes, x, 0.0)), row, "cubes at {time}");
        assert_eq!([1.5, 3.0].map(|y| cubes.at(-0.3, y / 5.0)), [BLACK; 2]);
        assert_eq!([-1.5, 0.0, 1.5].map(|x| strongest(&lights, x, 0.0)), row, "lights at {time}");
    }
}
