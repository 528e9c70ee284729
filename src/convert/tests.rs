use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use super::Losses;
use crate::{
    formats::{gltf, oxf::document},
    scene::Format,
    source::{Location, Source},
    testing,
};

fn source(bytes: Vec<u8>) -> Source {
    Source { name: "test".into(), location: Location::File("test".into()), bytes: bytes.into() }
}

fn there_and_back(text: &str) -> String {
    let mut losses = Losses::default();
    let binary =
        super::packing::bytes(&document::read(&source(text.into()), Format::Oxf, &mut losses).unwrap()).unwrap();
    let text = document::text(document::read(&source(binary), Format::Oxb, &mut losses).unwrap(), &mut losses);
    assert_eq!(losses.0, [].into());
    String::from_utf8(text).unwrap()
}

#[test]
fn numbers_keep_their_type_and_every_digit() {
    let numbers = "1,1.0,-0.0,0.1,9007199254740993,18446744073709551615,3.14159265358979323846264,1E+400";
    assert_eq!(
        there_and_back(&format!("{{\"n\":[{numbers}]}}")).replace([' ', '\n'], ""),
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
            proptest::collection::vec(inner.clone(), 0..6).prop_map(Value::from),
            proptest::collection::vec(("[$.a-zé]{0,4}", inner), 0..6).prop_map(Value::from_iter)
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
    let glb = gltf::write::whole(&testing::read(texts[3]).unwrap(), &mut Losses::default()).unwrap();
    texts.into_iter().map(Vec::from).chain([glb, include_bytes!("../../tests/fixtures/version-1.oxb").into()]).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_document_comes_back_from_bson_in_its_own_order(data in any_json()) {
        let document = json!({ "data": data });
        prop_assert_eq!(there_and_back(&document.to_string()), format!("{document:#}\n"));
    }

    #[test]
    fn a_cut_or_mutated_file_never_panics(sample in 0..6_usize, cut in 0.0..3.0, changes in proptest::collection::vec((any::<prop::sample::Index>(), prop_oneof![b'0'..=b'9', any::<u8>()]), 0..4)) {
        static SAMPLES: std::sync::LazyLock<Vec<Vec<u8>>> = std::sync::LazyLock::new(samples);
        let mut bytes = SAMPLES[sample].clone();
        changes.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        bytes.truncate((bytes.len() as f64 * cut) as usize);
        crate::fuzzing::on_readers_thread(|| crate::fuzzing::scene(&bytes));
        crate::fuzzing::picture_or_script(&bytes);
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
        let again = testing::read(gltf::write::whole(&scene, &mut Losses::default()).unwrap()).unwrap();
        let [before, after] = [&scene, &again]
            .map(|scene| scene.counts())
            .map(|counts| [counts.triangles, counts.points, counts.lights, counts.cameras]);
        assert_eq!((after, testing::codes(&again)), (before, vec![]), "{file:?}");
        if let Some(old) = scene.bounds().filter(|_| scene.nodes.iter().all(|node| !node.backdrop)) {
            let (new, slack) = (again.bounds().unwrap(), old.size().max_element() * 1e-3);
            assert!(
                new.min.abs_diff_eq(old.min, slack) && new.max.abs_diff_eq(old.max, slack),
                "{file:?} {old:?} {new:?}"
            );
        }
    }
}
