use glam::{DVec3, Vec2, Vec3};

use crate::{
    ConvertOptions, LoadOptions, Scene, UpAxis,
    scene::{AlphaMode, TextureSlot, Topology, Wrap},
    testing::{codes, meshes::*, read},
};

const TRIANGLE: &str = "v 0 0 0\nv 1 0 0\nv 0 2 0\nvt 0 0\nvt 1 0\nvt 0 1\nf 1/1 2/2 3/3\n";

const SAMPLE: &str = "# A house\no House\nv 0 0 0\nv 2.5 0 0\nv 2.5 1 0\nv 1 0.5 0\nv 0 1 0\nvt 0.25 1\nvn 0 0 2\n\
    g Wall\ns 1\nf 1/1/1 2/1/1 3/1/1 4/1/1 5/1/1\ng Wire\nl 1 2 3\np -1 -2\n";

fn with_material(statements: &str, images: &[(&str, &[u8])]) -> Scene {
    let model = format!("mtllib a.mtl\nusemtl Paint\n{TRIANGLE}");
    let library = format!("newmtl Other\nmap_Kd unused.png\nnewmtl Paint\n{statements}");
    load_files(&[&[("model/a.obj", model.as_bytes()), ("model/a.mtl", library.as_bytes())], images].concat())
}

#[test]
fn objects_groups_polygons_lines_and_points_are_read() {
    let scene = read(SAMPLE).unwrap();
    assert_eq!((scene.format, codes(&scene)), ("obj", vec![]));
    let tree: Vec<_> = scene.nodes.iter().map(|node| (&*node.name, node.parent.is_some())).collect();
    assert_eq!(tree, [("House", false), ("Wall", true), ("Wire", true)]);

    let [wall, lines, points] = primitives(&scene)[..] else { panic!() };
    assert_eq!((wall.triangle_count(), wall.normals[0], wall.uvs[0][0]), (3, [0.0, 0.0, 1.0], [0.25, 0.0]));
    assert_eq!((lines.topology, lines.index_count()), (Topology::Lines, 4));
    assert_eq!(points.positions, [[0.0, 1.0, 0.0], [1.0, 0.5, 0.0]]);
}

#[test]
fn a_file_that_is_saved_again_gives_the_same_scene() {
    let original = geometry(&read(SAMPLE).unwrap());
    for bytes in saved_again(SAMPLE) {
        let scene = read(bytes).unwrap();
        assert_eq!((geometry(&scene), codes(&scene)), (original.clone(), vec![]));
    }

    let with_commas = read(SAMPLE.replace('.', ",")).unwrap();
    assert_eq!(geometry(&with_commas), original);
    assert!(with_commas.diagnostics[0].message.contains("decimal comma"));
    assert_eq!(with_commas.diagnostics[0].position(), Some((4, 3)));
}

#[test]
fn a_library_that_is_saved_again_gives_the_same_material() {
    let model = format!("mtllib a.mtl\nusemtl Red paint\n{TRIANGLE}");
    for library in saved_again("newmtl Red paint\nKd 1 0 0\nd 0.5\n") {
        let scene = load_files(&[("a.obj", model.as_bytes()), ("a.mtl", &library)]);
        assert_eq!((first_material(&scene).color.to_array(), codes(&scene)), ([1.0, 0.0, 0.0, 0.5], vec![]));
    }
}

#[test]
fn negative_indices_and_groups_hold_across_chunks() {
    let padding = format!("#{}\n", "-".repeat(400));
    let face = |x: usize| format!("{padding}v {x} 0 0\nv {x} 1 0\nv {x} 0 1\ng {}\nf -3 -2 -1\n", x / 4000);
    let scene = read(String::from_iter((0..8000).map(face))).unwrap();
    let [_, second] = primitives(&scene)[..] else { panic!() };
    assert!(
        (0..4000).all(|n| second.triangle(n).iter().all(|&vertex| second.positions[vertex][0] == (4000 + n) as f32))
    );
}

#[test]
fn smoothing_groups_and_creases_shape_the_missing_normals() {
    let vertex_count = |height: f32, first: &str, second: &str| {
        let roof = format!("v 0 0 0\nv 0 0 1\nv 1 -{height} 0\nv -1 -{height} 0\n{first}\nf 1 2 3\n{second}\nf 2 1 4");
        primitives(&read(roof).unwrap())[0].positions.len()
    };
    assert_eq!([vertex_count(0.1, "", ""), vertex_count(1.0, "", "")], [4, 6]);
    assert_eq!(
        [vertex_count(0.1, "s off", ""), vertex_count(0.1, "s 1", "s 2"), vertex_count(1.0, "s 1", "")],
        [6, 6, 4]
    );
}

#[test]
fn vertex_colors_are_fractions_bytes_or_painted() {
    for vertices in [
        "v 0 0 0\nv 1 0 0 1 0 0\nv 0 1 0",
        "v 0 0 0\nv 1 0 0 255 0 0\nv 0 1 0",
        "v 0 0 0\nv 1 0 0\nv 0 1 0\n#MRGB ffffffff00ff0000",
    ] {
        let scene = read(format!("{vertices}\nf 1 2 3")).unwrap();
        assert_eq!(primitives(&scene)[0].colors, [[1.0; 4], [1.0, 0.0, 0.0, 1.0], [1.0; 4]]);
        assert_eq!(primitives(&read(vertices).unwrap())[0].point_colors[1], [255, 0, 0, 255]);
    }
}

#[test]
fn a_broken_statement_costs_only_itself_and_is_named() {
    let scene = read(format!("{TRIANGLE}f 1 2 9\nf 1 2 x\nv 1 two 3\ncurv 0 1 1 2\nwibble\nwibble\n")).unwrap();
    assert_eq!(scene.counts().triangles, 1);
    assert_eq!(codes(&scene), ["bad-reference", "syntax", "not-finite", "unsupported", "unknown-field"]);
    assert_eq!(scene.diagnostics[0].position(), Some((8, 7)));
    assert!(scene.diagnostics[0].message.contains("no vertex 9"));
}

#[test]
fn pbr_fields_and_texture_options_are_read() {
    let statements = "Kd 0 0 0\nPc 0.5\nKe 2 0 0\nmap_Kd -s 2 4 -o 0.5 0 0 -clamp on my wood.png\n\
        map_Pr rough.png\nmap_Pm -imfchan r metal.png\nmap_Bump -bm 0.3 normal.png\nmap_d rough.png\nPs 1\naniso 0";
    let images: [(&str, &[u8]); 4] = [
        ("model/my wood.png", &png([9; 4])),
        ("model/rough.png", &png([70, 70, 70, 255])),
        ("model/metal.png", &png([200, 0, 0, 255])),
        ("model/normal.png", &png([128, 128, 255, 255])),
    ];
    let scene = with_material(statements, &images);
    let material = first_material(&scene);
    assert_eq!(codes(&scene), ["unsupported"]);
    assert_eq!(
        (material.color.x, material.clearcoat, material.emissive.x, material.normal_scale),
        (1.0, 0.5, 2.0, 0.3)
    );
    assert!(material.texture(TextureSlot::Normal).is_some() && material.texture(TextureSlot::Opacity).is_some());
    assert_eq!(material.alpha, AlphaMode::Blend);

    let color = material.texture(TextureSlot::Color).unwrap();
    assert_eq!((color.image_from_uv.transform_point2(Vec2::X), color.wrap), (Vec2::new(2.5, -3.0), [Wrap::Clamp; 2]));
    let packed = &scene[material.texture(TextureSlot::MetallicRoughness).unwrap().image];
    assert_eq!(crate::image::decode_files(&packed.source).unwrap().unwrap().as_bytes(), [255, 70, 200]);
}

#[test]
fn a_texture_that_has_moved_is_found_with_a_note() {
    let moves = [
        (r"C:\Users\Ann\Desktop\wood.png", "model/wood.png"),
        ("/home/ann/wood.png", "model/Textures/wood.png"),
        (r"art\wood.png", "model/art/wood.png"),
        // Other systems find this one where it is named.
        #[cfg(target_os = "linux")]
        ("WOOD.PNG", "model/wood.png"),
        ("wood.tif", "textures/wood.png"),
    ];
    for (reference, path) in moves {
        let scene = with_material(&format!("map_Kd {reference}"), &[(path, &png([9; 4]))]);
        assert_eq!((scene.images.len(), codes(&scene)), (1, vec!["relocated"]), "{reference}");
    }
    assert_eq!(codes(&with_material("map_Kd ./wood.png", &[("model/wood.png", &png([9; 4]))])), [""; 0]);
    assert_eq!(codes(&with_material("map_Kd wood.png", &[])), ["missing-asset"]);
    assert_eq!(codes(&with_material("map_Kd notes.txt", &[("model/notes.txt", b"Dear diary")])), ["bad-asset"]);
}

#[test]
fn a_library_outside_the_folder_must_be_named_as_one() {
    let model = format!("mtllib ../notes.txt\nusemtl A\n{TRIANGLE}");
    let scene = load_files(&[("model/a.obj", model.as_bytes()), ("notes.txt", b"newmtl A\nsecret 1")]);
    assert_eq!(codes(&scene), ["missing-asset"]);
}

#[test]
fn an_oxf_asset_has_its_own_axes_and_units_and_embeds_what_was_found() {
    let oxf = r#"{ "version": "1.0", "scene": { "oid": "s",
        "assets": [{ "oid": "a", "type": "Model", "uri": "m/a.obj", "up": "z", "units": "cm" }],
        "elements": [{ "oid": "e", "name": "E", "type": "Model", "asset": "a" }] } }"#;
    let model = format!("mtllib a.mtl\nusemtl A\n{TRIANGLE}");
    let folder = tempfile::tempdir().unwrap();
    let files: [(&str, &[u8]); 4] = [
        ("s.oxf", oxf.as_bytes()),
        ("m/a.obj", model.as_bytes()),
        ("m/a.mtl", b"newmtl A\nmap_Kd D:\\wood.png"),
        ("m/Textures/Wood.png", &png([9; 4])),
    ];
    write_files(folder.path(), &files);
    crate::convert(folder.path().join("s.oxf"), folder.path().join("s.oxb"), &ConvertOptions::default()).unwrap();

    let scene = read(std::fs::read(folder.path().join("s.oxb")).unwrap()).unwrap();
    assert_bounds(&scene, [0.0, 0.0, -0.02], [0.01, 0.0, 0.0]);
    assert_eq!(scene.models[0].images.len(), 1);
}

#[test]
fn the_options_replace_what_is_assumed() {
    let folder = tempfile::tempdir().unwrap();
    write_files(folder.path(), &[("a.obj", TRIANGLE.as_bytes())]);
    let load = |up, units| {
        crate::load(folder.path().join("a.obj"), &LoadOptions { up, units, ..LoadOptions::default() }).unwrap()
    };

    assert_eq!(load(None, None).metadata["assumed"].to_string(), r#"{"up":"y","units":"m"}"#);
    assert_eq!(load(Some(UpAxis::Z), None).metadata["assumed"].to_string(), r#"{"units":"m"}"#);
    let scene = load(Some(UpAxis::NegY), Some(0.5));
    assert_bounds(&scene, [0.0, -1.0, 0.0], [0.5, 0.0, 0.0]);
    assert_eq!((primitives(&scene)[0].normals[0], scene.metadata.len()), (Vec3::NEG_Z.into(), 0));

    let options = LoadOptions { up: Some(UpAxis::Z), ..LoadOptions::default() };
    assert_eq!(codes(&crate::load("assets/playground/crate-0.glb", &options).unwrap()), ["no-effect"]);
}

#[test]
fn a_survey_keeps_its_millimetres() {
    let scene = read("v 5000000.001 0 0\nv 5000000.004 0 0\nv 5000000.001 0.002 0\nf 1 2 3").unwrap();
    assert_bounds(&scene, [-0.0015, 0.0, 0.0], [0.0015, 0.002, 0.0]);
    assert!(scene.origin().abs_diff_eq(DVec3::X * 5_000_000.002_5, 1e-6));
}

#[test]
fn prose_is_not_taken_for_obj() {
    assert_eq!(read("Release notes\nv 1.2 is out\nIt is faster").unwrap_err().code, "unknown-format");
}

#[test]
fn mutated_files_are_survived() {
    // The fuzzer's folder answers with the file itself, so this is also its own library.
    let sample = format!("mtllib a.mtl\nusemtl A\n{SAMPLE}newmtl A\nKd 1 0.5 0\nmap_Kd -o 1 2 -s 1 a.png\n");
    assert_survives_mutation(sample.as_bytes(), |bytes| bytes);
}
