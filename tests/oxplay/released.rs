//! What each release promised: its program compiles, its files open whole, and its traces replay.

use std::path::Path;

use crate::support::{Folder, Value};

/// It is never run. That it compiles, unchanged, is the test.
#[rustfmt::skip]
#[path = "../released/f119d36/api.rs"]
#[expect(dead_code, reason = "nothing calls its main")]
mod f119d36_api;

/// How far, in metres, a position may differ from the release's.
const TOLERANCE: f64 = 0.01;

fn released(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/f119d36").join(name)).unwrap()
}

/// Fields may have been added.
#[track_caller]
fn assert_holds(found: &Value, promised: &Value, path: &str) {
    match promised {
        Value::Object(fields) => {
            for (key, value) in fields {
                assert_holds(found.get(key).expect(key), value, &format!("{path}/{key}"));
            }
        }
        Value::Array(items) => {
            assert_eq!(found.as_array().map(Vec::len), Some(items.len()), "{path}");
            for (index, item) in items.iter().enumerate() {
                assert_holds(&found[index], item, &format!("{path}/{index}"));
            }
        }
        Value::Number(number) if !path.ends_with("/t") => {
            assert!(
                (found.as_f64().unwrap() - number.as_f64().unwrap()).abs() <= TOLERANCE,
                "{path}: {found}, not {number}"
            );
        }
        _ => assert_eq!(found, promised, "{path}"),
    }
}

#[test]
fn the_traces_replay() {
    for name in ["demo", "playground"] {
        let folder = Folder::new();
        folder.write("s.oxb", released(&format!("{name}.oxb"))).write("steps", released(&format!("{name}.steps")));
        let found = folder.oxplay("run s.oxb --script steps --every 1").clean().lines();

        let promised = String::from_utf8(released(&format!("{name}.jsonl"))).unwrap();
        let promised: Vec<Value> = promised.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        assert_holds(&found.into(), &promised.into(), name);
    }
}

#[test]
fn the_files_open_whole() {
    for (name, nodes) in
        [("demo.oxb", "demo.jsonl"), ("playground.oxb", "playground.jsonl"), ("playground.glb", "playground.jsonl")]
    {
        let folder = Folder::new();
        folder.write(name, released(name)).oxplay(&format!("check --strict {name}")).ok();

        let info = folder.oxplay(&format!("info --json {name}")).clean().lines().remove(0);
        let trace = String::from_utf8(released(nodes)).unwrap();
        let state = trace
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap())
            .find(|line| line["nodes"].is_array());
        for node in state.unwrap()["nodes"].as_array().unwrap() {
            assert!(
                info["nodes"].as_array().unwrap().iter().any(|found| found["name"] == node["name"]),
                "{name} lacks {node}"
            );
        }
        assert!(info["counts"]["triangles"].as_u64().unwrap() > 0);
    }
}
