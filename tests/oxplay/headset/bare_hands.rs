//! Each gesture of a bare hand. Monado makes a skeleton from the wrist's pose and the curl of each finger.

use super::*;
use std::f32::consts::{FRAC_PI_2, PI};

const OPEN: [f32; 5] = [0.0; 5];
const PINCH: [f32; 5] = [0.0, 0.0, 0.0, 0.7, 0.7];
const FIST: [f32; 5] = [1.0; 5];
/// From the right wrist to the tip of its index finger, with the hand open and its palm down.
const TO_FINGERTIP: Vec3 = Vec3::new(-0.03, 0.0, -0.175);

fn bare_right_hand(headset: &mut Headset, player: &Live) {
    headset.place(Right, [0.2, 1.4, -0.3]).turn(Right, Quat::IDENTITY).switch(Right, false).fingers(Right, OPEN);
    assert_eq!(player.xr("handFound")["bare"], true);
}

/// Moves the fingertip through a point that faces +Z, from in front of it. Gives what had happened before that.
fn poke(headset: &mut Headset, player: &Live, target: Vec3) -> Vec<String> {
    let before = settle(headset.place(Right, (target - TO_FINGERTIP + Vec3::Z * 0.06).into()), player);
    headset.place(Right, (target - TO_FINGERTIP - Vec3::Z * 0.02).into());
    before
}

#[test]
fn a_bare_hand_pinches_pokes_opens_the_menu_and_teleports() {
    with_headset(|headset| {
        let elements =
            [card("Wall", "red").sized(30.0).at(0.0, 1.5, -8.0), card("Bell", "lime").sized(0.1).at(0.5, 1.2, -0.6)];
        let scene = Oxf::new(elements).on("click", "Wall", []).on("click", "Bell", []);
        let folder = Folder::new();
        let (player, _) = enter(headset, &folder, &scene, AT_ORIGIN);
        bare_right_hand(headset, &player);
        headset.fingers(Right, PINCH);
        player.until("click Wall");

        assert_eq!(poke(headset.fingers(Right, OPEN), &player, Vec3::new(0.5, 1.2, -0.6)), [""; 0]);
        assert!(player.until("click Bell").contains(&"xr poke".to_owned()));

        let palm_up = Quat::from_rotation_z(PI);
        headset.place(Right, [0.05, 1.45, -0.35]).turn(Right, Quat::from_rotation_x(FRAC_PI_2) * palm_up);
        assert_eq!(player.xr("posture")["posture"], "PalmToFace");
        headset.fingers(Right, PINCH);
        let rows = panel(&player, "Recentre");
        headset.place(Right, [0.2, 1.4, -0.1]).turn(Right, Quat::IDENTITY).fingers(Right, OPEN);
        poke(headset, &player, point(&row(&rows, "Vignette")["position"]));
        panel(&player, "Vignette: off");
        poke(headset, &player, point(&row(&rows, "Close")["position"]));
        panel(&player, "[]");

        headset.place(Right, [0.0, 1.3, -0.4]).turn(Right, palm_up);
        assert_eq!(player.xr("aiming")["canLand"], true);
        headset.fingers(Right, PINCH);
        // Thrown level at 9 m/s from the knuckle, it drops 1.3 m in 0.515 s.
        assert_near(&player.xr("teleport")["head"], &[0.0, 1.6, -0.5 - 9.0 * 0.515], 0.15);
    });
}

#[test]
fn a_fist_grabs_a_body_and_a_pinch_holds_a_small_scene() {
    with_headset(|headset| {
        let body = "<body name='Ball' gravitymode='0'><transform><position x='0.2' y='1.3' z='-1.3'/></transform><geom><sphere radius='0.1'/></geom></body>";
        let xode =
            json!({ "xode": { "xml": format!("<xode version='1.0r23'><world><space>{body}</space></world></xode>") } });
        let elements = [card("Ball", "red").sized(0.8).at(0.2, 1.3, -1.3), card("Board", "lime").at(-1.0, 1.3, -1.3)];
        let folder = Folder::new();
        let (player, _) = enter(headset, &folder, &Oxf::new(elements).with("data", xode), AT_ORIGIN);
        bare_right_hand(headset, &player);
        headset.fingers(Right, FIST);
        player.until("grab Ball");
        headset.fingers(Right, OPEN);
        player.until("release Ball");

        headset.place(Right, [-1.0, 1.3, -1.2]).fingers(Right, PINCH);
        player.xr("hold");
        // With physics the scene stays upright, however the hand rolls.
        headset.place(Right, [-1.0, 1.8, -1.2]).turn(Right, Quat::from_rotation_z(0.3)).fingers(Right, OPEN);
        let lifted = player.xr("letGo");
        assert!((point(&lifted["center"]).y - 1.8).abs() < 0.03, "{lifted}");
        assert_near(&lifted["rotation"], &[0.0, 0.0, 0.0, 1.0], 0.01);
    });
}
