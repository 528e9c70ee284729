//! `check`, `schema` and `new`, and files as people save them.

use crate::support::{picture::*, *};

fn findings(folder: &Folder, file: &str) -> Vec<String> {
    let found = folder.oxplay(&format!("check --json {file}")).lines().remove(0);
    found["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .map(|one| format!("{} {}", one["severity"].as_str().unwrap(), one["code"].as_str().unwrap()))
        .collect()
}

#[test]
fn every_problem_is_found_in_one_pass() {
    let (folder, whole) = (Folder::new(), png(64, 64, |x, y| [x as u8, y as u8, (x * y) as u8, 255]));
    folder.write("cut.png", &whole[..whole.len() / 2]).write("spare.png", whole);
    let elements = [
        showing("Cut", "cut.png").with("opacity", 3),
        showing("Gone", "gone.png").with("visible", false),
        element("Group", "Cut"),
    ];
    let mut scene = Oxf::new(elements).asset("spare.png").on(
        "click",
        "Cut",
        [act("play", "Cut"), act("enableVisibility", "Nobody")],
    );
    scene.0["interaction"]["actionGroups"].as_array_mut().unwrap().push(json!({ "oid": "idle", "actions": [] }));
    let mut found = findings(folder.write("s.oxf", scene.text()), "s.oxf");
    found.sort();
    let wanted = "error bad-asset, error duplicate-oid, error missing-asset, error unknown-element, note not-portable, warning bad-target, warning out-of-range, warning unused-action-group, warning unused-asset";
    assert_eq!((found.join(", ").as_str(), folder.oxplay("check s.oxf").code), (wanted, 1));
}

#[test]
fn a_problem_is_shown_with_its_line_a_mark_and_a_suggestion() {
    let folder = Folder::new();
    folder.write(
        "s.oxf",
        Oxf::new([card("A\u{1b}[2J", "red")]).on("click", "", [act("togleVisibility", "")]).document().to_string(),
    );
    let ran = folder.oxplay("check s.oxf").clean();
    let lines: Vec<&str> = ran.out.lines().collect();
    let mark = lines.iter().position(|line| line.contains("^^^")).unwrap();
    assert_eq!(
        lines[mark - 1].chars().skip(lines[mark].find('^').unwrap()).take(17).collect::<String>(),
        "\"togleVisibility\""
    );
    assert!(
        ran.out.contains("s.oxf:1:")
            && ran.out.contains("did you mean `toggleVisibility`?")
            && ran.out.ends_with("s.oxf: 1 warning\n")
            && !ran.out.contains('\u{1b}'),
        "{}",
        ran.out
    );
    assert_eq!(folder.oxplay("check s.oxf --strict").code, 1);
}

#[test]
fn a_new_scene_is_faultless_names_the_schema_and_overwrites_nothing() {
    let folder = Folder::new();
    folder.oxplay("new mine").clean();
    assert_eq!(findings(&folder, "mine/scene.oxf"), [""; 0]);
    let scene: Value = serde_json::from_slice(&folder.read("mine/scene.oxf")).unwrap();
    assert_eq!(
        folder.read(&format!("mine/{}", scene["$schema"].as_str().unwrap())),
        folder.oxplay("schema").clean().out.into_bytes()
    );
    assert_eq!(
        (folder.write("mine/scene.oxf", "mine").oxplay("new mine").code, folder.read("mine/scene.oxf")),
        (1, b"mine".into())
    );
}

#[test]
fn each_text_format_reads_the_same_however_it_was_saved() {
    let samples = [
        Oxf::new([card("Café", "red")]).text(),
        include_str!("../fixtures/everything.babylon").replace("Moon", "Café"),
        include_str!("../fixtures/asymmetric.vdf").replace("\"Red\"", "\"Café\""),
        "<xode version='1.0r23'>\n<world><body name='Café'><geom><sphere radius='1'/></geom></body></world></xode>"
            .into(),
    ];
    for text in samples {
        let wide = |order: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(order).collect();
        let legacy = text.chars().map(|letter| letter as u8).collect();
        let saved: [Vec<u8>; 6] = [
            text.clone().into(),
            format!("\u{feff}{text}").into(),
            text.replace('\n', "\r\n").into(),
            wide(u16::to_le_bytes),
            wide(u16::to_be_bytes),
            legacy,
        ];
        let read = saved.map(|bytes| {
            let mut info = Folder::new().write("é/S.TXT", bytes).oxplay("info --json é/S.TXT").ok().lines().remove(0);
            ["nodes", "counts", "bounds"].map(|key| info[key].take())
        });
        assert!(read[0][0].to_string().contains("Café") && read.iter().all(|one| *one == read[0]), "{text}");
    }
}

#[test]
fn a_model_cannot_take_a_file_outside_its_folder_for_its_buffer() {
    let (folder, mut gltf) = (Folder::new(), Gltf::square(RED));
    for (name, wanted) in [("notes.txt", &["error missing-asset"][..]), ("shared.bin", &[])] {
        gltf.0["buffers"][0]["uri"] = format!("../{name}").into();
        assert_eq!(findings(folder.write(name, [0; 72]).write("in/m.gltf", gltf.text()), "in/m.gltf"), wanted);
    }
}

#[test]
fn a_damaged_binary_usd_is_an_error_and_prints_no_panic() {
    let ran = Folder::new().oxplay(&format!("check {}", fixture("stand-damaged.usdc")));
    assert!(ran.out.contains("the USD data is damaged") && ran.err.is_empty(), "{}{}", ran.out, ran.err);
}
