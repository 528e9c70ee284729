//! The panel: its menu, its dialogs, and what it remembers.

use super::*;
use crate::support::clips::*;

#[test]
fn the_menu_recentres_makes_a_tabletop_and_exits() {
    with_headset(|headset| {
        let folder = Folder::new();
        let scene = Oxf::new([card("Tower", "red").sized(800.0).at(0.0, 400.0, 900.0)]);
        let (player, _) = enter(headset, &folder, &scene, AT_ORIGIN);
        choose(headset.place(Head, [0.3, 1.6, 0.0]), &player, "Recentre");
        assert_near(&player.xr("placed")["head"], &[0.0, 1.6, 0.0], 0.01);
        drop(player);

        let (player, _) = enter(headset.trigger(Right, false).place(Head, [0.0, 1.6, 0.0]), &folder, &scene, AT_ORIGIN);
        choose(headset, &player, "Tabletop");
        assert_near(&json!([player.xr("placed")["scale"]]), &[1000.0], 0.1);
        eyes(headset, "the tower", |eye| eye.patch_of(RED).filter(|tower| tower.count > 5000));
        drop(player);

        let (mut player, _) = enter(headset.trigger(Right, false), &folder, &scene, AT_ORIGIN);
        choose(headset, &player, "Exit");
        assert_eq!(player.exit_code(), Some(0));
        player.await_error("the headset's session has ended");
    });
}

#[test]
fn a_drop_on_the_mirror_swaps_the_scene_and_errors_and_questions_appear_inside() {
    with_headset(|headset| {
        let folder = Folder::new();
        let link = Oxf::new([card("Link", "blue").at(0.0, 1.5, -2.0)]).on(
            "click",
            "Link",
            [act("launchURL", "").with("url", "https://example.com/")],
        );
        folder.write("cut.oxf", "{").write("link.oxf", link.text());
        let (player, _) = enter(headset, &folder, &button(), &format!("{AT_ORIGIN} --size 160x90"));
        headset.screen.sees("the mirror", |picture| picture.patch_of(RED));

        headset.screen.drop_file(&folder.path("cut.oxf"));
        let rows = panel(&player, "the file is cut off");
        eyes(headset, "the error's button", |eye| eye.patch_of([38, 104, 178]).filter(|button| button.count > 200));
        press(headset, &rows, "Dismiss");
        panel(&player, "[]");

        headset.trigger(Right, false).screen.drop_file(&folder.path("link.oxf"));
        panel(&player, "Opening link");
        assert!(!player.until("xr placed").contains(&"xr unfocused".to_owned()));
        headset.aim(Right, [0.0, 1.5, -2.0]).trigger(Right, true);
        let rows = panel(&player, "https://example.com/");
        headset.trigger(Right, false);
        player.xr("selectEnd");
        press(headset, &rows, "Cancel");
        panel(&player, "[]");
    });
}

/// Presses a button, and gives the rows once they say something.
fn work(headset: &mut Headset, player: &Live, rows: &[Value], text: &str, words: &str) -> Vec<Value> {
    press(headset, rows, text);
    let rows = panel(player, words);
    headset.trigger(Right, false);
    player.xr("selectEnd");
    rows
}

/// Clicks a slider, at a share of its length.
fn slide(headset: &mut Headset, player: &Live, rows: &[Value], text: &str, share: f32) {
    let ends = &row(rows, text)["ends"];
    headset.aim(Right, point(&ends[0]).lerp(point(&ends[1]), share).into()).trigger(Right, true);
    player.xr("select");
    headset.trigger(Right, false);
    player.xr("selectEnd");
}

#[test]
fn the_panel_opens_files_chooses_a_variant_and_plays_and_seeks() {
    with_headset(|headset| {
        let folder = Folder::new();
        let cabinet = Gltf::cabinet().animated("Rise", 0, "translation", 8.0, [&[-0.5, 0.0, 0.0], &[-0.5, 1.0, 0.0]]);
        folder.write("parts/m.gltf", cabinet.text()).colour_clip("parts/clip.mp4", [64, 64], H264);
        let shop = Oxf::new([
            element("Camera", "Start").at(0.0, 1.6, 0.0),
            showing("Cabinet", "parts/m.gltf").at(0.0, 2.6, -2.0),
            showing("Film", "parts/clip.mp4").sized(0.6).at(1.4, 1.6, -2.0),
        ]);
        folder.write("shop.oxf", shop.text()).write("elsewhere/old.oxf", button().text());
        folder.write("state/oxplay/recent.json", json!([folder.path("elsewhere/old.oxf")]).to_string());
        let (player, _) = enter(headset, &folder, &Oxf::new([card("Floor", "black").at(0.0, 0.0, 9.0)]), AT_ORIGIN);

        let rows = open_menu(headset, &player);
        let rows = work(headset, &player, &rows, "Files", "shop.oxf");
        press(headset, &rows, "shop.oxf");
        assert_eq!(player.scene(), ["Start", "Cabinet", "Film"]);
        player.xr("placed");
        settle(headset.trigger(Right, false), &player);

        let rows = open_menu(headset, &player);
        let rows = work(headset, &player, &rows, "Variants", "Ocean");
        press(headset, &rows, "Ocean");
        player.until("setVariant Cabinet");
        eyes(headset, "the variant", |eye| eye.patch_of(BLUE).filter(|squares| squares.count > 500));
        settle(headset.trigger(Right, false), &player);

        let rows = work(headset, &player, &rows, "Play", "Film");
        slide(headset, &player, &rows, "0:00 / 0:01", 0.6);
        eyes(headset, "the frame that was sought", |eye| {
            eye.patch(|colour| is_like(colour, COLOURS[2], 8)).filter(|film| film.count > 500)
        });
        let clips_row = &rows[rows.len() - 3..];
        let ends = &row(clips_row, "0:00 / 0:08")["ends"];
        headset.aim(Right, point(&ends[0]).lerp(point(&ends[1]), 0.3).into()).trigger(Right, true);
        panel(&player, "0:02 / 0:08");
        settle(headset.trigger(Right, false), &player);
        work(headset, &player, clips_row, "Play", "0:03 / 0:08");

        let rows = work(headset, &player, &rows, "Files", "old.oxf");
        press(headset, &rows, "old.oxf");
        assert_eq!(player.scene(), ["Button", "Panel"]);
        eyes(headset, "the recent scene", |eye| eye.patch_of(GREEN));
        assert_eq!(player.errors(), "");
    });
}

#[test]
fn the_volume_the_comfort_options_and_the_hints_are_remembered_but_a_flag_is_not() {
    with_headset(|headset| {
        let folder = Folder::new();
        let player = headset.play(command(
            headset,
            folder.write("s.oxf", button().text()),
            &format!("s.oxf {AT_ORIGIN} --smooth"),
        ));
        let hints = ["Stick: teleport and turn", "B: menu", "Trigger: click", "Grip: grab and hold"];
        assert_eq!(player.xr("hints")["texts"], json!(hints));
        player.xr("placed");
        headset.squeeze(Left, true).stick(Right, [0.0, -1.0]);
        settle(headset, &player);

        let rows = open_menu(headset.squeeze(Left, false).stick(Right, [0.0, 0.0]), &player);
        work(headset, &player, &rows, "Left-handed", "Left-handed: on");
        work(headset, &player, &rows, "Snap turn", "Snap turn: 45");
        slide(headset, &player, &rows, "Volume", 0.4);
        eventually("the saved volume", || {
            let saved = std::fs::read_to_string(folder.path("config/oxplay/headset.json")).ok()?;
            saved.contains("0.4").then_some(())
        });
        drop(player);

        let player = headset.play(command(headset, &folder, &format!("s.oxf {AT_ORIGIN}")));
        assert!(!player.until("xr placed").contains(&"xr hints".to_owned()));
        let rows = open_menu(headset, &player);
        for text in ["Left-handed: on", "Snap turn: 45", "Volume: 40%", "Smooth movement: off"] {
            row(&rows, text);
        }
        press(headset, &rows, "Turn right");
        assert_near(&player.xr("snapTurn")["facing"], &[0.707, 0.0, -0.707], 0.01);
    });
}
