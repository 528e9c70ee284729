use glam::Vec3;
use serde_json::{Value, json};

use super::document::binary;
use crate::{
    Action, Code, Diagnostic, Scene, formats,
    source::Fetcher,
    testing::{self, codes},
};

const SQUARE: &str = "<svg xmlns='http://www.w3.org/2000/svg' width='1' height='1'/>";

/// A button that runs these actions, and `Room`, which holds `Shelf`, which holds the labels `A` and `B`.
fn with_actions(actions: Value) -> Value {
    let label = |name: &str| json!({ "oid": name, "name": name, "type": "Label", "params": { "text": name } });
    let group = |name: &str, children| json!({ "oid": name, "name": name, "type": "Group", "children": children });
    let room = group("Room", json!([group("Shelf", json!([label("A"), label("B")]))]));
    let interaction = json!({
        "events": [{ "element": "Button", "events": [{ "type": "click", "actionGroup": "g" }] }],
        "actionGroups": [{ "oid": "g", "actions": actions }],
    });
    json!({ "version": "1.0", "scene": { "oid": "s", "elements": [room, label("Button")], "interaction": interaction } })
}

fn read(document: &Value) -> Scene {
    testing::read(document.to_string()).unwrap()
}

/// The warnings that `check` gives.
fn checked(document: &Value) -> Vec<Diagnostic> {
    let scene = formats::read(&testing::source(document.to_string()), &Fetcher::thorough(Default::default())).unwrap();
    scene.diagnostics.into_iter().filter(|found| found.kind() != Code::NotPortable).collect()
}

fn to_bson(value: &Value) -> bson::Bson {
    match value {
        Value::Null => bson::Bson::Null,
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) => number.as_f64().into(),
        Value::String(text) if text == SQUARE => binary(text.as_bytes()),
        Value::String(text) => text.into(),
        Value::Array(items) => items.iter().map(to_bson).collect(),
        Value::Object(members) => {
            members.iter().map(|(key, member)| (key.clone(), to_bson(member))).collect::<bson::Document>().into()
        }
    }
}

#[test]
fn an_unknown_field_warns_at_every_level_but_in_data() {
    let vector = json!({ "x": 1, "y": 1, "z": 1 });
    let mut document = with_actions(json!([
        { "type": "setPosition", "element": "A", "position": vector, "params": { "time": 1 } },
    ]));
    let scene = &mut document["scene"];
    scene["environment"] = json!({ "ambientLight": { "intensity": 1 } });
    scene["shadows"] = json!({ "enabled": true });
    scene["assets"] = json!([{ "oid": "i", "type": "Image", "uri": format!("data:,{SQUARE}") }]);
    scene["data"] = json!({ "mine": { "a": 1 }, "xode": { "xml": "<xode/>", "gravity": vector } });
    let transform = json!({ "position": vector, "rotation": vector, "scale": vector });
    scene["elements"].as_array_mut().unwrap().extend([
        json!({ "oid": "I", "name": "I", "type": "Image", "asset": "i", "transform": transform, "params": {}, "data": { "a": 1 } }),
        json!({ "oid": "L", "name": "L", "type": "Light", "subtype": "DirectionalLight", "params": { "direction": vector } }),
    ]);
    let free_form = ["/scene/data", "/scene/data/mine", "/scene/elements/2/data"];

    assert_eq!(read(&document).diagnostics, []);
    assert_eq!(testing::objects_that_hide_unknown_fields(&document, |json| json.to_string().into()), free_form);

    let embedded_file = json!({ "uri": "a.svg", "data": SQUARE });
    document["scene"]["assets"] =
        json!([{ "oid": "i", "type": "Image", "uri": "i.svg", "data": SQUARE, "files": [embedded_file] }]);
    let encode = |json: &Value| to_bson(json).as_document().unwrap().to_vec().unwrap();
    assert_eq!(testing::read(encode(&document)).unwrap().diagnostics, []);
    assert_eq!(testing::objects_that_hide_unknown_fields(&document, encode), free_form);
}

#[test]
fn a_known_field_where_it_does_nothing_warns() {
    let mut document = with_actions(json!([]));
    document["scene"]["elements"][0]["asset"] = "a".into();
    document["scene"]["elements"][1]["subtype"] = "PointLight".into();
    document["scene"]["interaction"]["events"][0]["events"][0]["distance"] = 2.into();
    assert_eq!(codes(&read(&document)), ["unknown-field"; 3]);
}

#[test]
fn one_number_scales_all_axes_and_an_ignored_vector_moves_nothing() {
    let mut document = with_actions(json!([
        { "type": "setScale", "element": "A", "scale": 3 },
        { "type": "setScale", "element": "A", "scale": "large" },
        { "type": "setPosition", "element": "A", "position": true },
    ]));
    document["scene"]["elements"][0]["transform"] = json!({ "scale": 2 });
    let scene = read(&document);

    let [step] = &scene.triggers[0].lists[0].steps[..] else { panic!("{:?}", scene.triggers) };
    assert_eq!(step.action, Action::SetScale(Vec3::splat(3.0)));
    assert_eq!(scene.nodes[0].transform.scale, Vec3::splat(2.0));
    assert_eq!(codes(&scene), ["not-portable", "not-portable", "wrong-type", "wrong-type"]);
}

#[test]
fn check_says_why_showing_after_disable_all_shows_nothing() {
    let show = |name: &str| json!({ "type": "enableVisibility", "element": name });
    let after_disable_all = |mut actions: Vec<Value>| {
        actions.insert(0, json!({ "type": "disableAll" }));
        with_actions(actions.into())
    };

    for (target, cause) in [("Room", "its children stay hidden"), ("A", "its parent stays hidden")] {
        let document = after_disable_all(vec![show(target)]);
        let [warning] = &checked(&document)[..] else { panic!("{:?}", checked(&document)) };
        assert!(warning.message.contains(cause) && warning.message.contains("recursive"), "{warning}");
        assert_eq!(read(&document).diagnostics, []);
    }

    let recursive = json!({ "type": "enableVisibility", "element": "Shelf", "recursive": true });
    for actions in [vec![recursive], vec![show("Button")], vec![show("Room"), show("Shelf"), show("A")]] {
        assert_eq!(checked(&after_disable_all(actions)), []);
    }
}
