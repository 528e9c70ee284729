//! Arranging a scene in the real window.

use crate::{
    physics,
    support::{
        live::{Live, eventually},
        picture::*,
        screen::Screen,
        *,
    },
};

/// In this view a metre of the plane z = 0 is 300 pixels, and the origin is at (300, 300).
const VIEW: &str = "--size 1000x600 --camera 0.66667,0,5 --look-at 0.66667,0,0 --fov 22.62";
const X_ARROW: [u8; 3] = [0xf0, 0x4a, 0x5a];
const PROMPT_BORDER: [u8; 3] = [0x5a, 0xa9, 0xf0];

/// Written by hand: with a comment, an unknown field, odd numbers and Windows line endings.
const SCENE: &str = "{ \"version\": \"1.0\", \"scene\": { \"oid\": \"s\", \"elements\": [\r
\t// The one that is moved.\r
\t{ \"oid\": \"a\", \"name\": \"A\", \"type\": \"Label\", \"mine\": 1.50,\r
\t  \"transform\": { \"position\": { \"x\": 0.0, \"y\": 0e0, \"z\": 0.00 },\r
\t                 \"scale\": { \"x\": 0.2, \"y\": 0.2, \"z\": 0.2 } },\r
\t  \"params\": { \"text\": \"\", \"squared\": true, \"backgroundColor\": \"white\" } },\r
\t{ \"oid\": \"b\", \"name\": \"B\", \"type\": \"Label\", \"transform\": { \"position\": { \"x\": 0, \"y\": -1.2, \"z\": 0 } },\r
\t  \"params\": { \"text\": \"\", \"squared\": true, \"backgroundColor\": \"blue\" } }\r
] } }\r
";

struct Window {
    player: Live,
    screen: Screen,
    folder: Folder,
}

impl Window {
    fn open(file: &str, content: &str) -> Self {
        let screen = Screen::new();
        let folder = Folder::new();
        let player = screen.play(folder.write(file, content), &format!("{file} {VIEW}"));
        player.scene();
        Self { player, screen, folder }
    }

    /// Enters edit mode and selects the white card at the origin.
    fn editing(content: &str) -> Self {
        let window = Self::open("s.oxf", content);
        window.screen.key("F2");
        window.player.scene();
        window.card_at([300, 300]);
        window.screen.click([285, 315]);
        window.screen.sees("the handles", |picture| is_like(picture.pixel(370, 300), X_ARROW, 30).then_some(()));
        window
    }

    #[track_caller]
    fn card_at(&self, [x, y]: [u32; 2]) {
        self.screen.sees("the card", |picture| (picture.pixel(x - 15, y + 15) == WHITE).then_some(()));
    }

    fn text(&self, file: &str) -> String {
        String::from_utf8(self.folder.read(file)).unwrap()
    }

    /// Waits for an unsaved edit, saves it, and returns the file.
    #[track_caller]
    fn save(&self) -> String {
        eventually("an edit", || self.screen.title().ends_with("(unsaved)").then_some(()));
        self.screen.key("ctrl+s");
        eventually("the save", || (!self.screen.title().ends_with("(unsaved)")).then_some(()));
        self.text("s.oxf")
    }

    fn move_card(&self) {
        self.screen.drag(1, [370, 300], [523, 310]);
        self.card_at([450, 300]);
    }

    #[track_caller]
    fn prompt(&self) -> Patch {
        let is_border = |color| is_like(color, PROMPT_BORDER, 12);
        self.screen.sees("the prompt", |picture| picture.patch(is_border).filter(|border| border.width() > 200))
    }
}

#[test]
fn dragging_a_handle_and_saving_changes_only_that_number() {
    let _busy = busy();
    let window = Window::editing(SCENE);
    window.move_card();
    assert_eq!(window.save(), SCENE.replace("\"x\": 0.0,", "\"x\": 0.5,"));

    window.screen.key("ctrl+z");
    window.card_at([300, 300]);
    assert_eq!(window.save(), SCENE);
    window.screen.key("ctrl+shift+z");
    window.card_at([450, 300]);
}

#[test]
fn the_other_tools_turn_and_scale_and_a_field_takes_a_number() {
    let _busy = busy();
    let window = Window::editing(SCENE);
    window.screen.key("t");
    window.screen.sees("the rings", |picture| is_like(picture.pixel(371, 229), [0x4a, 0x8c, 0xf5], 30).then_some(()));
    window.screen.drag(1, [371, 229], [229, 229]);
    assert!(window.save().contains("\"z\": 1.5708"), "{}", window.text("s.oxf"));

    window.screen.key("t");
    window.screen.sees("the boxes", |picture| is_like(picture.pixel(300, 230), X_ARROW, 30).then_some(()));
    window.screen.drag(1, [300, 200], [300, 100]);
    assert!(window.save().contains("{ \"x\": 0.4, \"y\": 0.2, \"z\": 0.2 }"), "{}", window.text("s.oxf"));

    window.screen.xdotool("mousemove 815 305 sleep 0.5 click 1 sleep 1 type 0.25");
    window.screen.key("Return");
    assert!(window.save().contains("{ \"x\": 0.0, \"y\": 0.25, \"z\": 0.00 }"), "{}", window.text("s.oxf"));
}

#[test]
fn elements_are_dropped_duplicated_and_deleted_and_the_view_becomes_the_camera() {
    let _busy = busy();
    let window = Window::editing(SCENE);
    let after = |key: &str| {
        window.screen.key(key);
        window.player.scene()
    };
    assert_eq!(after("ctrl+d").len(), 3);
    assert_eq!(after("Delete"), ["A", "B"]);
    assert_eq!(after("k"), ["A", "B", "Camera"]);

    // The picture is dropped on the blue card, and so hangs there.
    window.folder.write("art/red.png", png(2, 1, |_, _| opaque(RED)));
    window.screen.xdotool("mousemove 330 540");
    window.screen.drop_file(&window.folder.path("art/red.png"));
    assert_eq!(window.player.scene().len(), 4);
    window.save();

    let nodes = window.folder.oxplay("info --json s.oxf").ok().lines()[0]["nodes"].clone();
    assert_near(&nodes[2]["position"], &[0.66667, 0.0, 5.0], 1e-3);
    assert_near(&nodes[3]["position"], &[0.1, -0.8, 0.0], 0.01);
    assert!(window.text("s.oxf").contains("\"art/red.png\""));
    for _ in 0..4 {
        after("ctrl+z");
    }
    assert_eq!(window.save(), SCENE);
}

#[test]
fn behaviour_and_physics_rest_while_editing() {
    let _busy = busy();
    let rig = physics::rig(&physics::ball("Ball", [0.0; 3], ""));
    let scene = Oxf::new([card("Ball", "white").sized(0.2), card("Floor", "blue").at(0.0, -1.2, 0.0)])
        .with("data", json!({ "xode": { "xml": rig } }))
        .on("load", "", [act("setScale", "Ball").with("scale", xyz(0.01, 0.01, 0.01))])
        .on("click", "Ball", [act("disableVisibility", "")]);
    let window = Window::editing(&scene.text());
    window.move_card();

    let saved: Value = serde_json::from_str(&window.save()).unwrap();
    assert_eq!(
        saved["scene"]["elements"][0]["transform"],
        json!({ "scale": xyz(0.2, 0.2, 0.2), "position": { "x": 0.5, "y": 0, "z": 0 } })
    );
    window.screen.key("F2");
    window.player.until("setScale Ball");
}

#[test]
fn leaving_with_unsaved_edits_asks_and_a_change_on_disk_is_kept() {
    let _busy = busy();
    let mut window = Window::editing(SCENE);
    window.move_card();

    window.folder.write("other.oxf", Oxf::new([card("Other", "red")]).text());
    window.screen.drop_file(&window.folder.path("other.oxf"));
    window.prompt();
    window.screen.key("Escape");
    window.card_at([450, 300]);

    let theirs = SCENE.replace("blue", "lime");
    window.folder.write("s.oxf", &theirs);
    window.screen.close_window();
    window.prompt();
    window.screen.key("Return");
    assert_eq!(window.player.exit_code(), Some(0));
    assert_eq!(window.text("s.oxf"), SCENE.replace("\"x\": 0.0,", "\"x\": 0.5,"));
    assert_eq!(window.text("s.conflict-1.oxf"), theirs);
}

#[test]
fn another_format_is_saved_as_an_oxf_to_be_edited() {
    let _busy = busy();
    let window = Window::open("c.gltf", &Gltf::cabinet().text());
    window.screen.key("F2");
    window.prompt();
    window.screen.key("Return");

    assert_eq!([window.player.scene(), window.player.scene()], [["c"]; 2]);
    window.folder.oxplay("check --strict c.oxf").ok();
    window.screen.key("k");
    eventually("an edit", || window.screen.title().ends_with("(unsaved)").then_some(()));
}

#[test]
fn a_recording_has_hovering_and_the_scenes_own_keys() {
    let _busy = busy();
    let scene = Oxf::new([showing("The \"cabinet\"", "c.gltf")])
        .on_event(json!({ "type": "hoverEnter", "node": "Right" }), "The \"cabinet\"", [])
        .on("hoverExit", "The \"cabinet\"", [])
        .on_event(json!({ "type": "key", "key": "r" }), "", []);
    let screen = Screen::new();
    let folder = Folder::new();
    folder.write("c.gltf", Gltf::cabinet().text()).write("s.oxf", scene.text());
    screen.xdotool("mousemove 300 50");
    let mut player = screen.play(&folder, &format!("s.oxf {VIEW} --record steps"));
    screen.sees("the scene", |picture| picture.patch_of(WHITE));

    screen.xdotool("mousemove 450 300");
    let mut played = player.until("hoverEnter The \"cabinet\"");
    screen.xdotool("mousemove 300 50");
    played.extend(player.until("hoverExit The \"cabinet\""));
    // The scene's key does not also reset it.
    screen.key("r");
    played.extend(player.until("key -"));
    screen.key("q");
    assert_eq!((player.exit_code(), played.len()), (Some(0), 3));

    let replayed = folder.oxplay("run s.oxf --script steps").clean().lines();
    assert_eq!(Vec::from_iter(replayed.iter().filter_map(happening)), played);
}
