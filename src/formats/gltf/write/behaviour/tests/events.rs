use serde_json::json;

use super::{groups, log, model, on_click, set, with};
use crate::testing::export::Exported;

#[test]
fn a_click_runs_the_elements_events_in_order_then_its_ancestors_then_the_scenes() {
    let mut scene = Exported::new(json!({
        "elements": [{ "oid": "shelf", "children": [model("box")] }],
        "variables": { "log": 0 },
        "events": [
            { "type": "click", "do": [log(4)] },
            on_click("shelf", json!([log(3)])),
            on_click("box", json!([log(1)])),
            { "on": "box", "type": "click", "node": "Lid", "do": [log(2)] },
        ],
    }));
    assert_eq!(scene.click("Lid").number("log"), 1234.0);
    assert_eq!(scene.click("Body").number("log"), 1234134.0);
    assert_eq!(scene.losses, ["the scene's click events on empty space"]);
}

#[test]
fn the_scenes_click_applies_to_the_element_that_was_hit() {
    let mut scene = Exported::new(json!({
        "elements": [{ "oid": "shelf", "children": [model("a"), model("b")] }],
        "events": [{ "type": "click", "do": [{ "type": "disableVisibility", "delay": 0.5 }] }],
    }));
    scene.click("b/Lid").wait(0.25).click("a/Body");
    assert_eq!(scene.wait(0.25).shown("shelf a b"), "shelf a");
    assert_eq!(scene.wait(0.25).shown("shelf a b"), "shelf");
}

#[test]
fn what_is_hidden_takes_no_clicks_and_no_hovers() {
    let mut scene = Exported::new(json!({
        "elements": [{ "oid": "switch" }, with(model("box"), json!({ "visible": false }))],
        "variables": { "log": 0 },
        "events": [
            on_click("switch", json!([{ "type": "toggleVisibility", "element": "box" }])),
            on_click("box", json!([log(1)])),
            { "on": "box", "type": "hoverEnter", "do": [log(2)] },
            { "on": "box", "type": "hoverExit", "do": [log(3)] },
        ],
    }));
    let lid = Some(scene.id("Lid"));
    for wanted in [0.0, 12.0, 123.0] {
        assert_eq!(scene.click("Lid").hover(0, lid).number("log"), wanted);
        scene.click("switch");
    }
}

#[test]
fn hover_counts_the_first_pointer_in_and_the_last_out() {
    let mut scene = Exported::new(json!({
        "elements": [model("box")],
        "variables": { "log": 0 },
        "events": [
            { "on": "box", "type": "hoverEnter", "do": [log(1)] },
            { "on": "box", "type": "hoverExit", "do": [log(2)] },
            { "on": "box", "type": "hoverEnter", "node": "Lid", "do": [log(3)] },
        ],
    }));
    let [body, lid] = ["Body", "Lid"].map(|name| Some(scene.id(name)));
    assert_eq!(scene.hover(0, body).hover(1, body).hover(1, lid).hover(0, None).number("log"), 13.0);
    assert_eq!(scene.hover(1, None).number("log"), 132.0);
}

#[test]
fn the_scenes_hover_fires_for_each_element_and_not_for_its_parent() {
    let move_to = |y: f32| json!([{ "type": "setPosition", "position": { "y": y } }]);
    let mut scene = Exported::new(json!({
        "elements": [with(model("outer"), json!({ "children": [model("inner")] }))],
        "events": [{ "type": "hoverEnter", "do": move_to(1.0) }, { "type": "hoverExit", "do": move_to(2.0) }],
    }));
    let inner = scene.id("inner/Lid");
    let nodes = &scene.run.scene;
    let outer = nodes.node_ids().find(|&node| nodes[node].name == "Lid" && node != inner);

    scene.hover(0, Some(inner)).assert_at("inner", [0.0, 1.0, 0.0]);
    scene.assert_at("outer", [0.0; 3]);
    scene.hover(0, outer).assert_at("inner", [0.0, 2.0, 0.0]);
    scene.assert_at("outer", [0.0, 1.0, 0.0]);
}

#[test]
fn proximity_follows_the_camera_with_exits_first_and_can_ignore_height() {
    let at = |name: &str, x: f32| json!({ "oid": name, "transform": { "position": { "x": x } } });
    let mut scene = Exported::new(json!({
        "elements": [with(at("room", 4.0), json!({ "children": [at("mark", 6.0)] })), at("door", 0.0)],
        "variables": { "log": 0 },
        "events": [
            { "on": "mark", "type": "proximityEnter", "distance": 1, "horizontal": true, "do": [log(3)] },
            { "on": "door", "type": "proximityEnter", "distance": 2, "do": [log(1)] },
            { "on": "door", "type": "proximityExit", "distance": 2, "do": [log(2)] },
        ],
    }));
    assert_eq!(scene.view_from([0.0, 3.0, 0.0]).number("log"), 0.0);
    assert_eq!(scene.view_from([0.0, 1.9, 0.0]).view_from([0.0, 2.005, 0.0]).number("log"), 1.0);
    assert_eq!(scene.view_from([10.5, 50.0, 0.0]).number("log"), 123.0);
}

#[test]
fn a_timer_keeps_its_period_and_catches_up() {
    let mut scene = Exported::new(json!({
        "elements": groups("a"),
        "variables": { "slow": 0, "fast": 0 },
        "events": [
            { "type": "timer", "every": 0.25, "if": "slow < 6", "do": [set("slow", "slow + 1")] },
            { "type": "timer", "every": 0.01, "do": [set("fast", "fast + 1")] },
        ],
    }));
    scene.wait(1.0);
    assert_eq!([scene.number("slow"), scene.number("fast")], [4.0, 100.0]);
    assert_eq!(scene.wait(1.0).number("slow"), 6.0);
}

#[test]
fn a_change_runs_after_its_cause_once_for_each_change_and_cannot_run_away() {
    let mut scene = Exported::new(json!({
        "elements": groups("a b"),
        "variables": { "log": 0, "x": 0, "endless": 0 },
        "events": [
            on_click("a", json!([set("x", "1"), set("x", "1"), set("x", "2"), log(1)])),
            { "type": "change", "variable": "x", "do": [log(2)] },
            on_click("b", json!([set("endless", "1")])),
            { "type": "change", "variable": "endless", "do": [set("endless", "endless + 1")] },
        ],
    }));
    assert_eq!(scene.click("a").number("log"), 122.0);
    assert_eq!(scene.click("b").number("endless"), 101.0);
    assert!(!scene.run.instance.is_busy() && scene.run.host.events.is_empty());
}

#[test]
fn a_reset_restores_everything_drops_what_waits_and_loads_again() {
    let changes = json!([
        { "type": "setPosition", "position": { "x": 4 }, "time": 4 },
        { "type": "setRotation", "rotation": { "y": 1 }, "time": 4 },
        { "type": "setColor", "color": "#ff0000" },
        { "type": "setVariant", "variant": "Red" },
        { "type": "playAnimation", "loop": true },
        { "type": "disableVisibility", "element": "other" },
        log(2),
        with(log(3), json!({ "delay": 1 })),
        { "type": "resetScene", "delay": 0.5 },
    ]);
    let mut scene = Exported::new(json!({
        "elements": [model("box"), { "oid": "other" }],
        "variables": { "log": 0 },
        "events": [{ "type": "load", "do": [log(1)] }, on_click("box", changes)],
    }));
    for _ in 0..2 {
        assert_eq!(scene.click("Body").wait(0.25).number("log"), 12.0);
        assert_eq!(scene.wait(1.0).number("log"), 1.0);
        scene.assert_at("box", [0.0; 3]);
        scene.assert_at("Lid", [0.0; 3]);
        scene.assert_rotation("box", glam::Quat::IDENTITY);
        scene.assert_color("Lid", [0.5, 0.5, 0.5, 1.0]);
        assert_eq!(scene.shown("other"), "other");
    }
}

#[test]
fn a_delay_that_follows_a_reset_is_kept() {
    let mut scene = Exported::new(json!({
        "elements": groups("a"),
        "variables": { "log": 0 },
        "events": [on_click("a", json!([{ "type": "resetScene" }, with(log(1), json!({ "delay": 1 }))]))],
    }));
    assert_eq!(scene.click("a").wait(0.5).click("a").wait(0.75).number("log"), 0.0);
    assert_eq!(scene.wait(0.25).number("log"), 1.0);
}

#[test]
fn what_gltf_lacks_is_listed_by_name() {
    let scene = Exported::new(json!({
        "elements": [{ "oid": "view", "type": "Camera" }],
        "events": [
            { "type": "key", "key": "a", "do": [{ "type": "disableAll" }] },
            on_click("view", json!([{ "type": "setCamera" }, { "type": "launchURL", "url": "https://example.com" }])),
        ],
    }));
    assert_eq!(scene.losses, ["key events", "launchURL actions", "setCamera actions"]);
}
