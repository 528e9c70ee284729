//! Control flow, variables, and when values are evaluated.

use serde_json::{Value, json};

use crate::testing::graph::{Run, log};

/// A start that activates these sockets in turn, as nodes 0 and 1.
fn starting(sockets: &[&str], rest: Value) -> Value {
    let flows: Value = sockets.iter().enumerate().map(|(index, &socket)| (format!("{index:02}"), socket)).collect();
    let start = [json!({ "op": "event/onStart", "to": { "out": 1 } }), json!({ "op": "flow/sequence", "to": flows })];
    start.into_iter().chain(rest.as_array().unwrap().iter().cloned()).collect()
}

fn logged(sockets: &[&str], rest: Value) -> String {
    Run::of_nodes(starting(sockets, rest)).logged()
}

#[test]
fn a_sequence_runs_in_the_order_of_utf16_code_units() {
    let sequence = json!({ "op": "flow/sequence", "to": { "\u{fffd}": 6, "9": 4, "\u{1f855}": 5, "10": 3 } });
    assert_eq!(logged(&["2"], json!([sequence, log("a", 0), log("b", 0), log("c", 0), log("d", 0)])), "a|b|c|d");
}

#[test]
fn a_for_loop_ends_at_its_end_index_and_a_switch_has_a_default() {
    let nodes = json!([
        { "op": "flow/for", "config": { "initialIndex": 9 }, "in": { "startIndex": -1, "endIndex": 2 },
          "to": { "loopBody": 3, "completed": 4 } },
        { "op": "flow/switch", "config": { "cases": [-1, 0] }, "in": { "selection": "#2.index" },
          "to": { "-1": 4, "1": 4, "default": 5 } },
        log("{v}", "#2.index"),
        log("default", 0),
    ]);
    assert_eq!(logged(&["4", "2"], nodes), "9|-1|default|2");
}

#[test]
fn do_n_and_wait_all_count_until_they_are_reset() {
    let do_n = json!([{ "op": "flow/doN", "in": { "n": 2 }, "to": { "out": 3 } }, log("{v}", "#2.currentCount")]);
    assert_eq!(logged(&["2", "2", "2", "2.reset", "2", "2.unknown"], do_n), "1|2|1");

    let wait_all = json!([
        { "op": "flow/waitAll", "config": { "inputFlows": 2 }, "to": { "out": 3, "completed": 4 } },
        log("{v}", "#2.remainingInputs"),
        log("done", 0),
    ]);
    assert_eq!(logged(&["2.0", "2.0", "2.2", "2", "2.1", "2.0", "2.reset", "2.1"], wait_all), "1|1|done|done|1");
}

#[test]
fn a_multi_gate_uses_each_output_once() {
    let gate = |config: Value, sockets: &[&str]| {
        let gate = json!({ "op": "flow/multiGate", "config": config, "to": { "c": 3, "a": 3, "b": 3 } });
        logged(sockets, json!([gate, log("{v}", "#2.lastIndex")]))
    };
    assert_eq!(gate(Value::Null, &["3", "2", "2", "2", "2", "2.reset", "3", "2"]), "-1|0|1|2|-1|0");
    assert_eq!(gate(json!({ "isRandom": false, "isLoop": true }), &["2"; 4]), "0|1|2|0");
    // With one of the two missing, both take their defaults.
    assert_eq!(gate(json!({ "isLoop": true }), &["2"; 4]), "0|1|2");

    let random = gate(json!({ "isRandom": true, "isLoop": true }), &["2"; 30]).replace('|', "");
    let rounds: Vec<&[u8]> = random.as_bytes().chunks(3).collect();
    assert!(rounds.iter().all(|round| b"012".iter().all(|index| round.contains(index))), "{random}");
    assert!(rounds.len() == 10 && rounds.iter().any(|round| *round != rounds[0]));
}

#[test]
fn a_random_value_holds_until_the_next_activation_and_repeats_in_every_run() {
    let nodes = json!([
        { "op": "math/random" },
        { "op": "math/eq", "in": { "a": "#2", "b": "#2" } },
        log("{v}", "#3"),
        log("{v}", "#2"),
    ]);
    let mut run = Run::of_nodes(starting(&["4", "5", "5"], nodes));
    let first = run.logged();
    let [same, a, b] = first.split('|').collect::<Vec<_>>()[..] else { panic!() };
    assert!(same == "true" && a != b && (0.0..1.0).contains(&a.parse::<f64>().unwrap()));

    run.instance.reset();
    run.instance.start(&mut run.host);
    assert_eq!(run.logged(), first);
}

#[test]
fn variables_are_all_read_before_any_is_set_and_a_loop_sees_each_change() {
    let nodes = json!([
        { "op": "variable/get", "config": { "variable": 0 } },
        { "op": "variable/get", "config": { "variable": 1 } },
        { "op": "math/add", "in": { "a": "#2", "b": "#3" } },
        { "op": "math/lt", "in": { "a": "#3", "b": 50 } },
        { "op": "flow/while", "in": { "condition": "#5" }, "to": { "loopBody": 7, "completed": 8 } },
        { "op": "variable/set", "config": { "variables": [1, 0, 1] }, "in": { "0": "#3", "1": "#4" } },
        { "op": "variable/set", "config": { "variables": [0, 1] }, "in": { "0": "#3", "1": "#2" } },
    ]);
    let run = Run::new(json!({ "graph": { "variables": { "a": 0, "b": 1 }, "nodes": starting(&["6"], nodes) } }));
    assert_eq!([run.variable("a"), run.variable("b")], [55, 34]);
}

#[test]
fn variables_are_listed_as_json() {
    let variables = json!({ "f": 0.5, "n": null, "v": [1, "-inf"], "b": true, "r": "/nodes/0", "none": "/nodes/1" });
    let run = Run::new(json!({ "nodes": [{}], "graph": { "variables": variables, "nodes": [] } }));
    let listed: Value = run.instance.variables().collect();
    let wanted = r#"{"f":0.5,"n":"NaN","v":[1.0,"-Infinity"],"b":true,"r":"/nodes/0","none":""}"#;
    assert_eq!(listed.to_string(), wanted);
}

#[test]
fn references_are_equal_if_they_name_one_object_or_none() {
    let cases = [
        ("/nodes/0", "/nodes/0", "true"),
        ("/nodes/0", "/nodes/1", "false"),
        ("/nodes/0", "/materials/0", "false"),
        ("/nodes/0", "", "false"),
        ("/nodes/7", "", "true"),
    ];
    for (a, b, wanted) in cases {
        let nodes = starting(&["3"], json!([{ "op": "ref/eq", "in": { "a": a, "b": b } }, log("{v}", "#2")]));
        let mut run = Run::new(json!({ "nodes": [{}, {}], "materials": [{}], "graph": { "nodes": nodes } }));
        assert_eq!(run.logged(), wanted, "{a} {b}");
    }
}
