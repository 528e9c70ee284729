//! The budget, deep graphs, and the cost of a steady tick.

use serde_json::{Value, json};

use crate::{
    behaviour::graph::GraphInstance,
    scene::Code,
    source::limits::{GRAPH_DELAYS, GRAPH_STEPS_AFTER_OVERRUN},
    testing::{
        allocations::allocations_in,
        graph::{Run, log},
    },
};

/// Nodes 0 and 1, of which the second is variable 0 plus 1.
fn counter() -> [Value; 2] {
    [
        json!({ "op": "variable/get", "config": { "variable": 0 } }),
        json!({ "op": "math/add", "in": { "a": "#0", "b": 1 } }),
    ]
}

fn count(run: &Run) -> usize {
    run.variable("n").as_u64().unwrap() as usize
}

#[test]
fn an_endless_loop_warns_once_and_costs_little_from_then_on() {
    let [get, add] = counter();
    let mut run = Run::new(json!({ "graph": { "variables": { "n": 0 }, "nodes": [
        get, add,
        { "op": "event/onTick", "to": { "out": 4 } },
        { "op": "event/onTick", "to": { "out": 6 } },
        { "op": "flow/while", "in": { "condition": true }, "to": { "loopBody": 5 } },
        { "op": "variable/set", "config": { "variables": [0] }, "in": { "0": "#1" } },
        log("after", 0),
    ] } }));
    run.wait(1.0 / 60.0);
    let first = count(&run);
    run.wait(2.0 / 60.0);

    assert!(first > 1_000_000 && (1..GRAPH_STEPS_AFTER_OVERRUN).contains(&(count(&run) - first)));
    assert_eq!(run.logged(), "after|after|after");
    assert_eq!(run.host.warnings.iter().map(|warning| warning.kind()).collect::<Vec<_>>(), [Code::Limit]);
}

#[test]
fn events_that_feed_each_other_are_stopped() {
    let mut run = Run::new(json!({ "graph": { "events": { "echo": null }, "nodes": [
        { "op": "event/onStart", "to": { "out": 2 } },
        { "op": "event/receive", "config": { "event": 0 }, "to": { "out": 2 } },
        { "op": "event/send", "config": { "event": 0 }, "to": { "out": 3 } },
        { "op": "event/send", "config": { "event": 0 } },
    ] } }));
    let sent = run.host.events.len();
    run.wait(0.1);
    assert_eq!((run.host.events.len(), run.host.warnings.len(), run.instance.is_busy()), (sent, 1, false));
}

#[test]
fn too_many_delays_activate_err() {
    let mut run = Run::of_nodes(json!([
        { "op": "event/onStart", "to": { "out": 1 } },
        { "op": "flow/for", "in": { "startIndex": 0, "endIndex": GRAPH_DELAYS + 1 }, "to": { "loopBody": 2 } },
        { "op": "flow/setDelay", "in": { "duration": 1.0 }, "to": { "err": 3 } },
        log("{v}", "#1.index"),
    ]));
    assert_eq!(run.logged(), GRAPH_DELAYS.to_string());
}

#[test]
fn long_chains_of_values_and_flows_need_no_stack() {
    const LENGTH: usize = 10_000;
    let mut nodes = counter().to_vec();
    nodes.extend(
        (2..=LENGTH).map(|index| json!({ "op": "math/add", "in": { "a": format!("#{}", index - 1), "b": 1 } })),
    );
    nodes.push(json!({ "op": "event/onTick", "to": { "out": LENGTH + 2 } }));
    nodes.extend((LENGTH + 2..2 * LENGTH).map(|index| json!({ "op": "flow/sequence", "to": { "0": index + 1 } })));
    nodes.push(json!({ "op": "variable/set", "config": { "variables": [0] }, "in": { "0": format!("#{LENGTH}") } }));

    let mut run = Run::new(json!({ "graph": { "variables": { "n": 0 }, "nodes": nodes } }));
    std::thread::scope(|scope| {
        std::thread::Builder::new().stack_size(128 << 10).spawn_scoped(scope, || run.wait(2.0 / 60.0)).unwrap();
    });
    assert_eq!(count(&run), 2 * LENGTH);
}

#[test]
fn a_steady_tick_allocates_nothing() {
    let [get, add] = counter();
    let pointer = json!({ "pointer": "/nodes/[i]/translation", "type": "float3" });
    let easing = |value: Value| json!({ "value": value, "duration": 0.03, "p1": [0, 1], "p2": [1, 0], "i": "#2" });
    let mut run = Run::new(json!({ "nodes": [{}, {}], "graph": { "variables": { "n": 0, "f": 0.0 }, "nodes": [
        get, add,
        { "op": "math/rem", "in": { "a": "#0", "b": 2 } },
        { "op": "pointer/get", "config": pointer, "in": { "i": "#2" } },
        { "op": "event/onTick", "to": { "out": 5 } },
        { "op": "flow/sequence", "to": { "0": 6, "1": 7, "2": 8, "3": 9 } },
        { "op": "pointer/set", "config": pointer, "in": { "i": "#2", "value": "#3" } },
        { "op": "pointer/interpolate", "config": pointer, "in": easing(json!([1, 2, 3])) },
        { "op": "variable/interpolate", "config": { "variable": 1, "useSlerp": false }, "in": easing(json!(1.0)) },
        { "op": "flow/setDelay", "in": { "duration": 0.1 }, "to": { "done": 10 } },
        { "op": "variable/set", "config": { "variables": [0, 1] }, "in": { "0": "#1", "1": 0.0 } },
    ] } }));
    run.wait(1.0);

    assert!(allocations_in(|| drop(std::hint::black_box(vec![1]))) > 0);
    assert_eq!(allocations_in(|| run.wait(1.0)), 0);
    assert!(count(&run) > 100);
}

#[test]
fn an_instance_can_be_a_component() {
    fn size_if_shareable<T: Send + Sync + 'static>() -> usize {
        size_of::<T>()
    }
    assert!(size_if_shareable::<GraphInstance>() < 1024);
}
