//! Ticks, delays, throttles, interpolations and animations.

use base64::{Engine, prelude::BASE64_STANDARD};
use glam::{Quat, Vec3};
use serde_json::{Value, json};

use crate::testing::graph::{Run, log};

fn start(to: usize) -> Value {
    json!({ "op": "event/onStart", "to": { "out": to } })
}

fn receive(event: usize, to: impl Into<Value>) -> Value {
    json!({ "op": "event/receive", "config": { "event": event }, "to": { "out": to.into() } })
}

fn send(run: &mut Run, id: &str) {
    run.instance.send(id, &Value::Null, &mut run.host).unwrap();
}

#[test]
fn the_first_tick_follows_the_start_and_has_no_last_tick() {
    let times = json!({ "a": "#0.timeSinceStart", "b": "#0.timeSinceLastTick" });
    let mut run = Run::of_nodes(json!([
        { "op": "event/onTick", "to": { "out": 3 } },
        start(3),
        { "op": "math/combine2", "in": times },
        log("{v}", "#2"),
    ]));
    for elapsed in [0.25, 0.5, 0.125] {
        run.instance.tick(elapsed, &mut run.host);
    }
    assert_eq!(run.logged(), "(NaN, NaN)|(0, NaN)|(0.5, 0.5)|(0.625, 0.125)");
}

#[test]
fn a_delay_is_pending_until_it_is_due_or_cancelled() {
    let mut run =
        Run::new(json!({ "graph": { "events": { "set": null, "cancel": null, "last": null, "ask": null }, "nodes": [
        receive(0, 4), receive(1, "4.cancel"), receive(2, 5), receive(3, 8),
        { "op": "flow/setDelay", "in": { "duration": 0.5 }, "to": { "done": 7 } },
        { "op": "flow/cancelDelay", "in": { "delay": "#4.lastDelay" } },
        { "op": "pointer/get", "config": { "pointer": "/extensions/KHR_interactivity/delays/{d}", "type": "ref" },
          "in": { "d": "#4.lastDelay" } },
        log("done", 0),
        log("{v}", "#6.isValid"),
    ] } }));
    assert!(!run.instance.is_busy());

    for id in ["ask", "set", "ask", "set", "last", "ask"] {
        send(&mut run, id);
    }
    run.wait(29.0 / 60.0);
    assert!(run.logged() == "false|true|false" && run.instance.is_busy());
    run.wait(1.0 / 60.0);
    assert!(run.logged() == "done" && !run.instance.is_busy());

    for id in ["set", "set", "cancel"] {
        send(&mut run, id);
    }
    run.wait(1.0);
    assert_eq!(run.logged(), "");
}

#[test]
fn an_unusable_duration_activates_err() {
    for op in ["flow/setDelay", "flow/throttle"] {
        for duration in [json!(-1.0), json!("inf"), Value::Null] {
            let node = json!({ "op": op, "in": { "duration": duration }, "to": { "err": 2 } });
            assert_eq!(Run::of_nodes(json!([start(1), node, log("err", 0)])).logged(), "err");
        }
    }
}

#[test]
fn a_throttle_lets_one_flow_through_in_each_period() {
    let mut run = Run::new(json!({ "graph": { "events": { "in": null, "reset": null }, "nodes": [
        receive(0, 2), receive(1, "3.reset"),
        { "op": "flow/sequence", "to": { "0": 3, "1": 5 } },
        { "op": "flow/throttle", "in": { "duration": 1.0 }, "to": { "out": 4 } },
        log("out", 0),
        log("{v}", "#3.lastRemainingTime"),
    ] } }));
    for (elapsed, id) in [(0.0, "in"), (0.25, "in"), (0.75, "in"), (0.0, "reset"), (0.0, "in")] {
        run.instance.tick(elapsed, &mut run.host);
        send(&mut run, id);
    }
    assert_eq!(run.logged(), "out|0|0.75|out|0|out|0");
}

#[test]
fn a_variable_eases_along_the_bezier_curve_until_it_is_set() {
    // At the curve's parameter 0.5, X is 0.125 and Y is 0.875.
    let inputs = json!({ "value": 8.0, "duration": 8.0, "p1": [0, 1], "p2": [0, 1] });
    let mut run = Run::new(
        json!({ "graph": { "variables": { "v": 0.0 }, "events": { "go": null, "set": null }, "nodes": [
        receive(0, 2), receive(1, 3),
        { "op": "variable/interpolate", "config": { "variable": 0, "useSlerp": false }, "in": inputs, "to": { "done": 4 } },
        { "op": "variable/set", "config": { "variables": [0] }, "in": { "0": 1.0 } },
        log("done", 0),
    ] } }),
    );
    send(&mut run, "go");
    run.wait(1.0);
    assert!((run.variable("v").as_f64().unwrap() - 7.0).abs() < 1e-9);

    send(&mut run, "set");
    run.wait(9.0);
    assert!(run.variable("v") == 1.0 && run.logged().is_empty());
    send(&mut run, "go");
    run.wait(8.0);
    assert!(run.variable("v") == 8.0 && run.logged() == "done");
}

#[test]
fn a_pointer_interpolates_linearly_and_a_rotation_spherically() {
    let interpolate = |property: &str, kind: &str, value: Value, p1: Value| {
        let config = json!({ "pointer": format!("/nodes/0/{property}"), "type": kind });
        let inputs = json!({ "value": value, "duration": 1.0, "p1": p1, "p2": [1, 1] });
        let node =
            json!({ "op": "pointer/interpolate", "config": config, "in": inputs, "to": { "done": 2, "err": 3 } });
        let nodes = json!([start(1), node, log("done", 0), log("err", 0)]);
        let mut run = Run::new(json!({ "nodes": [{ "translation": [4, 0, 0] }], "graph": { "nodes": nodes } }));
        run.wait(0.25);
        run
    };

    let mut run = interpolate("translation", "float3", json!([0, 8, 0]), json!([0, 0]));
    assert!(run.host.nodes[0].transform.position.abs_diff_eq(Vec3::new(3.0, 2.0, 0.0), 1e-6));
    run.wait(0.75);
    assert_eq!((run.logged().as_str(), run.host.nodes[0].transform.position), ("done", Vec3::Y * 8.0));

    let run = interpolate("rotation", "float4", json!(Quat::from_rotation_y(3.0).to_array()), json!([0, 0]));
    assert!(run.host.nodes[0].transform.rotation.abs_diff_eq(Quat::from_rotation_y(0.75), 1e-6));

    assert_eq!(interpolate("translation", "float3", json!([0, 8, 0]), json!([1.5, 0])).logged(), "err");
    assert_eq!(interpolate("translation", "float2", json!([0, 8]), json!([0, 0])).logged(), "err");
    assert_eq!(interpolate("matrix", "float4x4", json!(vec![0; 16]), json!([0, 0])).logged(), "err");
}

/// A node whose X follows the time of a clip from 0 to 2, with the events `stop`, `stopAt` and `ask`.
fn animated(inputs: Value) -> Run {
    let numbers: [f32; 8] = [0.0, 2.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0];
    let state = |key: &str, kind: &str| {
        let pointer = format!("/animations/0/extensions/KHR_interactivity/{key}");
        json!({ "op": "pointer/get", "config": { "pointer": pointer, "type": kind } })
    };
    let mut all_inputs = json!({ "animation": "/animations/0", "startTime": 0.0, "endTime": 2.0, "speed": 1.0 });
    all_inputs.as_object_mut().unwrap().extend(inputs.as_object().unwrap().clone());

    Run::new(json!({
        "nodes": [{}],
        "buffers": [{ "uri": format!("data:;base64,{}", BASE64_STANDARD.encode(bytemuck::bytes_of(&numbers))) }],
        "bufferViews": [{ "buffer": 0, "byteLength": 32 }],
        "accessors": [
            { "bufferView": 0, "type": "SCALAR", "componentType": 5126, "count": 2, "min": [0], "max": [2] },
            { "bufferView": 0, "byteOffset": 8, "type": "VEC3", "componentType": 5126, "count": 2 },
        ],
        "animations": [{
            "samplers": [{ "input": 0, "output": 1 }],
            "channels": [{ "sampler": 0, "target": { "node": 0, "path": "translation" } }],
        }],
        "graph": { "events": { "stop": null, "stopAt": null, "ask": null }, "nodes": [
            start(4), receive(0, 5), receive(1, 6), receive(2, 14),
            { "op": "animation/start", "in": all_inputs, "to": { "done": 7, "err": 8 } },
            { "op": "animation/stop", "in": { "animation": "/animations/0" } },
            { "op": "animation/stopAt", "in": { "animation": "/animations/0", "stopTime": 1.5 }, "to": { "done": 9 } },
            log("ended", 0), log("err", 0), log("stopped", 0),
            state("isPlaying", "bool"), state("playhead", "float"), state("virtualPlayhead", "float"), state("maxTime", "float"),
            { "op": "debug/log", "config": { "severity": 0, "message": "{a} {b} {c} {d}" },
              "in": { "a": "#10", "b": "#11", "c": "#12", "d": "#13" } },
        ] },
    }))
}

/// The animated X after some more seconds, and what has been logged.
fn after(run: &mut Run, seconds: f64) -> (f32, String) {
    run.instance.tick(seconds, &mut run.host);
    send(run, "ask");
    (run.host.nodes[0].transform.position.x, run.logged())
}

#[test]
fn an_animation_repeats_on_an_endless_timeline_in_either_direction() {
    let mut run = animated(json!({ "endTime": 4.0, "speed": 2.0 }));
    assert!(run.scene.autoplay.is_empty());
    assert_eq!(after(&mut run, 1.25), (0.5, "true 0.5 2.5 2".into()));
    assert_eq!(run.instance.animated_nodes().collect::<Vec<_>>(), [run.node(0)]);
    assert_eq!(after(&mut run, 9.0), (2.0, "ended|false 2 4 2".into()));
    assert_eq!(run.instance.animated_nodes().count(), 0);

    let mut run = animated(json!({ "endTime": "-inf" }));
    assert_eq!(after(&mut run, 4.5), (1.5, "true 1.5 -4.5 2".into()));
    let mut run = animated(json!({ "startTime": 1.0, "endTime": 1.0 }));
    assert_eq!(after(&mut run, 0.0), (1.0, "ended|false 1 1 2".into()));
}

#[test]
fn a_stopped_animation_keeps_its_pose_and_never_ends() {
    let mut run = animated(json!({}));
    after(&mut run, 0.5);
    send(&mut run, "stop");
    assert_eq!(after(&mut run, 9.0), (0.5, "false 0.5 0.5 2".into()));

    let mut run = animated(json!({}));
    send(&mut run, "stopAt");
    assert_eq!(after(&mut run, 9.0), (1.5, "stopped|false 1.5 1.5 2".into()));

    // A stop time beyond the end is never reached.
    let mut run = animated(json!({ "endTime": 1.0 }));
    send(&mut run, "stopAt");
    assert_eq!(after(&mut run, 9.0), (1.0, "ended|false 1 1 2".into()));
}

#[test]
fn an_animation_with_invalid_inputs_activates_err() {
    let cases = [
        json!({ "animation": "/nodes/0" }),
        json!({ "animation": "/animations/1" }),
        json!({ "animation": 1 }),
        json!({ "startTime": "inf" }),
        json!({ "endTime": null }),
        json!({ "speed": 0.0 }),
    ];
    for inputs in cases {
        assert_eq!(animated(inputs.clone()).logged(), "err", "{inputs}");
    }
    assert_eq!(after(&mut animated(json!({ "animation": 0 })), 1.0).0, 1.0);
}
