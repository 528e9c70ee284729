//! Holding a model, scaling it and measuring it.

use super::*;
use std::f32::consts::FRAC_PI_4;

/// Closes hands, moves them, and opens them. Gives the line that says where the model is then.
fn carry(headset: &mut Headset, player: &Live, hands: &[Device], moves: impl FnOnce(&mut Headset)) -> Value {
    for &hand in hands {
        headset.squeeze(hand, true);
        player.xr("hold");
    }
    moves(headset);
    for &hand in hands {
        headset.squeeze(hand, false);
    }
    player.xr("letGo")
}

#[test]
fn one_hand_turns_a_model_two_scale_it_and_the_tape_gives_its_true_size() {
    with_headset(|headset| {
        let mut model = Gltf::cabinet();
        model.0["nodes"] = json!([{ "mesh": 0, "translation": [0, 1.4, -1], "scale": [0.4, 0.4, 0.4] }]);
        let folder = Folder::new();
        folder.write("m.gltf", model.text());
        let (player, _) = enter_with(headset, command(headset, &folder, &format!("m.gltf {AT_ORIGIN} --variant Ruby")));
        let widths = |headset: &Headset, least: u32, most: u32| {
            eyes(headset, "the model", |eye| eye.patch_of(RED).filter(|model| (least..most).contains(&model.width())));
        };
        // It spans 0.4 of the 1.83 that an eye's 480 pixels show at its distance.
        widths(headset, 100, 110);
        choose(headset, &player, "Tape");
        panel(&player, "[]");

        headset.trigger(Right, false).place(Right, [0.1, 1.4, -1.0]).turn(Right, Quat::IDENTITY);
        let rolled = carry(headset, &player, &[Right], |headset| {
            headset.place(Right, [0.0, 1.7, -1.0]).turn(Right, Quat::from_rotation_z(FRAC_PI_4));
        });
        assert_near(&rolled["center"], &[-0.0707, 1.6293, -1.0], 1e-3);
        assert_near(&rolled["rotation"], &[0.0, 0.0, 0.3827, 0.9239], 1e-3);
        widths(headset, 140, 153);

        let apart = |headset: &mut Headset, half: f32| {
            headset.place(Left, [-0.0707 - half, 1.6293, -1.0]).place(Right, [-0.0707 + half, 1.6293, -1.0]);
        };
        apart(headset, 0.1);
        let doubled = carry(headset, &player, &[Right, Left], |headset| apart(headset, 0.2));
        assert_near(&json!([doubled["scale"]]), &[2.0], 1e-3);
        assert_near(&doubled["center"], &[-0.0707, 1.6293, -1.0], 1e-3);
        widths(headset, 285, 302);

        // These lie on a diagonal, 0.8 m apart at twice the true size.
        headset.place(Right, [0.2, 1.3, -0.3]);
        for x in [-0.4, 0.4] {
            headset.aim(Right, [-0.0707 + x, 1.6293, -1.0]).trigger(Right, true);
            let tape = player.xr("tape");
            if x > 0.0 {
                assert_near(&json!([tape["length"]]), &[0.4], 1e-3);
                assert_near(&tape["ends"][1], &[0.1414, 1.4 - 0.1414, -1.0], 1e-3);
            }
            headset.trigger(Right, false);
            player.xr("selectEnd");
        }
        eyes(headset, "the tape", |eye| eye.patch_of([255, 224, 51]).filter(|tape| tape.width() > 190));

        apart(headset, 0.2);
        assert_eq!(carry(headset, &player, &[Right, Left], |headset| apart(headset, 0.105))["scale"], 1.0);
        assert_eq!(player.errors(), "");
    });
}
