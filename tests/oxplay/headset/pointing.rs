//! Clicking and grabbing with controllers.

use super::*;

#[test]
fn the_trigger_clicks_what_the_ray_is_on_and_a_miss_does_nothing() {
    with_headset(|headset| {
        let folder = Folder::new();
        let (player, _) = enter(headset, &folder, &button(), AT_ORIGIN);
        headset.aim(Right, [-1.0, 1.5, -2.0]);
        assert_eq!(click(headset, &player, Right), [""; 0]);
        for (hand, side) in [(Right, "right"), (Left, "left")] {
            headset.aim(hand, [0.0, 1.5, -2.0]);
            let hover = player.xr("hover");
            assert_eq!(
                [&hover["hand"], &hover["node"], &hover["ticked"]],
                [&json!(side), &json!("Button"), &json!(true)]
            );
            assert_eq!(click(headset, &player, hand), ["click Button", "toggleVisibility Panel"]);
        }
        // Both cursors lie on the button, in the colour that says it responds.
        eyes(headset, "the cursor", |eye| {
            let button = eye.patch_of(RED)?;
            let inside = image::imageops::crop_imm(&eye.0, button.left, button.top, button.width(), button.height());
            Picture(inside.to_image()).patch(|[red, _, blue]| blue > red)
        });
        assert_eq!(player.errors(), "");
    });
}

#[test]
fn a_controller_hovers_selects_in_a_graph_and_jumps_to_a_camera() {
    with_headset(|headset| {
        let folder = Folder::new();
        folder.write("m.gltf", Gltf::counting_cabinet().text());
        let far = element("Camera", "Far")
            .at(10.0, 1.6, 0.0)
            .transformed("rotation", xyz(0.3, std::f64::consts::FRAC_PI_2, 0.0));
        let scene = Oxf::new([
            element("Camera", "Start").at(0.0, 1.6, 0.0),
            showing("Cabinet", "m.gltf").at(0.0, 1.5, -2.0),
            far,
        ])
        .variables(json!({ "seen": 0 }))
        .on_event(json!({ "type": "hoverEnter", "node": "Left" }), "Cabinet", [set("seen", "seen + 1")])
        .on_event(
            json!({ "type": "custom", "event": "counted", "if": "seen == 1" }),
            "",
            [act("setCamera", "Far").with("time", 9)],
        );
        let (player, placed) = enter(headset, &folder, &scene, "");
        assert_near(&placed["head"], &[0.0, 1.6, 0.0], 1e-3);

        headset.aim(Right, [-0.5, 1.5, -2.0]);
        player.until("hoverEnter Cabinet");
        headset.trigger(Right, true);
        let placed = player.xr("placed");
        assert_near(&placed["head"], &[10.0, 1.6, 0.0], 1e-3);
        assert_near(&placed["facing"], &[-1.0, 0.0, 0.0], 1e-3);
        assert_eq!(player.errors(), "");
    });
}

#[test]
fn the_grip_carries_a_body_and_a_controller_that_goes_away_drops_it() {
    with_headset(|headset| {
        let body = "<body name='Ball' gravitymode='0'><transform><position x='0.2' y='1.3' z='-1.3'/></transform><geom><sphere radius='0.1'/></geom></body>";
        let elements =
            [card("Ball", "red").sized(0.2).at(0.2, 1.3, -1.3), element("Group", "Goal").at(-0.8, 2.0, -1.3)];
        let goal = "<geom name='Goal'><transform><position x='-1.8' y='1.3' z='-1.3'/></transform><sphere radius='0.3'/></geom>";
        let scene = Oxf::new(elements).with("data", json!({ "xode": { "xml": format!("<xode version='1.0r23'><world><space>{body}{goal}</space></world></xode>") } }));
        let folder = Folder::new();
        let (player, _) = enter(headset, &folder, &scene, AT_ORIGIN);
        headset.aim(Right, [0.2, 1.3, -1.3]);
        assert_eq!(player.xr("hover")["node"], "Ball");
        headset.squeeze(Right, true);
        player.until("grab Ball");
        headset.place(Right, [-1.6, 1.3, -0.3]);
        player.until("collision Goal");
        headset.switch(Right, false);
        assert!(player.until("release Ball").contains(&"xr handLost".to_owned()));
        headset.squeeze(Right, false).switch(Right, true);
        assert_eq!(player.xr("handFound")["hand"], "right");
    });
}
