use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use glam::{Quat, Vec3};
use serde_json::json;

use super::{groups, label, log, model, on_click, with};
use crate::{scene::AlphaMode, testing::export::Exported};

#[test]
fn visibility_can_be_recursive_or_for_all() {
    let mut elements = groups("hide show all none");
    elements.push(json!({ "oid": "a", "children": [{ "oid": "b", "children": [model("c")] }] }));
    let mut scene = Exported::new(json!({
        "elements": elements,
        "events": [
            on_click("hide", json!([{ "type": "disableVisibility", "element": "a", "recursive": true }])),
            on_click("show", json!([{ "type": "enableVisibility", "element": "c", "node": "Lid", "recursive": true }])),
            on_click("all", json!([{ "type": "enableAll" }])),
            on_click("none", json!([{ "type": "disableAll" }])),
        ],
    }));
    let names = "hide a b c Lid";
    assert_eq!(scene.click("hide").shown(names), "hide Lid");
    assert_eq!(scene.click("show").shown(names), names);
    assert_eq!(scene.click("hide").click("all").shown(names), names);
    assert_eq!(scene.click("none").shown(names), "Lid");
}

#[test]
fn a_fade_out_hides_at_its_end_and_can_be_turned_round() {
    let mut scene = Exported::new(json!({
        "elements": [{ "oid": "panel", "opacity": 0.8, "children": [label("a", "x")] }, label("b", "x")],
        "events": [on_click("b", json!([{ "type": "toggleVisibility", "element": "panel", "time": 1 }]))],
    }));
    scene.click("b").wait(0.5).assert_color("a", [1.0, 1.0, 1.0, 0.4]);
    scene.assert_color("b", [1.0; 4]);
    scene.click("b").wait(0.5).assert_color("a", [1.0, 1.0, 1.0, 0.6]);
    assert_eq!(scene.wait(1.0).click("b").wait(0.9).shown("panel"), "panel");
    assert_eq!(scene.wait(0.1).shown("panel"), "");
}

#[test]
fn a_timed_move_follows_its_easing() {
    for (easing, share) in [("linear", 0.25), ("easeIn", 0.0625), ("easeOut", 0.4375), ("easeInOut", 0.15625)] {
        let action = json!({ "type": "setPosition", "position": { "x": 8 }, "time": 1, "easing": easing });
        let mut scene = Exported::new(json!({ "elements": groups("a"), "events": [on_click("a", json!([action]))] }));
        scene.click("a").wait(0.25).assert_at("a", [8.0 * share, 0.0, 0.0]);
        scene.wait(0.75).assert_at("a", [8.0, 0.0, 0.0]);
    }
}

#[test]
fn relative_moves_go_on_from_where_the_element_is() {
    let actions = json!([
        { "type": "setPosition", "position": { "y": 2 }, "relative": true, "time": 1 },
        { "type": "setScale", "scale": 3, "relative": true },
        { "type": "setRotation", "rotation": { "z": 0.5 }, "relative": true },
    ]);
    let transform = json!({ "position": { "x": 1 }, "rotation": { "x": 1 } });
    let elements = json!([{ "oid": "a", "transform": transform }]);
    let mut scene = Exported::new(json!({ "elements": elements, "events": [on_click("a", actions)] }));

    scene.click("a").wait(0.5).click("a").wait(1.0).assert_at("a", [1.0, 3.0, 0.0]);
    assert_eq!(scene.node("a").transform.scale, Vec3::splat(9.0));
    scene.assert_rotation("a", Quat::from_rotation_x(1.0) * Quat::from_rotation_z(1.0));
}

#[test]
fn a_full_turn_passes_through_every_pose() {
    let action = json!({ "type": "setRotation", "rotation": { "x": 2, "y": TAU }, "time": 1 });
    let mut scene = Exported::new(json!({ "elements": groups("a"), "events": [on_click("a", json!([action]))] }));
    scene.click("a");
    for quarters in [1.0, 2.0, 3.0, 4.0] {
        let wanted = Quat::from_rotation_x(quarters / 2.0) * Quat::from_rotation_y(quarters * FRAC_PI_2);
        scene.wait(0.25).assert_rotation("a", wanted);
    }
}

#[test]
fn a_billboard_faces_the_camera_whatever_its_parent_does() {
    let boards = json!([{ "oid": "free", "billboard": true }, { "oid": "upright", "billboard": "y" }]);
    let parent = json!({ "oid": "parent", "transform": { "rotation": { "y": 1 } }, "children": boards });
    let mut scene = Exported::new(json!({ "elements": [parent] }));

    let turn = Quat::from_rotation_y(FRAC_PI_2 - 1.0);
    scene.view_from([5.0, 5.0, 0.0]).assert_rotation("upright", turn);
    scene.assert_rotation("free", turn * Quat::from_rotation_x(-FRAC_PI_4));
    assert!(scene.losses.is_empty());
}

#[test]
fn colour_and_opacity_reach_no_other_use_of_a_model() {
    let actions = json!([
        { "type": "setColor", "node": "Lid", "color": "#ff0000", "time": 1 },
        { "type": "setOpacity", "opacity": 0.5 },
        { "type": "setColor", "element": "lamp", "color": "#00ff00" },
    ]);
    let mut scene = Exported::new(json!({
        "elements": [model("a"), model("b"), { "oid": "lamp", "type": "Light", "subtype": "PointLight" }],
        "events": [on_click("a", actions)],
    }));
    scene.click("a/Body").wait(0.5).assert_color("a/Lid", [0.75, 0.25, 0.25, 0.5]);
    scene.assert_color("a/Body", [0.5; 4]);
    scene.assert_color("b/Lid", [0.5, 0.5, 0.5, 1.0]);
    assert!(scene.node("lamp").light().unwrap().color.abs_diff_eq(Vec3::Y, 1e-6));

    let glb = &scene.run.scene;
    let alpha_of = |path| glb[glb[scene.node(path).mesh.unwrap()].primitives[0].material].alpha;
    assert_eq!(["a/Body", "b/Body"].map(alpha_of), [AlphaMode::Blend, AlphaMode::Opaque]);
}

#[test]
fn a_variant_is_a_mesh_that_is_shown_in_place_of_another() {
    let choose = |variant: &str| json!([{ "type": "setVariant", "element": "a", "variant": variant }]);
    let mut scene = Exported::new(json!({
        "elements": [model("a"), model("b")],
        "events": [on_click("a", choose("Red")), on_click("b", choose(""))],
    }));
    scene.click("a").assert_color("a/Lid", [1.0, 0.0, 0.0, 1.0]);
    scene.assert_color("b/Lid", [0.5, 0.5, 0.5, 1.0]);
    scene.click("b").assert_color("a/Lid", [0.5, 0.5, 0.5, 1.0]);
}

#[test]
fn a_clip_plays_only_when_told_holds_its_end_and_gives_way_to_the_rest_pose() {
    let play = |clip: &str| json!([{ "type": "playAnimation", "element": "a", "animation": clip }]);
    let mut scene = Exported::new(json!({
        "elements": [model("a"), model("b"), { "oid": "lift" }, { "oid": "grow" }, { "oid": "stop" }],
        "variables": { "log": 0 },
        "events": [
            on_click("lift", play("Lift")),
            on_click("grow", play("Grow")),
            on_click("stop", json!([{ "type": "stopAnimation", "element": "a" }])),
            { "type": "finish", "do": [log(2)] },
            { "on": "a", "type": "finish", "do": [log(1)] },
        ],
    }));
    scene.wait(0.5).assert_at("a/Lid", [0.0; 3]);
    scene.click("lift").wait(0.5).assert_at("a/Lid", [0.0, 1.0, 0.0]);
    scene.assert_at("b/Lid", [0.0; 3]);
    scene.wait(1.0).assert_at("a/Lid", [0.0, 2.0, 0.0]);
    assert_eq!(scene.number("log"), 12.0);

    scene.click("grow").wait(1.0).assert_at("a/Lid", [0.0; 3]);
    assert!(scene.node("a/Lid").transform.scale.abs_diff_eq(Vec3::splat(2.0), 1e-4));
    assert_eq!(scene.click("stop").wait(2.0).node("a/Lid").transform.scale, Vec3::ONE);
    assert_eq!(scene.number("log"), 12.0);
}

#[test]
fn a_finish_event_can_play_the_clip_again() {
    let play = json!({ "type": "playAnimation", "element": "a" });
    let mut scene = Exported::new(json!({
        "elements": [model("a")],
        "variables": { "log": 0 },
        "events": [{ "type": "load", "do": [play] }, { "on": "a", "type": "finish", "do": [log(1), play] }],
    }));
    assert_eq!(scene.wait(2.25).number("log"), 11.0);
    scene.assert_at("Lid", [0.0, 0.5, 0.0]);
}

#[test]
fn a_sound_is_an_emitter_that_pauses_and_finishes() {
    let sound = json!({ "oid": "a", "type": "Audio", "asset": "sound" });
    let mut scene = Exported::new(json!({
        "elements": [with(sound, json!({ "params": { "positional": true, "volume": 0.5 } }))],
        "variables": { "log": 0 },
        "events": [on_click("a", json!([{ "type": "playOrPause" }])), { "on": "a", "type": "finish", "do": [log(1)] }],
    }));
    let media = |scene: &Exported| scene.node("a").media().cloned().unwrap();
    let duration = media(&scene).file.duration;
    assert!(media(&scene).volume == 0.5 && media(&scene).positional.is_some() && !media(&scene).autoplay);

    assert!(media(scene.click("a").wait(duration - 0.25)).autoplay);
    assert!(!media(scene.click("a").wait(1.0)).autoplay);
    assert_eq!(scene.number("log"), 0.0);
    assert_eq!(scene.click("a").wait(0.3).number("log"), 1.0);
    assert!(!media(&scene).autoplay && scene.losses.is_empty());
}
