use crate::{
    ConvertOptions, LoadOptions,
    testing::{codes, meshes::*, read},
};

const MODEL: &[u8] = b"mtllib a.mtl\nusemtl A\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";
const BARE_MODEL: &[u8] = b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";

/// An archive of one file whose stated size has been replaced.
fn with_stated_size(content: &[u8], size: u32) -> Vec<u8> {
    let mut bytes = zipped(&[("a.obj", content)]);
    let directory = bytes.windows(4).rposition(|window| window == b"PK\x01\x02").unwrap();
    bytes[directory + 24..][..4].copy_from_slice(&size.to_le_bytes());
    bytes
}

#[test]
fn an_archive_opens_as_its_folder_would() {
    let scene = read(zipped(&[
        ("__MACOSX/._a.fbx", b"junk"),
        ("Chair/old/b.obj", b"junk"),
        ("Chair/a.obj", MODEL),
        ("Chair\\A.MTL", b"newmtl A\nmap_Kd C:\\wood.png"),
        ("Chair/Textures/Wood.png", &png([9; 4])),
    ]));
    let scene = scene.unwrap();
    assert_eq!((scene.format, &*scene.name, scene.images.len()), ("obj", "a", 1));
    assert_eq!(codes(&scene), ["relocated", "relocated", "approximated"]);
    assert_eq!(scene.diagnostics[0].file(), "test/Chair/a.obj");
}

#[test]
fn an_archive_inside_it_finds_the_outer_textures() {
    let inner = zipped(&[("a.obj", MODEL), ("a.mtl", b"newmtl A\nmap_Kd wood.png")]);
    let scene = read(zipped(&[("source/chair.zip", &inner), ("textures/wood.png", &png([9; 4]))])).unwrap();
    assert_eq!((scene.counts().triangles, scene.images.len()), (1, 1));
}

#[test]
fn its_files_reach_nothing_on_disk() {
    let folder = tempfile::tempdir().unwrap();
    let outside = folder.path().join("outside.png");
    let library = format!("newmtl A\nmap_Kd ../outside.png\nmap_Ks {}\nmap_Ke file://{0}", outside.display());
    let archive = zipped(&[("a.obj", MODEL), ("a.mtl", library.as_bytes())]);
    write_files(folder.path(), &[("a.zip", &archive), ("outside.png", &png([9; 4]))]);

    let scene = crate::load(folder.path().join("a.zip"), &LoadOptions::default()).unwrap();
    assert_eq!((scene.images.len(), codes(&scene)), (0, vec!["missing-asset"; 3]));
}

#[test]
fn bad_names_and_sizes_are_refused_at_once() {
    for name in ["../evil", "a/../../evil", "a\\..\\evil"] {
        let error = read(zipped(&[("a.obj", BARE_MODEL), (name, b"")])).unwrap_err();
        assert!(error.code == "bad-archive" && error.message.contains("evil"), "{error}");
    }
    assert_eq!(read(with_stated_size(BARE_MODEL, 1 << 30)).unwrap_err().code, "limit");
    assert_eq!(read(with_stated_size(BARE_MODEL, 10)).unwrap_err().code, "unreadable");

    let whole = zipped(&[("a.obj", BARE_MODEL)]);
    assert!(read(&whole[..whole.len() - 30]).unwrap_err().message.contains("cut off"));
    assert!(read(zipped(&[("notes.txt", b"")])).unwrap_err().message.contains("notes.txt"));
}

#[test]
fn the_options_apply_to_the_scene_inside_and_it_converts() {
    let oxf =
        br#"{ "version": "1.0", "scene": { "oid": "s", "assets": [{ "oid": "a", "type": "Model", "uri": "a.obj" }],
        "elements": [{ "oid": "e", "name": "E", "type": "Model", "asset": "a" }] } }"#;
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let model = zipped(&[("a.obj", BARE_MODEL)]);
    write_files(
        folder.path(),
        &[("model.zip", &model), ("scene.zip", &zipped(&[("a.obj", BARE_MODEL), ("s.oxf", oxf)]))],
    );

    let scene = crate::load(path("model.zip"), &LoadOptions { units: Some(2.0), ..LoadOptions::default() }).unwrap();
    assert_bounds(&scene, [0.0; 3], [2.0, 2.0, 0.0]);
    assert_eq!(codes(&scene), [""; 0]);

    for output in ["out.oxb", "out.oxf", "out.glb"] {
        crate::convert(path("scene.zip"), path(output), &ConvertOptions::default()).unwrap();
        assert_eq!(crate::load(path(output), &LoadOptions::default()).unwrap().counts().triangles, 1);
    }
}

#[test]
fn mutated_files_are_survived() {
    assert_survives_mutation(&zipped(&[("a.obj", MODEL), ("a.mtl", b"newmtl A")]), |bytes| bytes);
}
