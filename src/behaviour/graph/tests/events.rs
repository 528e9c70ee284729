//! Custom events, select, hover and propagation.

use glam::Vec3;
use serde_json::{Value, json};

use crate::{
    behaviour::graph::{Selection, SendError},
    testing::graph::{Run, log},
};

#[test]
fn a_custom_event_is_received_after_the_flow_that_sent_it() {
    let mut run = Run::new(json!({ "graph": { "events": { "ping": { "n": 5, "at": [0, 0] } }, "nodes": [
        { "op": "event/onStart", "to": { "out": 1 } },
        { "op": "event/send", "config": { "event": 0 }, "in": { "at": [1, 2], "n": 3 }, "to": { "out": 2 } },
        log("sent", 0),
        { "op": "event/receive", "config": { "event": 0 }, "to": { "out": 5 } },
        { "op": "event/receive", "config": { "event": 0 }, "to": { "out": 6 } },
        log("{v}", "#3.n"),
        log("{v}", "#4.at"),
    ] } }));
    assert_eq!(run.logged(), "sent|3|(1, 2)");
    assert_eq!(run.host.events, [("ping".into(), json!({ "n": 3, "at": [1.0, 2.0] }))]);

    let mut send = |id: &str, values: Value| run.instance.send(id, &values, &mut run.host);
    send("ping", json!({ "at": ["NaN", 4] })).unwrap();
    send("ping", json!({ "n": 1 })).unwrap();
    assert!(send("pings", Value::Null).unwrap_err().to_string().ends_with("\"ping\"?"));
    assert!(matches!(send("ping", json!({ "m": 1 })), Err(SendError::UnknownValue { .. })));
    assert!(matches!(send("ping", json!({ "n": 1.5 })), Err(SendError::WrongType { .. })));
    assert!(matches!(send("ping", json!({ "at": [1] })), Err(SendError::WrongType { .. })));
    assert_eq!(send("ping", json!([1])), Err(SendError::NotAnObject));
    assert_eq!((run.logged().as_str(), run.host.events.len()), ("5|(NaN, 4)|1|(0, 0)", 1));
}

/// Node 0 has the children 1 and 2, and 1 has 3. Node 4 is neither selectable nor hoverable, and has 5.
fn tree(nodes: Value) -> Run {
    let off =
        json!({ "KHR_node_selectability": { "selectable": false }, "KHR_node_hoverability": { "hoverable": false } });
    let scene =
        json!([{ "children": [1, 2, 4] }, { "children": [3] }, {}, {}, { "children": [5], "extensions": off }, {}, {}]);
    Run::new(json!({ "nodes": scene, "graph": { "nodes": nodes } }))
}

fn on(event: &str, node: usize, to: usize) -> Value {
    json!({ "op": format!("event/on{event}"), "config": { "nodeIndex": node }, "to": { "out": to } })
}

#[test]
fn a_selection_bubbles_up_with_its_ray() {
    let outputs = json!({ "n": "#1.selectedNode", "c": "#1.controllerIndex", "p": "#1.selectionPoint", "o": "#1.selectionRayOrigin" });
    let mut run = tree(json!([
        on("Select", 0, 3), on("Select", 1, 4),
        { "op": "event/onStart", "to": { "out": 4 } },
        log("root {v}", "#0.selectedNode"),
        { "op": "debug/log", "config": { "severity": 0, "message": "{n} {c} {p} {o}" }, "in": outputs },
    ]));
    assert_eq!(run.logged(), "null -1 (NaN, NaN, NaN) (NaN, NaN, NaN)");

    let selection = Selection { node: run.node(3), controller: 1, point: Some(Vec3::X), ray_origin: Some(Vec3::Z) };
    run.instance.select(selection, &mut run.host);
    assert_eq!(run.logged(), "/nodes/3 1 (1, 0, 0) (0, 0, 1)|root /nodes/3");

    for node in [2, 5, 6] {
        run.select(node);
    }
    assert_eq!(run.logged(), "root /nodes/2");
    assert_eq!([3, 6].map(|node| run.instance.handles_select(run.node(node))), [true, false]);
}

#[test]
fn propagation_stops_at_the_parent_or_at_once() {
    for (event, immediate, wanted) in [("#0.event", false, "second"), ("#0.event", true, ""), ("", true, "second|root")]
    {
        let mut run = tree(json!([
            on("Select", 1, 3), on("Select", 1, 4), on("Select", 0, 5),
            { "op": "event/stopPropagation", "in": { "event": event, "stopImmediate": immediate } },
            log("second", 0), log("root", 0),
        ]));
        run.select(3);
        assert_eq!(run.logged(), wanted);
    }

    for (immediate, wanted) in [(false, "true|tick"), (true, "true")] {
        let mut run = Run::of_nodes(json!([
            { "op": "event/onTick", "to": { "out": 3 } },
            { "op": "event/onTick", "to": { "out": 5 } },
            { "op": "pointer/get", "config": { "pointer": "/extensions/KHR_interactivity/events/{e}", "type": "ref" },
              "in": { "e": "#1.event" } },
            { "op": "event/stopPropagation", "in": { "event": "#2", "stopImmediate": immediate }, "to": { "out": 4 } },
            log("{v}", "#2.isValid"), log("tick", 0),
        ]));
        run.wait(1.0 / 60.0);
        assert_eq!(run.logged(), wanted);
    }
}

#[test]
fn the_drafts_handler_gives_an_index_and_can_stop_propagation() {
    let mut inner = on("Select", 1, 2);
    inner["config"]["stopPropagation"] = true.into();
    let mut run = tree(json!([inner, on("Select", 0, 2), log("{v}", "#0.selectedNodeIndex")]));
    run.select(3);
    assert_eq!(run.logged(), "3");
}

#[test]
fn hover_events_reach_only_the_subtrees_that_are_entered_or_left() {
    let mut run = tree(json!([
        on("HoverIn", 0, 4),
        on("HoverOut", 0, 5),
        on("HoverIn", 1, 6),
        on("HoverOut", 1, 7),
        log("in 0 by {v}", "#0.controllerIndex"),
        log("out 0", 0),
        log("in 1 {v}", "#2.hoveredNode"),
        log("out 1 {v}", "#3.hoveredNode"),
    ]));
    let steps = [
        (0, Some(3), "in 1 /nodes/3|in 0 by 0"),
        (0, Some(3), ""),
        (0, Some(1), ""),
        (1, Some(2), "in 0 by 1"),
        (0, Some(2), "out 1 /nodes/1"),
        (0, Some(5), "out 0"),
        (1, None, "out 0"),
    ];
    for (controller, node, wanted) in steps {
        run.hover(controller, node);
        assert_eq!(run.logged(), wanted, "{controller} {node:?}");
    }
}
