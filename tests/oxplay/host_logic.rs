//! An app's use of a scene's variables, and of a glTF's behaviour graph.

use bevy::prelude::*;
use oxplay::{Action, Assignment, CustomEvent, VariableValue, player::*};

use crate::support::{host::Host, *};

#[test]
fn an_app_reads_and_sets_variables_and_the_scene_follows() {
    let folder = Folder::new();
    let scene = Oxf::new([label("Sign", json!({ "text": "{score}" })), card("Prize", "red")])
        .variables(json!({ "score": 0 }))
        .on_event(json!({ "type": "change", "variable": "score" }), "Prize", [act("toggleVisibility", "")]);
    let mut host = Host::new(folder.write("s.oxf", scene.text()));
    let root = host.play("s.oxf", Transform::IDENTITY);
    let sign = host.element(root, "Sign");
    let holder = host.world().get::<ChildOf>(sign).unwrap().parent();

    let mut variables = host.edit::<SceneVariables>(holder);
    assert!(variables.set("score", true).is_err() && variables.set("scroe", 1.0).is_err());
    variables.set("score", 2.0).unwrap();
    assert_eq!(host.frames(1).edit::<ElementLabel>(sign).text, "2");
    let prize = host.element(root, "Prize");
    assert_eq!(*host.edit::<Visibility>(prize), Visibility::Hidden);

    // A label that the app has given a text of its own no longer follows.
    host.edit::<ElementLabel>(sign).text = "mine".into();
    host.world_mut().write_message(RunAction::new(Action::SetVariable(Assignment::new("score", 3.0))));
    assert_eq!(host.frames(1).edit::<SceneVariables>(holder).get("score"), Some(&VariableValue::Number(3.0)));
    assert_eq!(host.edit::<ElementLabel>(sign).text, "mine");
}

#[test]
fn an_app_sends_a_graph_custom_events_and_hears_its_own() {
    let folder = Folder::new();
    folder.write("m.gltf", Gltf::counting_cabinet().text());
    let scene = Oxf::new([showing("A", "m.gltf"), showing("B", "m.gltf").at(5.0, 0.0, 0.0)]);
    let mut host = Host::new(folder.write("s.oxf", scene.text()));
    host.play("s.oxf", Transform::IDENTITY);

    let add = |amount: Value| RunAction::new(Action::SendEvent(CustomEvent::new("add").with("amount", amount)));
    host.world_mut().write_message_batch([add(10.into()), add(100.into()).on("B"), add("many".into())]);
    for x in [-0.5, 4.5] {
        host.frames(1).world_mut().write_message(ClickRay::new(Ray3d::new(Vec3::new(x, 0.0, 5.0), Dir3::NEG_Z)));
    }

    let as_count = |event: &SceneEvent| match &event.kind {
        SceneEventKind::Custom(custom) => Some(format!("{} {}", event.element.as_ref()?, custom.values["count"])),
        _ => None,
    };
    assert_eq!(Vec::from_iter(host.frames(1).events.iter().filter_map(as_count)), ["A 11", "B 111"]);
    assert!(matches!(&host.warnings()[..], [warning] if warning.contains("must be of the type int")));
}
