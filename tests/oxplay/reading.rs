//! Reading OXF and OXB, and what is said about files that are wrong.

use proptest::{prelude::*, test_runner::RngSeed};

use crate::support::{gltf::data_uri, picture::*, *};

fn gallery(folder: &Folder) -> Oxf {
    folder.write("square.gltf", Gltf::square(RED).text()).write("wide.png", png(4, 2, |_, _| opaque(BLUE)));
    let turned = element("Group", "Shelf")
        .at(1.0, 0.0, 0.0)
        .sized(2.0)
        .transformed("rotation", xyz(0.0, std::f64::consts::FRAC_PI_2, 0.0));
    let children =
        vec![showing("Vase", "square.gltf").at(1.0, 0.0, 0.0), showing("Café", "square.gltf").with("visible", false)];
    Oxf::new([
        turned.with("children", children),
        showing("Poster", "wide.png").at(0.0, 3.0, 0.0),
        light("PointLight", json!({})),
    ])
    .on("click", "Poster", [act("toggleVisibility", "Vase").with("delay", 0.5)])
}

/// What is said about a document, a line each.
fn warnings(folder: &Folder, text: &str) -> Vec<String> {
    folder.write("s.oxf", text).oxplay("info s.oxf").ok().err.lines().map(str::to_owned).collect()
}

fn codes(info: &Value) -> Vec<&str> {
    info["diagnostics"].as_array().unwrap().iter().map(|diagnostic| diagnostic["code"].as_str().unwrap()).collect()
}

#[test]
fn info_counts_every_instance_and_places_nodes_in_the_world() {
    let folder = Folder::new();
    let info = folder.info(&gallery(&folder));
    let counts = json!({ "nodes": 5, "triangles": 6, "points": 0, "lights": 1, "cameras": 0, "animations": 0, "bodies": 0, "joints": 0 });
    assert_eq!(
        (&info["format"], &info["name"], &info["counts"], codes(&info)),
        (&json!("oxf"), &json!("Test"), &counts, vec![])
    );
    assert_near(&info["bounds"]["min"], &[-0.5, -1.0, -3.0], 1e-5);
    assert_near(&info["bounds"]["max"], &[1.0, 3.25, 1.0], 1e-5);
    let vase = &info["nodes"][1];
    assert_eq!([&vase["id"], &vase["kind"], &vase["parent"]], ["Vase", "model", "Shelf"]);
    assert_near(&vase["position"], &[1.0, 0.0, -2.0], 1e-5);
    assert_near(&vase["rotation"], &[0.0, 0.5_f64.sqrt(), 0.0, 0.5_f64.sqrt()], 1e-5);
    assert_near(&vase["scale"], &[2.0; 3], 1e-5);
}

#[test]
fn info_prints_the_tree() {
    let folder = Folder::new();
    let out = folder.write("s.oxf", gallery(&folder).text()).oxplay("info s.oxf").clean().out;
    let tree =
        "├─ Shelf [group]\n│  ├─ Vase [model]\n│  └─ Café [model, hidden]\n├─ Poster [image]\n└─ PointLight [light]\n";
    assert_eq!(
        out,
        format!(
            "Test (oxf)\n{tree}5 nodes, 6 triangles, 1 light\n1.5 x 4.25 x 4 m, from (-0.5, -1, -3) to (1, 3.25, 1)\n"
        )
    );
}

#[test]
fn rotations_are_x_then_y_then_z() {
    let quarter = std::f64::consts::FRAC_PI_2;
    let arm = element("Group", "Arm")
        .transformed("rotation", xyz(quarter, quarter, 0.0))
        .with("children", vec![element("Group", "Tip").at(0.0, 0.0, 1.0)]);
    assert_near(&Folder::new().info(&Oxf::new([arm]))["nodes"][1]["position"], &[1.0, 0.0, 0.0], 1e-6);
}

#[test]
fn an_oxb_stands_alone_and_equals_its_oxf() {
    for field in ["data", "bytes"] {
        let folder = Folder::new();
        let scene = gallery(&folder);
        let from_text = folder.info(&scene);
        // The name says nothing about the format.
        let from_binary = folder
            .write("scene.txt", scene.binary(&folder, field))
            .oxplay("info scene.txt --json")
            .clean()
            .lines()
            .remove(0);
        assert_eq!(from_binary, from_text.with("format", "oxb"));
    }
}

#[test]
fn an_oxb_may_be_larger_than_a_database_allows_and_use_any_type_of_number() {
    let position = bson::doc! { "x": 1_i32, "y": 2_i64, "z": "3.5".parse::<bson::Decimal128>().unwrap() };
    let element = bson::doc! { "name": "A", "oid": bson::oid::ObjectId::from_bytes([1; 12]), "type": "Group", "transform": { "position": position } };
    let document = bson::doc! { "version": "1.0", "scene": { "oid": "s", "elements": [element], "data": { "padding": "x".repeat(17 << 20) } } };
    let info =
        Folder::new().write("s.oxb", document.to_vec().unwrap()).oxplay("info s.oxb --json").clean().lines().remove(0);
    assert_near(&info["nodes"][0]["position"], &[1.0, 2.0, 3.5], 0.0);
}

#[test]
fn an_asset_may_be_inline() {
    let mut scene = Oxf::new([showing("A", "tall.png")]);
    scene.0["assets"][0]["uri"] = data_uri(&png(1, 3, |_, _| opaque(RED))).into();
    assert_near(&Folder::new().info(&scene)["bounds"]["max"], &[0.5, 1.5, 0.0], 0.0);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let folder = Folder::new();
    let scene = gallery(&folder);
    let (clean, text) = (folder.info(&scene), scene.text().replace('\n', "\r\n"));
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms = [
        (format!("\u{feff}{text}").into_bytes(), vec![]),
        (utf16, vec![]),
        (text.chars().map(|c| c as u8).collect(), vec!["encoding"]),
    ];
    for (bytes, warnings) in forms {
        let info = folder.write("S.OXF", bytes).oxplay("info S.OXF --json").ok().lines().remove(0);
        assert_eq!((&info["nodes"], codes(&info)), (&clean["nodes"], warnings));
    }
}

#[test]
fn faults_name_their_place_and_their_cause() {
    let text = r#"{ "version": "1.0", "scene": { "oid": "s",
  "elements": [
    { "name": "A", "oid": "a", "type": "Image", "asset": "lost" },
    { "name": "B", "oid": "a", "type": "Modle" },
    { "name": "C", "oid": "c", "type": "Model", "asset": "lots" } ],
  "assets": [ { "name": "L", "oid": "lost", "type": "Image", "uri": "art/lost.png" } ] } }"#;
    assert_eq!(
        warnings(&Folder::new(), text),
        [
            r#"s.oxf:4:27: warning[duplicate-oid]: the oid "a" is also given at /scene/elements/0/oid on line 3; references go to the first of their kind (at /scene/elements/1/oid)"#,
            r#"s.oxf:4:40: warning[unknown-type]: "Modle" is not a known element type, so it is read as a Group; did you mean "Model"? (at /scene/elements/1/type)"#,
            r#"s.oxf:5:58: warning[unknown-asset]: no asset has the oid "lots"; did you mean "lost"? (at /scene/elements/2/asset)"#,
            "s.oxf:6:69: warning[missing-asset]: cannot read art/lost.png: there is no such file (at /scene/assets/0/uri)",
        ]
    );
}

#[test]
fn a_cut_off_file_says_so_wherever_it_was_cut() {
    let folder = Folder::new();
    let ran = folder
        .write("s.oxf", "{ \"version\": \"1.0\",\n  \"scene\": { \"elements\": [\n    { \"name\": \"Va")
        .oxplay("info s.oxf");
    let message = "s.oxf:3:18: error[cut-off]: the file is cut off: it ends inside the object that starts on line 3 (at /scene/elements/0/name)\n";
    assert_eq!((ran.code, ran.err.as_str(), ran.out.as_str()), (1, message, ""));

    let scene = gallery(&folder).with("data", json!({ "a": "é\u{1}\"}", "b": [-1.5e-30, true, null] }));
    for whole in [scene.text().into_bytes(), scene.binary(&folder, "data")] {
        for length in 16..whole.len() {
            let error =
                oxplay::load(folder.write("cut", &whole[..length]).path("cut"), &Default::default()).unwrap_err();
            assert_eq!(error.code, "cut-off", "{error}");
        }
    }
}

#[test]
fn liberties_are_read_with_a_warning() {
    let text = r#"// A note
{ "version": "1.0", "scene": { "oid": "s", "elements": [
  { "name": "A", "oid": "a", "type": "GROUP", "opacity": 7, "transfrom": {},
    "transform": { "position": { "x": "2.5", "y": "0,5" }, "rotation": { "y": 90 } } }, ] } }"#;
    let info = Folder::new().write("s.oxf", text).oxplay("info s.oxf --json").ok().lines().remove(0);
    assert_eq!(
        codes(&info),
        ["lenient-json", "out-of-range", "unknown-field", "lenient-value", "wrong-type", "degrees", "lenient-json"]
    );
    assert!(info["diagnostics"][4]["message"].as_str().unwrap().contains("decimal point"));
    assert_eq!([&info["diagnostics"][5]["line"], &info["diagnostics"][5]["column"]], [4, 72]);
    assert_near(&info["nodes"][0]["position"], &[2.5, 0.0, 0.0], 0.0);
}

#[test]
fn actions_that_cannot_work_are_reported() {
    let actions = [
        act("toggleVisibilty", ""),
        act("play", "A"),
        act("playAnimation", ""),
        act("setScale", "B"),
        act("launchURL", "").with("url", "file:///etc/passwd"),
    ];
    let info = Folder::new().info(&Oxf::new([card("A", "red")]).on("click", "A", actions).on("hover", "A", []));
    assert_eq!(
        codes(&info),
        ["unknown-type", "unknown-type", "bad-target", "bad-target", "unknown-element", "bad-url"]
    );
    assert!(info["diagnostics"][1]["message"].as_str().unwrap().ends_with("did you mean \"toggleVisibility\"?"));
}

#[test]
fn a_broken_asset_costs_one_element() {
    let folder = Folder::new();
    folder
        .write("page.png", "<!DOCTYPE html><html>Not found</html>")
        .write("cut.gltf", "{\"asset\": {")
        .write("folder.png/x", "");
    let elements = ["page.png", "cut.gltf", "folder.png", "scene.oxf"].map(|file| showing(&format!("of {file}"), file));
    let info = folder.info(&Oxf::new(elements.into_iter().chain([card("Good", "red")])));
    assert_eq!([&info["counts"]["nodes"], &info["counts"]["triangles"]], [5, 2]);
    let messages = info["diagnostics"].to_string();
    for cause in ["it is a web page", "cut.gltf:1:12: the file is cut off", "it is a folder", "refers to itself"] {
        assert!(messages.contains(cause), "{messages}");
    }
}

#[cfg(unix)]
#[test]
fn a_device_is_not_read_as_an_asset() {
    let mut scene = Oxf::new([showing("A", "a.png")]);
    scene.0["assets"][0]["uri"] = "/dev/zero".into();
    assert_eq!(
        Folder::new().info(&scene)["diagnostics"][0]["message"],
        "cannot read /dev/zero: it is not a regular file"
    );
}

#[test]
fn what_is_no_scene_is_named() {
    let folder = Folder::new();
    for (bytes, words) in [
        (png(1, 1, |_, _| [0; 4]), "is a PNG image"),
        (vec![], "is empty"),
        (b"{\"version\": \"1\", \"main\": 1}".into(), "no \"scene\" object"),
    ] {
        let ran = folder.write("s.oxf", bytes).oxplay("info s.oxf");
        assert!(ran.code == 1 && ran.err.contains(words), "{}", ran.err);
    }
}

#[test]
fn deep_nesting_is_read_up_to_the_limit_and_then_refused() {
    let folder = Folder::new();
    let nested = |depth: usize| {
        let opening: String =
            (0..depth).map(|level| format!(r#"[{{"name":"n","oid":"{level}","type":"Group","children":"#)).collect();
        format!(r#"{{"version":"1.0","scene":{{"oid":"s","elements":{opening}[]{}}}}}"#, "}]".repeat(depth))
    };
    assert_eq!(
        folder.write("s.oxf", nested(500)).oxplay("info s.oxf --json").clean().lines()[0]["counts"]["nodes"],
        500
    );
    for depth in [501, 100_000] {
        let ran = folder.write("s.oxf", nested(depth)).oxplay("info s.oxf");
        assert!(ran.code == 1 && ran.err.contains("error[limit]"), "{}", ran.err);
    }
}

#[test]
fn scenes_that_each_use_the_next_ones_many_times_are_cut_short() {
    let folder = Folder::new();
    for (level, name) in (0..14).flat_map(|level| ["a", "b", "c", "d"].map(|name| (level, name))) {
        let next = ["a", "b", "c", "d"].map(|next| showing(next, &format!("{next}{}.oxf", level + 1)));
        folder.write(&format!("{name}{level}.oxf"), Oxf::new(next).text());
    }
    assert!(folder.oxplay("info a0.oxf").err.contains("unpacks to far more than its files hold"));
}

#[test]
fn text_from_a_file_cannot_steer_the_terminal() {
    let folder = Folder::new();
    let name = "\u{1b}]0;x\u{7}\u{9b}2J\nend";
    folder.write("s.oxf", Oxf::new([element(name, name)]).text());
    let [text, as_json] = ["info s.oxf", "info s.oxf --json"].map(|arguments| folder.oxplay(arguments).ok());
    assert!(
        [&text.out, &text.err, &as_json.out].iter().all(|printed| !printed.contains(['\u{1b}', '\u{7}', '\u{9b}']))
    );
    assert_eq!(as_json.lines()[0]["nodes"][0]["name"], name);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_file_is_read_or_refused_but_finds_no_bug(binary: bool, changes: Vec<(prop::sample::Index, u8)>) {
        let folder = Folder::new();
        let scene = gallery(&folder);
        let mut bytes = if binary { scene.binary(&folder, "data") } else { scene.document().to_string().into_bytes() };
        for (at, byte) in changes.into_iter().take(3) {
            *at.get_mut(&mut bytes) = if binary { byte } else { b"0-e9\"[]{},:.\\nx"[usize::from(byte) % 15] };
        }
        let said = match oxplay::load(folder.write("s", bytes).path("s"), &Default::default()) {
            Ok(scene) => scene.diagnostics().to_vec(),
            Err(error) => vec![error],
        };
        prop_assert!(said.iter().all(|diagnostic| !diagnostic.message.contains("bug in oxplay")), "{said:?}");
    }
}

#[test]
fn info_says_which_axes_and_units_it_assumed_unless_they_are_given() {
    let folder = Folder::new();
    folder.write(
        "part.stl",
        "solid\nfacet normal 0 0 0\nvertex 0 0 0\nvertex 10 0 0\nvertex 0 0 20\nendfacet\nendsolid\n",
    );

    let assumed = folder.oxplay("info part.stl").clean().out;
    assert!(
        assumed.contains(r#"assumed: {"up":"z","units":"mm"}"#) && assumed.contains("0.01 x 0.02 x 0 m"),
        "{assumed}"
    );
    let given = folder.oxplay("info part.stl --up -x --units cm").clean().out;
    assert!(!given.contains("assumed") && given.contains("from (0, -0.1, 0) to (0, 0, 0.2)"), "{given}");
    assert_eq!(folder.oxplay("info part.stl --units furlongs").code, 2);
}
