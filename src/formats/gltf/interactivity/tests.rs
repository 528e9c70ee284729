//! Invalid graphs, unknown operations and the syntax of the 2025 draft.

use serde_json::{Value, json};

use crate::{
    scene::{Code, Scene},
    testing::{
        self, codes,
        graph::{Run, gltf, log},
    },
};

const GRAPH: &str = "/extensions/KHR_interactivity/graphs/0";

/// A valid document, with these values replaced. The pointers start from its graph.
fn document(changes: &[(&str, Value)]) -> Value {
    let easing = json!({ "value": 1.0, "duration": 1.0, "p1": [0, 0], "p2": [1, 1] });
    let graph = json!({ "variables": { "n": 1, "f": 0.0 }, "events": { "a": { "x": 1 }, "b": null }, "nodes": [
        { "op": "event/onStart", "to": { "out": 3 } },
        { "op": "variable/get", "config": { "variable": 0 } },
        { "op": "math/add", "in": { "a": "#1", "b": 2 } },
        { "op": "event/send", "config": { "event": 0 }, "in": { "x": "#2" }, "to": { "out": 4 } },
        { "op": "pointer/set", "config": { "pointer": "/nodes/[i]/scale", "type": "float3" },
          "in": { "i": 0, "value": [1, 1, 1] }, "to": { "out": 5 } },
        { "op": "variable/interpolate", "config": { "variable": 1, "useSlerp": false }, "in": easing, "to": { "out": 6 } },
        log("{v}", "#2"),
    ] });
    let mut document = gltf(json!({ "nodes": [{}], "graph": graph }));
    for (pointer, value) in changes {
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        match document.pointer_mut(&format!("{GRAPH}{parent}")).unwrap() {
            Value::Array(items) => items[key.parse::<usize>().unwrap()] = value.clone(),
            object => object[key] = value.clone(),
        }
    }
    document
}

fn read(changes: &[(&str, Value)]) -> Scene {
    testing::read(document(changes).to_string()).unwrap()
}

fn faults(scene: &Scene) -> Vec<&str> {
    let faults = scene.diagnostics.iter().filter(|diagnostic| diagnostic.kind() == Code::BadGraph);
    faults.map(|fault| fault.path().unwrap().trim_start_matches(GRAPH)).collect()
}

#[test]
fn a_fault_is_reported_once_at_its_place_and_the_model_stays() {
    let cases = [
        ("/types/7/signature", json!("Float3x3"), ""),
        ("/types/7", json!({ "signature": "int" }), ""),
        ("/variables/0/type", json!(99), ""),
        ("/variables/0/value", json!([1, 2]), ""),
        ("/variables/0/value/0", json!(2_147_483_648_i64), ""),
        ("/variables/1/value/0", json!(true), ""),
        ("/events/1/id", json!("a"), ""),
        ("/events/1/values", json!({ "event": { "type": 0 } }), "/event"),
        ("/declarations/2/op", json!("math/plus"), ""),
        ("/nodes/1", json!(7), ""),
        ("/nodes/1/declaration", json!(-1), ""),
        ("/nodes/1/configuration/variable/value/0", json!(2), ""),
        ("/nodes/2/values/a/node", json!(2), ""),
        ("/nodes/2/values/a/type", json!(2), ""),
        ("/nodes/2/values/a", json!({ "node": 1, "socket": "Value" }), ""),
        ("/nodes/2/values/a", json!({ "node": 1, "value": [1] }), ""),
        ("/nodes/2/values", json!({ "a": { "type": 1 } }), ""),
        ("/nodes/2/values", json!({ "a": { "type": 1 }, "b": { "type": 2 } }), ""),
        ("/nodes/2/values/extra", json!({ "type": 9, "value": ["nodes"] }), "/value/0"),
        ("/nodes/3/values/x", json!({ "type": 0 }), ""),
        ("/nodes/3/configuration/event/value/0", json!(0.5), ""),
        ("/nodes/3/flows/out/node", json!(7), ""),
        ("/nodes/4/flows/out/node", json!(3), ""),
        ("/nodes/4/values/i", json!({ "type": 9 }), ""),
        ("/nodes/4/configuration/pointer/value/0", json!("/nodes/[i/scale"), ""),
        ("/nodes/4/configuration/pointer/value/0", json!("/nodes/[value]/scale"), ""),
        ("/nodes/5/configuration/useSlerp/value/0", json!(true), ""),
        ("/nodes/6/values", json!({ "w": { "type": 0 } }), ""),
    ];
    assert_eq!(codes(&read(&[])), [""; 0]);
    for (pointer, value, inside) in cases {
        let scene = read(&[(pointer, value)]);
        assert_eq!(faults(&scene), [format!("{pointer}{inside}")], "{:#?}", scene.diagnostics);
        assert!(scene.graph.is_none() && scene.nodes.len() == 1 && scene.diagnostics.len() == 1, "{pointer}");
    }
}

#[test]
fn every_fault_is_reported() {
    let places = ["/variables/1/type", "/nodes/0/flows/out/node", "/nodes/4/values/i/type", "/nodes/6/declaration"];
    assert_eq!(faults(&read(&places.map(|place| (place, json!(99))))), places);
}

#[test]
fn only_the_chosen_graph_has_to_be_valid() {
    let with_choice = |choice: usize| {
        let mut document = document(&[]);
        let extension = &mut document["extensions"]["KHR_interactivity"];
        extension["graphs"].as_array_mut().unwrap().push(json!({ "nodes": [{}] }));
        extension["graph"] = choice.into();
        let scene = testing::read(document.to_string()).unwrap();
        (scene.graph.is_some(), faults(&scene).len())
    };
    assert_eq!([0, 1, 2].map(with_choice), [(true, 1), (false, 1), (false, 2)]);
}

#[test]
fn an_unknown_operation_of_an_extension_does_nothing() {
    let sockets = json!({ "value": { "type": 1 } });
    let unknown = json!({ "op": "math/add", "extension": "ACME_math", "outputValueSockets": sockets });
    let mut run = Run::of_scene(read(&[("/declarations/2", unknown.clone())]));
    assert_eq!((run.logged().as_str(), codes(&run.scene)), ("0", vec!["unsupported"]));

    // It does not pass flows on either.
    let mut run = Run::of_scene(read(&[("/declarations/4", unknown)]));
    assert_eq!((run.logged().as_str(), run.host.events.len()), ("", 1));
}

#[test]
fn flows_may_point_back_and_in_the_draft_even_loop() {
    let nodes = json!([
        log("tick", 0),
        { "op": "flow/sequence", "to": { "0": 0 } },
        { "op": "flow/setDelay", "in": { "duration": "0.5" }, "to": { "done": 1 } },
        { "op": "event/onStart", "to": { "out": 2 } },
    ]);
    let mut run = Run::of_nodes(nodes.clone());
    run.wait(2.0);
    assert_eq!((run.logged().as_str(), codes(&run.scene)), ("tick", vec!["lenient-value"; 4]));

    let mut draft = nodes;
    draft[1]["to"]["1"] = 2.into();
    draft[3]["config"] = json!({});
    let mut run = Run::of_nodes(draft);
    run.wait(2.0);
    assert_eq!((run.logged().as_str(), codes(&run.scene)), ("tick|tick|tick|tick", vec![]));
}

#[test]
fn unknown_fields_warn_and_the_json_is_kept() {
    let scene = read(&[("/nodes/2/configuration", json!({ "fast": { "value": [true] } })), ("/nodes/0/x", json!(1))]);
    assert_eq!(codes(&scene), ["unknown-field"; 2]);

    let kept: Value = serde_json::from_str(&read(&[]).graph.unwrap().json).unwrap();
    assert_eq!(kept, document(&[])["extensions"]["KHR_interactivity"]);
}

#[test]
fn no_value_in_a_graph_makes_the_reader_or_the_interpreter_panic() {
    let whole = document(&[]);
    let mut pending = vec![(String::new(), whole.pointer(GRAPH).unwrap())];
    while let Some((pointer, value)) = pending.pop() {
        let items = value.as_array().into_iter().flatten().enumerate().map(|(index, item)| (index.to_string(), item));
        let members = value.as_object().into_iter().flatten().map(|(key, member)| (key.clone(), member));
        for (key, child) in items.chain(members) {
            let place = format!("{pointer}/{key}");
            for odd in [Value::Null, json!(1), json!(4), json!(-1e300), json!("/nodes"), json!([]), json!({})] {
                crate::fuzzing::scene(document(&[(&place, odd)]).to_string().as_bytes());
            }
            pending.push((place, child));
        }
    }
}
