//! What `check`, `info` and `convert` do with the extensions for logic and layout.

use crate::support::*;

fn cabinet() -> Oxf {
    Oxf::new([showing("Cabinet", "c.gltf"), label("Sign", json!({ "text": "{score}" }))])
        .variables(json!({ "score": 0 }))
}

/// The diagnostics, without the notes about portability.
fn check(scene: &Oxf) -> Vec<Value> {
    let folder = Folder::new();
    folder.write("c.gltf", Gltf::cabinet().text()).write("s.oxf", scene.text());
    let all = folder.oxplay("check --json s.oxf").lines()[0]["diagnostics"].as_array().unwrap().clone();
    all.into_iter().filter(|found| found["code"] != "not-portable").collect()
}

#[test]
fn a_fault_in_an_expression_is_marked_at_its_column() {
    for (condition, code, marked) in [
        ("\"é\\n\" == 'x' && scroe > 1", "unknown-variable", "scroe > 1"),
        ("score > > 1", "bad-expression", "> 1"),
        ("score + true > 1", "bad-expression", "+ true > 1"),
        ("score + 1", "bad-expression", "score + 1"),
    ] {
        let scene = cabinet().on_event(json!({ "type": "click", "if": condition }), "Sign", []);
        let [found] = &check(&scene)[..] else { panic!("{:?}", check(&scene)) };
        assert_eq!([&found["severity"], &found["code"]], ["error", code]);

        let [line, column] = ["line", "column"].map(|key| found[key].as_u64().unwrap() as usize - 1);
        let rest: String = scene.text().lines().nth(line).unwrap().chars().skip(column).collect();
        assert!(rest.starts_with(&format!("{marked}\"")), "{condition}: {rest}");
    }
}

#[test]
fn an_unknown_name_gets_a_suggestion() {
    let on_click = |action: Value| cabinet().on("click", "Cabinet", [action]);
    for (scene, code, suggestion) in [
        (on_click(set("scroe", "1")), "unknown-variable", "score"),
        (cabinet().on_event(json!({ "type": "change", "variable": "Score" }), "", []), "unknown-variable", "score"),
        (on_click(act("setText", "Sign").with("text", "{scor}")), "unknown-variable", "score"),
        (on_click(act("toggleVisibility", "").with("node", "Rihgt")), "unknown-part", "Right"),
        (cabinet().on_event(json!({ "type": "click", "node": "left" }), "Cabinet", []), "unknown-part", "Left"),
        (on_click(act("setVariant", "Cabinet").with("variant", "Rubby")), "unknown-variant", "Ruby"),
        (cabinet().on_event(json!({ "type": "key", "key": "Entre" }), "", []), "unknown-type", "Enter"),
    ] {
        let [found] = &check(&scene)[..] else { panic!("{:?}", check(&scene)) };
        assert_eq!(found["code"], code);
        assert!(found["message"].as_str().unwrap().ends_with(&format!("did you mean \"{suggestion}\"?")), "{found}");
    }
}

#[test]
fn what_cannot_work_is_reported() {
    let on_click = |action: Value| cabinet().on("click", "Cabinet", [action]);
    for (scene, code) in [
        (on_click(json!({ "type": "setVariable", "variable": "score", "value": "score + 1" })), "bad-expression"),
        (on_click(json!({ "type": "setVariable", "variable": "score" })), "missing-field"),
        (on_click(act("setText", "").with("text", "x")), "bad-target"),
        (on_click(act("setCamera", "Sign")), "bad-target"),
        (on_click(act("toggleVisibility", "").with("easing", "easeIn")), "no-effect"),
        (on_click(act("resetScene", "").with("node", "Left")), "unknown-field"),
        (cabinet().on_event(json!({ "type": "timer", "every": 0 }), "", []), "out-of-range"),
        (cabinet().on_event(json!({ "type": "click", "every": 1 }), "", []), "unknown-field"),
        (cabinet().variables(json!({ "score": 0, "list": [] })), "wrong-type"),
    ] {
        assert_eq!(Vec::from_iter(check(&scene).iter().map(|found| found["code"].clone())), [code]);
    }
}

#[test]
fn an_unread_variable_and_flat_lighting_are_noted() {
    let scene =
        cabinet().variables(json!({ "score": 0, "clicks": 0 })).on("click", "Sign", [set("clicks", "clicks + 1")]);
    let [found] = &check(&scene)[..] else { panic!("{:?}", check(&scene)) };
    assert_eq!([&found["severity"], &found["path"]], ["note", "/scene/interaction/variables/clicks"]);

    let folder = Folder::new();
    folder.write("m.gltf", Gltf::square([9; 3]).text());
    let suggests_studio = |scene: Oxf| {
        folder.write("s.oxf", scene.text()).oxplay("check --strict s.oxf").ok().out.contains("note[flat-lighting]")
    };
    assert!(suggests_studio(Oxf::new([showing("M", "m.gltf")])));
    assert!(!suggests_studio(Oxf::new([showing("M", "m.gltf")]).with("environment", json!({ "studio": true }))));
    assert!(!suggests_studio(Oxf::new([showing("M", "m.gltf"), light("PointLight", json!({}))])));
}

#[test]
fn info_lists_a_models_variants_parts_and_clips() {
    let folder = Folder::new();
    folder.write("c.gltf", Gltf::cabinet().animated("Open", 1, "translation", 1.0, [&[0.0; 3], &[1.0; 3]]).text());
    let wanted =
        json!([{ "name": "c", "variants": ["Ruby", "Ocean"], "parts": ["Left", "Right", "Knob"], "clips": ["Open"] }]);
    assert_eq!(folder.info(&cabinet())["models"], wanted);

    let listed = folder.oxplay("info scene.oxf").clean().out;
    assert!(
        listed.contains("model c\n  variants: Ruby | Ocean\n  parts: Left | Right | Knob\n  clips: Open\n"),
        "{listed}"
    );
    assert!(folder.oxplay("info c.gltf").clean().out.contains("variants: Ruby | Ocean\nclips: Open\n"));
}

#[test]
fn every_extension_survives_oxb_and_back() {
    let sign = label("Sign", json!({ "text": "{score}", "fontSize": 0.1, "width": 2 })).with("billboard", "y");
    let elements = [showing("Cabinet", "c.gltf"), sign, element("Camera", "Eye").with("params", json!({ "fov": 50 }))];
    let actions = [
        set("score", "score + random()").with("if", "on && name != ''"),
        json!({ "type": "setVariable", "variable": "on", "value": false }),
        act("setText", "Sign").with("text", "{name}"),
        act("setOpacity", "Sign").with("opacity", 0.5).with("time", 1).with("easing", "easeOut"),
        act("setColor", "Cabinet").with("color", "#123456").with("node", "Left"),
        act("setVariant", "Cabinet").with("variant", "Ruby"),
        act("setScale", "Sign").with("scale", xyz(2.0, 2.0, 2.0)).with("relative", true),
        act("toggleVisibility", "Sign").with("recursive", true),
        act("setCamera", "Eye"),
    ];
    let scene = Oxf::new(elements)
        .with("environment", json!({ "studio": true }))
        .variables(json!({ "score": 0.1, "on": true, "name": "Ada" }))
        .on_event(json!({ "type": "hoverEnter", "node": "Right", "if": "on" }), "Cabinet", actions)
        .on_event(json!({ "type": "timer", "every": 0.5 }), "", [])
        .on_event(json!({ "type": "key", "key": "Space" }), "", [])
        .on_event(json!({ "type": "change", "variable": "score" }), "", [])
        .on_event(json!({ "type": "proximityEnter", "distance": 1, "horizontal": true }), "", []);

    let folder = Folder::new();
    folder.write("c.gltf", Gltf::cabinet().text()).write("s.oxf", scene.text());
    folder.oxplay("convert s.oxf s.oxb").clean();
    folder.oxplay("convert s.oxb back/s.oxf").clean();
    folder.oxplay("check --strict s.oxf s.oxb back/s.oxf").ok();

    let back: Value = serde_json::from_slice(&folder.read("back/s.oxf")).unwrap();
    for key in ["elements", "environment", "interaction"] {
        assert_eq!(back["scene"][key].to_string(), scene.0[key].to_string());
    }
}
