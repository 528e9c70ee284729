//! `oxplay convert`.

use crate::support::{picture::*, *};

const EVERYTHING: &str = include_str!("../fixtures/everything.babylon");
const RIG: &str =
    "<xode version='1.0r23'><world><body name='Model'><geom><sphere radius='1'/></geom></body></world></xode>";

/// A scene in `in/` with a picture, a .gltf that has files of its own, a rig, and fields that mean nothing here.
fn bundle() -> Folder {
    let (folder, mut gltf) = (Folder::new(), Gltf::square(WHITE));
    gltf.material()["pbrMetallicRoughness"]["baseColorTexture"] = gltf.texture(&[]);
    gltf.0["images"][0]["uri"] = "../maps/a%20b.png".into();
    let data = json!({ "z": [1, 1.0, 1e-7, "é"], "a": null, "xode": { "uri": "rig.xode" } });
    let scene =
        Oxf::new([showing("Model", "models/m.gltf").at(-0.5, 0.0, 0.0), showing("Picture", "p.png").at(0.5, 0.0, 0.0)])
            .with("data", data)
            .with("mine", json!(7));
    folder
        .write("in/models/m.gltf", gltf.text())
        .write("in/maps/a b.png", png(1, 1, |_, _| opaque(RED)))
        .write("in/p.png", png(1, 1, |_, _| opaque(BLUE)));
    folder.write("in/rig.xode", RIG).write("in/s.oxf", scene.text() + "\n");
    folder
}

fn counts(folder: &Folder, file: &str) -> Value {
    let info = folder.oxplay(&format!("info --json {file}")).ok();
    assert!(!info.err.contains("-asset"), "{}", info.err);
    info.lines()[0]["counts"].take()
}

#[test]
fn an_oxb_stands_alone_and_unpacks_to_the_same_bytes() {
    let folder = bundle();
    folder.oxplay("convert in/s.oxf a.oxb").ok();
    folder.oxplay("convert in/s.oxf b.OXB").ok();
    assert_eq!(folder.read("a.oxb"), folder.read("b.OXB"));
    let wanted = counts(&folder, "in/s.oxf");
    std::fs::rename(folder.path("in"), folder.path("old")).unwrap();
    assert_eq!(counts(&folder, "a.oxb"), wanted);
    folder.oxplay("convert a.oxb out/s.oxf").ok();
    for file in ["s.oxf", "p.png", "rig.xode", "models/m.gltf", "maps/a b.png"] {
        assert_eq!(
            String::from_utf8_lossy(&folder.read(&format!("out/{file}"))),
            String::from_utf8_lossy(&folder.read(&format!("old/{file}")))
        );
    }
}

#[test]
fn without_embedding_the_references_follow_the_scene() {
    let folder = bundle();
    folder.oxplay("convert in/s.oxf else/where/s.oxb --no-embed").ok();
    assert_eq!(counts(&folder, "else/where/s.oxb"), counts(&folder, "in/s.oxf"));
    assert_eq!(std::fs::read_dir(folder.path("else/where")).unwrap().count(), 1);
}

#[test]
fn unpacking_stays_in_its_folder_and_spares_other_files() {
    let (folder, names) = (Folder::new(), ["../up.png", "taken.png", ".hidden.png", "link/in.png"]);
    names
        .iter()
        .for_each(|name| _ = folder.write(&format!("in/{name}").replace("in/../", ""), png(1, 1, |_, _| opaque(RED))));
    folder
        .write("in/s.oxf", Oxf::new(names.map(|name| showing(name, name).with("oid", format!("of {name}")))).text())
        .oxplay("convert in/s.oxf s.oxb")
        .clean();
    folder.write("deep/out/taken.png", "mine").write("deep/other/kept", "");
    #[cfg(unix)]
    std::os::unix::fs::symlink("../other", folder.path("deep/out/link")).unwrap();
    folder.oxplay("convert s.oxb deep/out/s.oxf").clean();
    let listed = |name: &str| {
        Vec::from_iter(
            std::fs::read_dir(folder.path(name))
                .unwrap()
                .map(|entry| entry.unwrap().file_name().into_string().unwrap()),
        )
    };
    assert_eq!(
        (listed("deep").len(), listed("deep/other").len(), folder.read("deep/out/taken.png")),
        (2, 1, b"mine".into())
    );
    assert!(listed("deep/out").iter().all(|name| !name.starts_with('.')));
    assert_eq!(counts(&folder, "deep/out/s.oxf")["triangles"], 8);
}

#[test]
fn a_missing_or_false_asset_leaves_the_old_file_as_it_was() {
    let folder = Folder::new();
    folder.write("s.oxb", "old").write("notes.png", "a secret");
    for asset in ["gone.png", "notes.png"] {
        let ran = folder.write("s.oxf", Oxf::new([]).asset(asset).text()).oxplay("convert s.oxf s.oxb");
        assert!(ran.code == 1 && ran.err.contains(asset) && folder.read("s.oxb") == b"old", "{}", ran.err);
    }
    folder.oxplay("convert s.oxf s.oxb --skip-missing").ok();
    assert!(!String::from_utf8_lossy(&folder.read("s.oxb")).contains("secret"));
    assert_eq!(folder.oxplay("convert s.oxf s.fbx").code, 2);
}

#[test]
fn a_glb_lists_what_it_cannot_hold() {
    let folder = Folder::new();
    let ran = folder.write("s.babylon", EVERYTHING).oxplay("convert s.babylon s.glb").ok();
    for lost in ["particles", "physics", "fog", "click events", "switchBoolean actions"] {
        assert!(ran.err.contains(&format!("left out or approximated: {lost}")), "{}", ran.err);
    }
    let [before, after] = ["s.babylon", "s.glb"].map(|file| counts(&folder, file));
    assert!(
        ["triangles", "lights", "cameras", "animations"].iter().all(|key| before[key] == after[key]),
        "{before} {after}"
    );
}

#[test]
fn the_first_version_of_oxb_still_opens_whole() {
    let folder = Folder::new();
    let found = counts(folder.write("old.oxb", include_bytes!("../fixtures/version-1.oxb")), "old.oxb");
    assert_eq!([&found["nodes"], &found["triangles"], &found["bodies"]], [2, 4, 1]);
    assert_eq!(folder.oxplay("check old.oxb").code, 0);
}

#[cfg(feature = "player")]
#[test]
fn a_glb_looks_as_its_source_does() {
    let folder = bundle();
    let elements = [
        label("Text", json!({ "text": "Hello" })).at(0.0, 0.7, 0.0),
        card("Hidden", "lime").with("visible", false).at(0.0, 0.0, 1.0),
        showing("Faint", "in/p.png").with("opacity", 0.5),
        showing("Inner", "in/s.oxf").at(0.0, -1.0, 0.0),
    ];
    folder.write("a.oxf", Oxf::new(elements).text()).oxplay("convert a.oxf b.glb").ok();
    folder.oxplay(&format!("render a.oxf b.glb -o out {FRONT}")).ok();
    let [before, after] = ["out/a.png", "out/b.png"].map(|name| folder.picture(name));
    assert!(
        before.patch_of(RED).is_some() && before.differences(&after) < 6000 && after.patch_of(GREEN).is_none(),
        "{}",
        before.differences(&after)
    );
    assert_colour(after.at(0.0, 0.0), before.at(0.0, 0.0), 2);
}

#[cfg(feature = "player")]
#[test]
fn as_oxf_a_scene_keeps_its_clicks_sounds_and_physics() {
    let folder = Folder::new();
    folder.ffmpeg("-f lavfi -i sine=d=9 beep.wav");
    let scene = serde_json::from_str::<Value>(EVERYTHING)
        .unwrap()
        .with("sounds", json!([{ "name": "beep.wav", "autoplay": true }]));
    folder
        .write("s.babylon", scene.to_string())
        .write("script", "wait 3\nexpect Ball at 0,0.5,-2\nexpect beep.wav playing\nclick Flag\nexpect Ball hidden");
    for file in ["out/s.oxf", "s.oxb"] {
        folder.oxplay(&format!("convert s.babylon {file}")).ok();
        folder.oxplay(&format!("run {file} --script script")).clean();
    }
    folder.write("rig.xode", RIG.replace(" name='Model'", "")).oxplay("convert rig.xode rig.oxb").ok();
    assert_near(&folder.oxplay("run rig.oxb --for 1").clean().node("body:0")["position"], &[0.0, -4.905, 0.0], 0.02);
}
