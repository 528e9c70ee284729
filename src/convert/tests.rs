use std::{fs, sync::LazyLock};

use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};
use serde_json::{Value, json};

use super::{ConvertError, ConvertOptions, convert, packing};
use crate::{
    Code, Severity,
    formats::{
        gltf,
        losses::Losses,
        oxf::document::{self, Encoding},
    },
    fuzzing,
    testing::{self, source},
};

/// Converts JSON to BSON and back.
fn round_trip(text: &str) -> String {
    let mut losses = Losses::default();
    let from_json = document::read(&source(text), Encoding::Json, &mut losses).unwrap();
    let bson = packing::to_bson(&from_json).unwrap();
    let from_bson = document::read(&source(bson), Encoding::Bson, &mut losses).unwrap();
    let json = document::to_json(from_bson, &mut losses);
    assert_eq!(losses.into_warnings("out"), []);
    String::from_utf8(json).unwrap()
}

#[test]
fn each_failure_has_its_own_variant_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let asset = json!({ "oid": "a", "type": "Image", "uri": "gone.png" });
    fs::write(path("in.oxf"), json!({ "version": "1.0", "scene": { "oid": "s", "assets": [asset] } }).to_string())
        .unwrap();
    let fail = |input, output, options: &ConvertOptions| convert(path(input), path(output), options).unwrap_err();

    let mut options = ConvertOptions::default();
    assert!(matches!(fail("in.oxf", "out.fbx", &options), ConvertError::UnknownTarget { .. }));
    assert!(matches!(fail("absent.oxf", "out.oxb", &options), ConvertError::Read(_)));
    let missing = fail("in.oxf", "out.oxb", &options);
    assert!(matches!(missing, ConvertError::MissingAssets { .. }));
    assert_eq!(missing.diagnostics()[0].severity, Severity::Error);
    options.skip_missing = true;
    assert!(matches!(fail("in.oxf", "in.oxf/out.oxb", &options), ConvertError::Write { .. }));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);

    let conversion = convert(path("in.oxf"), path("out.oxb"), &options).unwrap();
    assert_eq!(conversion.files, [path("out.oxb")]);
    assert_eq!(conversion.diagnostics[0].kind(), Code::MissingAsset);
    assert_eq!(conversion.losses[0].kind(), Code::NotConverted);
}

#[test]
fn a_private_file_that_a_model_names_as_its_buffer_or_texture_is_not_embedded() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let model = json!({
        "asset": { "version": "2.0" },
        "buffers": [{ "uri": "../notes.txt", "byteLength": 36 }],
        "bufferViews": [{ "buffer": 0, "byteLength": 36 }],
        "accessors": [{ "bufferView": 0, "type": "VEC3", "componentType": 5126, "count": 3 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "material": 0 }] }],
        "materials": [{ "emissiveTexture": { "index": 0 } }],
        "textures": [{ "source": 0 }],
        "images": [{ "uri": "../notes.txt" }],
        "nodes": [{ "mesh": 0 }],
    });
    let asset = json!({ "oid": "a", "type": "Model", "uri": "model.gltf" });
    let scene = json!({ "version": "1.0", "scene": { "oid": "s", "assets": [asset] } });
    fs::create_dir(path("in")).unwrap();
    fs::write(path("notes.txt"), "secret".repeat(6)).unwrap();
    fs::write(path("in/model.gltf"), model.to_string()).unwrap();
    fs::write(path("in/scene.oxf"), scene.to_string()).unwrap();

    let options = ConvertOptions { skip_missing: true, ..ConvertOptions::default() };
    convert(path("in/scene.oxf"), path("out.oxb"), &options).unwrap();
    let output = String::from_utf8_lossy(&fs::read(path("out.oxb")).unwrap()).into_owned();
    assert!(output.contains("POSITION") && !output.contains("secret"));
}

#[test]
fn numbers_keep_their_type_and_every_digit() {
    let numbers = "1,1.0,-0.0,0.1,9007199254740993,18446744073709551615,3.14159265358979323846264,1E+400";
    assert_eq!(
        round_trip(&format!("{{\"n\":[{numbers}]}}")).replace([' ', '\n'], ""),
        format!("{{\"n\":[{numbers}]}}")
    );
}

fn any_json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        proptest::num::f64::NORMAL.prop_map(Value::from),
        ".{0,8}".prop_map(Value::from)
    ];
    leaf.prop_recursive(4, 40, 6, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..6).prop_map(Value::from),
            vec(("[$.a-zé]{0,4}", inner), 0..6).prop_map(Value::from_iter)
        ]
    })
}

/// One small file of each format.
fn samples() -> Vec<Vec<u8>> {
    let texts = [
        include_str!("../../assets/starter/scene.oxf"),
        include_str!("../../assets/playground/playground.xode"),
        include_str!("../../tests/fixtures/asymmetric.vdf"),
        include_str!("../../tests/fixtures/everything.babylon"),
    ];
    let glb = gltf::write::whole_scene(&testing::read(texts[3]).unwrap(), &mut Losses::default()).unwrap();
    texts.into_iter().map(Vec::from).chain([glb, include_bytes!("../../tests/fixtures/version-1.oxb").into()]).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_document_comes_back_from_bson_in_its_own_order(data in any_json()) {
        let document = json!({ "data": data });
        prop_assert_eq!(round_trip(&document.to_string()), format!("{document:#}\n"));
    }

    #[test]
    fn a_cut_or_mutated_file_never_panics(
        sample in 0..6_usize,
        kept_share in 0.0..3.0,
        changes in vec((any::<Index>(), prop_oneof![b'0'..=b'9', any::<u8>()]), 0..4),
    ) {
        static SAMPLES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(samples);
        let mut bytes = SAMPLES[sample].clone();
        for (position, byte) in changes {
            *position.get_mut(&mut bytes) = byte;
        }
        bytes.truncate((bytes.len() as f64 * kept_share) as usize);

        fuzzing::on_readers_thread(|| fuzzing::scene(&bytes));
        fuzzing::image_or_script(&bytes);
    }
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_real_file_keeps_its_counts_and_its_box_as_glb() {
    for file in [".gltf", ".glb", ".babylon", ".rex", ".xode", "bear.oxf"]
        .into_iter()
        .flat_map(|ending| testing::corpus_files("", ending))
    {
        let Ok(scene) = crate::load(&file, &Default::default()) else { continue };
        let again = testing::read(gltf::write::whole_scene(&scene, &mut Losses::default()).unwrap()).unwrap();
        let [before, after] = [&scene, &again]
            .map(|scene| scene.counts())
            .map(|counts| [counts.triangles, counts.points, counts.lights, counts.cameras]);
        assert_eq!((after, testing::codes(&again)), (before, vec![]), "{file:?}");
        if let Some(old) = scene.bounds().filter(|_| scene.nodes.iter().all(|node| !node.backdrop)) {
            let (new, tolerance) = (again.bounds().unwrap(), old.size().max_element() * 1e-3);
            assert!(
                new.min.abs_diff_eq(old.min, tolerance) && new.max.abs_diff_eq(old.max, tolerance),
                "{file:?} {old:?} {new:?}"
            );
        }
    }
}
