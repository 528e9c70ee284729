//! .babylon files by their state: actions, cameras, sounds and physics.

use crate::support::{babylon::*, *};

/// A button `A` with these triggers, and a square `B` beside it.
fn with_triggers(triggers: impl IntoIterator<Item = Value>) -> Value {
    let other = json!({ "position": [3, 0, 0], "animations": animation("position.y", [&[0.0], &[3.0]]) });
    world(json!({}), json!({ "meshes": [square("A", actions(triggers)), square("B", other)] }))
}

fn on_pick(chain: Value) -> Value {
    action("OnPickTrigger", "", [chain])
}

#[test]
fn a_chain_takes_one_step_a_click_and_starts_again() {
    let combined = action("CombineAction", "", []).with(
        "combine",
        vec![
            action("SwitchBooleanAction", "target=B propertyPath=isVisible", []),
            action("IncrementValueAction", "target=B propertyPath=position.z value=2", []),
        ],
    );
    let chain = action("SetValueAction", "target=B propertyPath=position value=1,2,3", [combined]);
    let script = "click A; expect B at 1,2,-3; expect B visible; ray 0,0,5 0,0,-1; expect B at 1,2,-5; expect B hidden; click A; expect B at 1,2,-3";
    Folder::new().run_babylon(&with_triggers([on_pick(chain)]), script).clean();
}

#[test]
fn conditions_wait_for_a_value_or_a_state() {
    let triggers = [
        on_pick(action("IncrementValueAction", "target=L propertyPath=intensity value=1", [])),
        action(
            "OnEveryFrameTrigger",
            "",
            [action(
                "ValueCondition",
                "target=L propertyPath=intensity value=2.5 operator=IsGreater",
                [action("SetStateAction", "target=B value=ready", [])],
            )],
        ),
        on_pick(action(
            "StateCondition",
            "target=B value=ready",
            [action("InterpolateValueAction", "target=B propertyPath=position.x value=5 duration=1000", [])],
        )),
    ];
    let script = "click A; wait 0.1; click A; wait 0.1; expect B at 3,0,0; click A; wait 0.49; expect B at 4,0,0";
    Folder::new().run_babylon(&with_triggers(triggers), script).clean();
}

#[test]
fn actions_play_a_range_of_frames_and_stop_it_where_it_is() {
    let chain = action(
        "PlayAnimationAction",
        "target=B from=10 to=30 loop=false",
        [action("StopAnimationAction", "target=B", [])],
    );
    let script = "expect B paused; click A; wait 0.19; expect B at 3,1.6,0; expect B playing; wait 0.08; click A; wait 1; expect B at 3,1.9,0; expect B paused";
    Folder::new().run_babylon(&with_triggers([on_pick(chain)]), script).clean();
}

#[test]
fn meshes_that_meet_fire_and_a_new_parent_carries_its_child() {
    let triggers = [
        on_pick(action(
            "SetValueAction",
            "target=A propertyPath=position.x value=2.5",
            [action("SetValueAction", "target=A propertyPath=position.x value=0", [])],
        )),
        action("OnIntersectionEnterTrigger", "mesh=B", [action("SetParentAction", "target=B parent=A", [])]),
    ];
    let ran = Folder::new()
        .run_babylon(&with_triggers(triggers), "click A; wait 0.1; expect B at 3,0,0; click A; expect B at 0.5,0,0")
        .clean();
    assert!(ran.happenings().iter().any(|line| line.ends_with("intersectionEnter A")));
}

#[test]
fn code_is_named_and_never_run_and_a_click_does_not_reach_a_parent() {
    let mut scene = with_triggers([
        on_pick(action("ExecuteCodeAction", "func=alert(1)", [])),
        on_pick(action("SwitchBooleanAction", "target=A propertyPath=isVisible", [])),
    ]);
    scene["meshes"][1]["parentId"] = "A".into();
    let ran =
        Folder::new().run_babylon(&scene, "click B; expect A visible; click A; expect A hidden; expect B visible").ok();
    assert!(ran.err.lines().count() == 1 && ran.err.contains("never run"), "{}", ran.err);
}

#[test]
fn cameras_orbit_follow_and_stay_locked_and_billboards_face_the_viewer() {
    let cameras = json!([
        { "name": "Arc", "type": "ArcRotateCamera", "beta": std::f64::consts::FRAC_PI_2, "radius": 4, "autoAnimate": true, "animations": animation("alpha", [&[0.0], &[std::f64::consts::FRAC_PI_2]]) },
        { "name": "Follow", "type": "FollowCamera", "lockedTargetId": "A", "radius": 2, "heightOffset": 1 },
        { "name": "Locked", "position": [5, 0, -5], "lockedTargetId": "A" },
    ]);
    let runner = square("A", json!({ "autoAnimate": true, "animations": animation("position.x", [&[0.0], &[5.0]]) }));
    let meshes = json!([
        runner,
        square("Board", json!({ "billboardMode": 7 })),
        square("Far", json!({ "infiniteDistance": true, "position": [0, 9, 0] }))
    ]);
    let script = "wait 4; expect Arc at 0,0,-4; expect Follow at 5,1,-2; expect Far at 0,9,-4";
    let ran =
        Folder::new().run_babylon(&world(json!({}), json!({ "cameras": cameras, "meshes": meshes })), script).clean();
    assert_near(&ran.node("Locked")["rotation"], &[0.0, 0.0, 0.0, 1.0], 1e-3);
    assert!(ran.node("Board")["rotation"][1].as_f64().unwrap().abs() > 0.999);
}

#[test]
fn a_sound_rides_on_its_mesh_and_is_played_and_stopped() {
    let folder = Folder::new();
    folder.ffmpeg("-f lavfi -i sine=d=1 beep.wav");
    let chain = action("PlaySoundAction", "sound=Beep", [action("StopSoundAction", "sound=Beep", [])]);
    let scene = with_triggers([on_pick(chain)])
        .with("sounds", json!([{ "name": "Beep", "url": "beep.wav", "connectedMeshId": "B" }]));
    folder.run_babylon(&scene, "expect Beep at 3,0,0; click A; wait 0.8; expect Beep playing; click A; expect Beep paused; click A; wait 0.8; expect Beep playing").clean();
}

#[test]
fn an_impostor_falls_and_rests_on_the_ground() {
    let scene = serde_json::from_str(include_str!("../fixtures/everything.babylon")).unwrap();
    Folder::new().run_babylon(&scene, "expect Ball at 0,3,-2; wait 3; expect Ball at 0,0.5,-2").clean();
}

#[test]
#[cfg(target_os = "linux")]
fn in_the_window_the_pointer_and_keys_fire_triggers_and_n_steps_through_the_cameras() {
    let (_busy, screen, folder) = (busy(), screen::Screen::new(), Folder::new());
    let paint =
        |colour: &str| [action("SetValueAction", &format!("target=M propertyPath=diffuseColor value={colour}"), [])];
    let cameras = json!([{ "name": "Near", "position": [0, 0, -3] }, { "name": "Far", "position": [0, 0, -12] }]);
    let scene = merged(
        with_triggers([action("OnPointerOverTrigger", "", paint("1,0,0"))]).with("cameras", cameras),
        actions([action("OnKeyDownTrigger", "parameter=g", paint("0,1,0"))]),
    );
    screen.xdotool("mousemove 5 5");
    let player = screen.play(folder.write("s.babylon", scene.to_string()), "s.babylon");
    screen.sees("the square", |picture| picture.patch_of(picture::WHITE));
    screen.xdotool("mousemove 200 200");
    let near = screen.sees("it to turn red", |picture| picture.patch_of(picture::RED));
    screen.key("g");
    assert_eq!(player.until("keyDown -"), ["pointerOver A", "setValue -", "keyDown -"]);
    screen.key("n");
    screen.sees("it from afar", |picture| {
        picture.patch_of(picture::GREEN).filter(|far| far.height() * 3 < near.height())
    });
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn the_action_builders_three_buttons_light_the_sign() {
    let folder = Folder::new();
    let script = "click 'Btn poussoir'; expect Lightclue hidden; expect 'Btn poussoir' playing; wait 0.5; expect Text002 hidden; click 'Btn poussoir002'; click 'Btn poussoir003'; wait 0.5; expect Text002 visible";
    folder.write("script", script.replace(';', "\n").replace('\'', "\""));
    Ran::from(
        folder
            .command("run --script script")
            .arg(corpus("babylon/cdn/actionbuilder/ActionBuilder.babylon"))
            .output()
            .unwrap(),
    )
    .clean();
}
