//! The headset, against Monado. Every wait is for a line of the trace, or for a picture.

mod bare_hands;
mod hearing;
mod holding;
mod moving;
mod panel;
mod pointing;
mod runtime;
mod seeing;

use std::process::Command;

use glam::{Quat, Vec3};

use crate::support::{
    headset::{
        Device::{self, Head, Left, Right},
        Headset, with_headset,
    },
    live::{Live, eventually},
    picture::*,
    *,
};

/// With the head at the room's origin, this makes the room's coordinates the scene's.
const AT_ORIGIN: &str = "--camera 0,1.6,0 --look-at 0,1.6,-1";

/// It has a mirror window only if it is given a size.
fn command(headset: &Headset, folder: &Folder, arguments: &str) -> Command {
    let mut command = headset.screen.command(folder, &format!("--xr {arguments}"));
    if !arguments.contains("--size") {
        command.env_remove("DISPLAY");
    }
    command.env("XDG_CONFIG_HOME", folder.path("config")).env("XDG_STATE_HOME", folder.path("state"));
    command
}

/// Plays a scene, and waits until the viewer is in it with both hands. Gives the line that says where.
fn enter(headset: &Headset, folder: &Folder, scene: &Oxf, options: &str) -> (Live, Value) {
    enter_with(headset, command(headset, folder.write("s.oxf", scene.text()), &format!("s.oxf {options}")))
}

fn enter_with(headset: &Headset, command: Command) -> (Live, Value) {
    let player = headset.play(command);
    let (mut placed, mut hands) = (Value::Null, 0);
    while placed.is_null() || hands < 2 {
        let line = player.line();
        hands += usize::from(line["xr"] == "handFound");
        if line["xr"] == "placed" {
            placed = line;
        }
    }
    headset.assert_validated(&player);
    (player, placed)
}

/// Waits until the player has seen all that was done to the head and the right hand. The left hand is a controller.
fn settle(headset: &mut Headset, player: &Live) -> Vec<String> {
    click(headset, player, Left)
}

/// Pulls the trigger and lets it go. Gives the events and actions that came of it.
fn click(headset: &mut Headset, player: &Live, hand: Device) -> Vec<String> {
    headset.trigger(hand, true);
    player.xr("select");
    headset.trigger(hand, false);
    player.until("xr selectEnd").into_iter().filter(|line| !line.starts_with("xr ")).collect()
}

/// Waits for a panel that says something, and gives its rows.
fn panel(player: &Live, words: &str) -> Vec<Value> {
    std::iter::repeat_with(|| player.xr("panel")["rows"].take())
        .find(|rows| rows.to_string().contains(words))
        .unwrap()
        .as_array()
        .unwrap()
        .clone()
}

/// Presses a button on the panel. The room's coordinates must be the scene's.
fn press(headset: &mut Headset, rows: &[Value], text: &str) {
    headset.aim(Right, point(&row(rows, text)["position"]).into()).trigger(Right, true);
}

#[track_caller]
fn row<'a>(rows: &'a [Value], text: &str) -> &'a Value {
    rows.iter().find(|row| row["text"].as_str().unwrap().starts_with(text)).expect(text)
}

fn point(json: &Value) -> Vec3 {
    serde_json::from_value(json.clone()).unwrap()
}

fn open_menu(headset: &mut Headset, player: &Live) -> Vec<Value> {
    headset.menu(Left, true);
    let rows = panel(player, "Recentre");
    headset.menu(Left, false);
    rows
}

fn choose(headset: &mut Headset, player: &Live, text: &str) {
    let rows = open_menu(headset, player);
    press(headset, &rows, text);
}

/// The left and the right eye's picture, once `look` finds what it wants in both.
fn eyes<T>(headset: &Headset, what: &str, look: impl Fn(&Picture) -> Option<T>) -> [T; 2] {
    eventually(what, || {
        let both = headset.screen.eyes();
        let half = |side: u32| {
            Picture(
                image::imageops::crop_imm(&both.0, side * both.0.width() / 2, 0, both.0.width() / 2, both.0.height())
                    .to_image(),
            )
        };
        Some([look(&half(0))?, look(&half(1))?])
    })
}

fn button() -> Oxf {
    Oxf::new([card("Button", "red").sized(0.5).at(0.0, 1.5, -2.0), card("Panel", "lime").at(1.5, 1.5, -2.0)]).on(
        "click",
        "Button",
        [act("toggleVisibility", "Panel")],
    )
}
