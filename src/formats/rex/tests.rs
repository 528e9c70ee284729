//! Real files against their expected values, and the blocks that no real file has against bytes laid out here.

use glam::Vec3;
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::Value;

use crate::{
    scene::{AlphaMode, Bounds, ImageSource, NodeKind, Primitive, Scene, TextureSlot, Topology, color::to_linear},
    testing::{self, codes, corpus_files, doubles},
};

fn floats(numbers: &[f32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn integers(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn string(text: &str) -> Vec<u8> {
    [&(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}

fn padded(text: &str, length: usize) -> Vec<u8> {
    text.bytes().chain(std::iter::repeat(0)).take(length).collect()
}

fn block(kind: u16, id: u32, parts: &[Vec<u8>]) -> Vec<u8> {
    [kind.to_le_bytes().to_vec(), vec![1, 0], integers(&[parts.concat().len() as u32, id, 0]), parts.concat()].concat()
}

fn file(blocks: &[Vec<u8>]) -> Vec<u8> {
    let header = [
        padded("REX1\x01", 10),
        vec![blocks.len() as u8, 0, 86, 0],
        vec![0; 50],
        integers(&[3857]),
        string("EPSG"),
        floats(&[1.0, 2.0, 3.0]),
    ];
    [header.concat(), blocks.concat()].concat()
}

/// A red, green and blue triangle, `size` along X and Y, in material 9.
fn triangle(id: u32, name: &str, lod: u32, size: f32, last_index: u32) -> Vec<u8> {
    let header =
        [integers(&[lod | 1 << 16, 3, 0, 3, 3, 1, 0, 0, 0, 0, 0, 9, 0]), vec![200, 0], padded(name, 74)].concat();
    let positions = [0.0, 0.0, 0.0, size, 0.0, 0.0, 0.0, size, 0.0];
    let colours = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
    block(
        3,
        id,
        &[
            header,
            floats(&positions),
            floats(&[0.0, 0.0, 1.0, 0.0, 0.0, 1.0]),
            floats(&colours),
            integers(&[0, 1, last_index]),
        ],
    )
}

/// A plain material with this id.
fn material(id: u32) -> Vec<u8> {
    let term = [floats(&[0.5; 3]), integers(&[u32::MAX, i32::MAX as u32])].concat();
    block(5, id, &[term.repeat(3), floats(&[0.0, 1.0])])
}

fn node(kind: u16, geometry: u32, name: Vec<u8>, x: f32) -> Vec<u8> {
    block(kind, 50, &[integers(&[geometry, 0]), name, floats(&[x, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 2.0, 2.0, 2.0])])
}

fn one_of_each() -> Vec<u8> {
    let mut png = std::io::Cursor::new(Vec::new());
    image::RgbImage::new(2, 2).write_to(&mut png, image::ImageFormat::Png).unwrap();
    let colour = |shade: f32, image: [u32; 2]| [floats(&[shade; 3]), integers(&image)].concat();
    let none = [u32::MAX, i32::MAX as u32];
    file(&[
        block(
            0,
            1,
            &[floats(&[1.0, 0.0, 0.0, 0.5]), integers(&[3]), floats(&[0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0])],
        ),
        block(1, 2, &[floats(&[0.0, 1.0, 0.0, 1.0, 1.0, 2.0, 3.0, 24.0]), string("Tür")]),
        block(
            2,
            3,
            &[integers(&[2, 2]), floats(&[0.0, 0.0, 0.0, 0.0, 0.0, 5.0]), floats(&[1.0, 0.5, 0.0, 0.0, 0.0, 1.0])],
        ),
        triangle(4, "Sail", 0, 1.0, 2),
        block(5, 9, &[colour(1.0, none), colour(0.5, [0, 0]), colour(0.0, none), floats(&[0.0, 0.25])]),
        block(4, 0, &[integers(&[2]), png.into_inner()]),
        block(
            7,
            6,
            &[integers(&[2, 0, 0]), floats(&[0.0, 0.0, 0.0, 0.0, 0.0, -1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0])],
        ),
        node(6, 4, padded("Mainsail", 32), 10.0),
    ])
}

fn primitive<'a>(scene: &'a Scene, name: &str) -> &'a Primitive {
    &scene[scene[scene.find(name).unwrap()].mesh.unwrap()].primitives[0]
}

#[test]
fn all_eight_blocks_are_read() {
    let scene = testing::read(one_of_each()).unwrap();
    assert_eq!(codes(&scene), [""; 0]);
    assert_eq!(
        scene.metadata["coordinateSystem"],
        serde_json::json!({ "srid": 3857, "authName": "EPSG", "offset": [1.0, 2.0, 3.0] })
    );
    let lines = primitive(&scene, "Lines");
    assert_eq!(
        (lines.indices.as_deref(), scene[lines.material].color.to_array()),
        (Some(&[0, 1, 1, 2][..]), [1.0, 0.0, 0.0, 0.5])
    );
    let text = &scene[scene.find("Tür").unwrap()];
    assert_eq!((text.kind, text.transform.position), (NodeKind::Label, Vec3::new(1.0, 2.0, 3.0)));
    assert!(
        scene
            .images
            .iter()
            .any(|image| matches!(&image.source, ImageSource::Label(label) if label.foreground == [0, 255, 0, 255]))
    );
    assert_eq!(primitive(&scene, "Points").point_colors, [[255, 128, 0, 255], [0, 0, 255, 255]]);

    let sail = primitive(&scene, "Mainsail");
    let material = &scene[sail.material];
    assert_eq!((sail.normals[0], sail.uvs[0][0], sail.colors[1]), ([0.0, 0.0, 1.0], [0.0, 1.0], [0.0, 1.0, 0.0, 1.0]));
    assert!(
        material.alpha == AlphaMode::Blend
            && material.texture(TextureSlot::Color).is_some()
            && material.emissive == Vec3::ZERO
    );
    assert_eq!(
        (primitive(&scene, "Track").topology, primitive(&scene, "Directions").positions.len()),
        (Topology::Lines, 2)
    );
    assert_eq!((scene.counts().points, scene.bounds().unwrap().max.x, scene.find("Sail")), (4, 12.0, None));
}

#[test]
fn the_older_layouts_are_told_by_their_size() {
    let scene = testing::read(file(&[
        block(0, 1, &[floats(&[0.0, 0.0, 1.0]), integers(&[2]), floats(&[0.0, 0.0, 0.0, 7.0, 0.0, 0.0])]),
        block(1, 2, &[floats(&[1.0, 2.0, 3.0, 24.0]), string("An old text that is quite long")]),
        block(2, 3, &[floats(&[4.0, 5.0, 6.0, 1.0, 1.0, 1.0])]),
        triangle(4, "Sail", 0, 1.0, 2),
        node(8, 4, padded("A", 32), 0.0),
        node(6, 4, padded("B", 4), 3.0),
        material(9),
    ]))
    .unwrap();
    assert_eq!(
        (codes(&scene), primitive(&scene, "Lines").positions[1], primitive(&scene, "Points").positions[0]),
        (vec![], [7.0, 0.0, 0.0], [4.0, 5.0, 6.0])
    );
    assert_eq!(scene.nodes[1].transform.position, Vec3::new(1.0, 2.0, 3.0));
    assert!(std::ptr::eq(primitive(&scene, "A"), primitive(&scene, "B")));
}

#[test]
fn only_the_finest_level_of_detail_is_drawn() {
    let meshes =
        [triangle(1, "Hull_LOD1", 1, 9.0, 2), triangle(2, "Hull_LOD0", 0, 1.0, 2), triangle(3, "Mast", 1, 2.0, 2)];
    let scene = testing::read(file(&meshes)).unwrap();
    assert_eq!(scene.nodes.iter().map(|node| &node.name).collect::<Vec<_>>(), ["Hull_LOD0", "Mast"]);
}

#[test]
fn a_bad_block_is_skipped_with_its_offset() {
    let good = triangle(2, "Good", 0, 1.0, 2);
    for (bad, offset, cause) in [
        (block(2, 1, &[integers(&[u32::MAX, 0]), floats(&[0.0; 3])]), 86 + 16 + 8, "counts 4294967295 entries"),
        (triangle(1, "Bad", 0, 1.0, 3), 86 + 16 + 128 + 96 + 8, "the index 3 is beyond its 3 vertices"),
        (block(4, 1, &[integers(&[0]), vec![0; 12]]), 86, "no width or height"),
        (block(77, 1, &[]), 86, "unknown type 77"),
    ] {
        let scene = testing::read(file(&[bad, good.clone(), material(9)])).unwrap();
        let [warning] = scene.diagnostics() else { panic!("{:?}", scene.diagnostics) };
        assert!(
            warning.location.offset == Some(offset) && warning.message.contains(cause) && scene.counts().triangles == 1,
            "{warning}"
        );
    }
}

#[test]
fn a_scene_node_with_geometry_0_is_empty() {
    let scene = testing::read(include_bytes!("../../../tests/fixtures/rex/empty-node.rex")).unwrap();
    let node = &scene[scene.find("empty group").unwrap()];
    assert_eq!(codes(&scene), [""; 0]);
    assert_eq!((node.mesh, scene.counts().triangles, scene.bounds().unwrap().max.x), (None, 1, 1.0));
}

#[test]
fn meshes_are_levels_of_one_object_only_if_names_and_places_agree() {
    let scene = testing::read(include_bytes!("../../../tests/fixtures/rex/lod-names.rex")).unwrap();
    assert_eq!(scene.counts().triangles, 2);

    let count_drawn = |fine: &str, coarse: &str, coarse_x: f32| {
        let mut coarse = triangle(2, coarse, 1, 1.0, 2);
        for vertex in 0..3 {
            coarse[16 + 128 + vertex * 12..][..4].copy_from_slice(&coarse_x.to_le_bytes());
        }
        testing::read(file(&[triangle(1, fine, 0, 1.0, 2), coarse])).unwrap().nodes.len()
    };
    for (fine, coarse) in
        [("Hull", "Hull"), ("", ""), ("Hull", "hull (LOD 1)"), ("Hull_0", "Hull_1"), ("Wall 1", "Wall 1")]
    {
        assert_eq!([0.5, 7.0].map(|x| count_drawn(fine, coarse, x)), [1, 2], "{coarse}");
    }
    assert_eq!(count_drawn("Wall 1", "Wall 2", 0.5), 2);
    assert_eq!(count_drawn("Wall 1 LOD0", "Wall 2 LOD1", 0.5), 2);
}

#[test]
fn a_missing_material_and_an_ambiguous_id_are_reported() {
    let scene = testing::read(include_bytes!("../../../tests/fixtures/rex/no-material.rex")).unwrap();
    assert_eq!((codes(&scene), scene.counts().triangles), (vec!["bad-reference"], 1));

    let scene = testing::read(file(&[triangle(1, "", 0, 1.0, 2), material(9), material(9)])).unwrap();
    assert_eq!(codes(&scene), ["duplicate-oid"]);
}

#[test]
fn a_meshs_offsets_are_followed_if_they_fit() {
    let scene = testing::read(include_bytes!("../../../tests/fixtures/rex/offsets.rex")).unwrap();
    assert_eq!((codes(&scene), scene.bounds().unwrap().max), (vec![], Vec3::new(6.0, 1.0, 0.0)));

    let positions = floats(&[0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 3.0, 0.0]);
    let indices = integers(&[0, 1, 2]);
    let triangles_first = ([140, 128], [indices.clone(), positions.clone()]);
    let as_the_csharp_writer = ([128 + 18, 164 + 18], [positions, indices]);
    for ([positions_at, triangles_at], arrays) in [triangles_first, as_the_csharp_writer] {
        let header = integers(&[0, 3, 0, 0, 0, 1, positions_at, 0, 0, 0, triangles_at, 9, 0]);
        let scene = testing::read(file(&[block(3, 1, &[header, vec![0; 76], arrays.concat()]), material(9)])).unwrap();
        assert_eq!((codes(&scene), scene.bounds().unwrap().max), (vec![], Vec3::new(2.0, 3.0, 0.0)));
    }
}

#[test]
fn unknown_data_is_reported_in_the_header_and_in_every_block() {
    let whole = one_of_each();
    let mut with_reserved_byte = whole.clone();
    with_reserved_byte[40] = 1;
    assert_eq!(codes(&testing::read(with_reserved_byte).unwrap()), ["unknown-field"]);
    let mut with_new_version = whole.clone();
    with_new_version[4] = 2;
    assert_eq!(codes(&testing::read(with_new_version).unwrap()), ["version"]);

    let mut start = 86;
    while start < whole.len() {
        let size = u32::from_le_bytes(whole[start + 4..][..4].try_into().unwrap());
        let end = start + 16 + size as usize;
        let warns_of_block = |bytes: Vec<u8>| {
            let scene = testing::read(bytes).unwrap();
            scene.diagnostics.iter().any(|warning| warning.location.offset == Some(start))
        };

        let mut with_new_version = whole.clone();
        with_new_version[start + 2] = 2;
        assert!(warns_of_block(with_new_version), "the block at {start}");

        // An image's data runs to the end of its block, so it has no room for another field.
        let mut with_new_field = [&whole[..end], &[7; 5], &whole[end..]].concat();
        with_new_field[start + 4..][..4].copy_from_slice(&(size + 5).to_le_bytes());
        assert_eq!(warns_of_block(with_new_field), whole[start] != 4, "the block at {start}");
        start = end;
    }
}

#[test]
fn a_tiny_quaternion_is_a_whole_rotation() {
    let node = block(6, 1, &[integers(&[0, 0]), padded("Tiny", 32), floats(&[6e-23; 10])]);
    let rotation = testing::read(file(&[node])).unwrap().nodes[0].transform.rotation;
    assert_eq!(rotation.to_array(), [0.5; 4]);
}

#[test]
fn a_cut_off_file_says_so() {
    let whole = one_of_each();
    for length in 4..whole.len() {
        let reported = testing::read(&whole[..length]).map_or_else(|error| vec![error.code], |scene| codes(&scene));
        assert!(reported.contains(&"cut-off") || reported.contains(&"block-count"), "{length}: {reported:?}");
    }
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_real_file_matches_its_expected_values() {
    let files = corpus_files("rex", ".rex");
    assert!(files.len() >= 7);
    for path in files {
        let scene = crate::load(&path, &Default::default()).unwrap();
        let wanted = testing::json(&path.with_extension("expected.json"));
        let vector = |value: &Value| glam::DVec3::from_slice(&doubles(value)).as_vec3();
        let is_box = |found: Bounds, wanted: &Value| {
            found.min.abs_diff_eq(vector(&wanted["min"]), 1e-5) && found.max.abs_diff_eq(vector(&wanted["max"]), 1e-5)
        };

        let counts = scene.counts();
        let totals = &wanted["totals"];
        assert!(
            totals["triangles"] == counts.triangles
                && totals["points"] == counts.points
                && is_box(scene.bounds().unwrap(), &wanted["bounds"]),
            "{path:?}"
        );
        assert_eq!(scene.metadata["coordinateSystem"], wanted["coordinateSystem"]);
        let blocks = wanted["blocks"].as_array().unwrap();
        let skipped = blocks.iter().filter(|block| block["type"].as_str().unwrap().starts_with("Legacy")).count();
        assert_eq!(
            codes(&scene).into_iter().filter(|&code| code != "bad-normals").collect::<Vec<_>>(),
            vec!["unsupported"; skipped],
            "{path:?}"
        );
        for (index, block) in blocks.iter().enumerate().filter(|(_, block)| block["type"] == "Mesh") {
            let id = format!("block:{index}");
            let material =
                blocks.iter().find(|other| other["type"] == "Material" && other["id"] == block["materialId"]).unwrap();
            let mesh = primitive(&scene, &id);
            let name = &scene[scene.find(&id).unwrap()].name;
            assert!(
                block["name"] == **name
                    && block["triangles"] == mesh.triangle_count()
                    && is_box(mesh.bounds().unwrap(), &block["bounds"]),
                "{path:?} {id}"
            );
            let colour = vector(&material["kd"]).map(to_linear);
            assert!(
                scene[mesh.material].color.abs_diff_eq(colour.extend(material["alpha"].as_f64().unwrap() as f32), 1e-4),
                "{path:?} {id}"
            );
            assert_eq!(scene[mesh.material].texture(TextureSlot::Color).is_some(), !material["kdTexture"].is_null());
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_file_finds_no_bug(changes: Vec<(prop::sample::Index, u8)>) {
        let mut bytes = one_of_each();
        for (position, byte) in changes.into_iter().take(6) {
            *position.get_mut(&mut bytes) = byte;
        }
        prop_assert!(testing::read(bytes).err().is_none_or(|error| error.code != "internal"));
    }
}
