//! Khronos's tests and samples, in both syntaxes.

use serde_json::Value;

use crate::{
    scene::{Code, Scene},
    testing::{self, corpus_files, graph::Run},
};

/// The sub-tests whose expected value contradicts the specification, by file and the start of their name.
const WRONG_SUB_TESTS: &[(&str, &str)] = &[
    // These take matrices row by row.
    ("math-combine4x4", "combine4x4"),
    ("math-transform", "[a] (1.00, 2.00, 3.00, 4.00)"),
    // 345 times 0 is not 1, and 19 modulo 2 is not 2.
    ("math-mul", "[a] 345 [b] 0 = 1"),
    ("math-rem", "[a] 19 [b] 2 = 2"),
    // The scene has one root, not 55.
    ("pointer-CoreReadOnlyPointers_GetTests", "/scenes/0/nodes.length"),
    // Control points on the diagonal give no easing.
    ("variable-interpolate", "Value at 50%"),
];

/// The sub-tests whose expected value is right, but whose own comparison rejects it. Their result is compared here.
///
/// Both ask for a dot product above 0.9999 of matrices that are not normalised, and the second transposes one of them.
const WRONG_COMPARISONS: &[(&str, &str)] = &[("math-fract", "[a] [-32435.0,"), ("math-inverse", "[a] [0.0,2.1,")];

fn is_listed(list: &[(&str, &str)], file: &str, name: &str) -> bool {
    list.iter().any(|&(other, start)| other == file && name.starts_with(start))
}

fn has_expected_result(sub_test: &Value, variables: &[Value]) -> bool {
    let found = testing::doubles(&variables[sub_test["resultVarId"].as_u64().unwrap() as usize]);
    let wanted = testing::doubles(&sub_test["expectedResultValue"]);
    found.len() == wanted.len() && found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-4)
}

#[track_caller]
fn load(file: &std::path::Path) -> Scene {
    let scene = crate::load(file, &Default::default()).unwrap();
    // One file lists `pbrMetallicRoughness` as an extension, and one has a camera that sees nothing.
    let is_expected = |diagnostic: &&crate::Diagnostic| {
        let names_material = diagnostic.message.contains("pbrMetallicRoughness");
        (diagnostic.kind() == Code::UnsupportedExtension && names_material) || diagnostic.kind() == Code::EmptyView
    };
    let unexpected: Vec<_> = scene.diagnostics.iter().filter(|diagnostic| !is_expected(diagnostic)).collect();
    assert!(unexpected.is_empty(), "{file:?} {unexpected:#?}");
    scene
}

/// The scene as it is after a conversion to GLB, or if `is_packed` as the model in an OXB.
#[track_caller]
fn load_converted(file: &std::path::Path, is_packed: bool) -> Scene {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join(if is_packed { "out.oxb" } else { "out.glb" });
    let conversion = crate::convert(file, &output, &Default::default()).unwrap();
    if !is_packed {
        assert_eq!(conversion.losses, [], "{file:?}");
        return load(&output);
    }
    let model = crate::load(&output, &Default::default()).unwrap().models.remove(0);
    std::sync::Arc::into_inner(model).unwrap()
}

fn passes(sub_test: &Value, variables: &[Value]) -> bool {
    match sub_test["successResultVarId"].as_u64() {
        Some(flag) => variables[flag as usize] == true,
        None => variables[sub_test["resultVarId"].as_u64().unwrap() as usize] == sub_test["expectedResultValue"][0],
    }
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_sub_test_passes_unless_it_is_wrong() {
    run_sub_tests(load);
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_test_and_sample_plays_the_same_once_it_is_converted() {
    for is_packed in [false, true] {
        run_sub_tests(|file| load_converted(file, is_packed));
        run_samples(|file| load_converted(file, is_packed));
    }
}

fn run_sub_tests(load: impl Fn(&std::path::Path) -> Scene) {
    let mut count = 0;
    let mut failed = Vec::new();
    for file in ["interactivity/tests", "interactivity/tests-2025"].map(|folder| corpus_files(folder, ".glb")).concat()
    {
        let mut run = Run::of_scene(load(&file));
        let (_, start) = run.host.events.iter().find(|(id, _)| id == "test/onStart").unwrap();
        run.wait(start["expectedDuration"].as_f64().unwrap() + 0.25);
        assert!(run.host.warnings.is_empty(), "{file:?}");

        let name = file.file_stem().unwrap().to_str().unwrap();
        let variables: Vec<Value> = run.instance.variables().map(|(_, value)| value).collect();
        let mut verdict = "test/onSuccess";
        for test in testing::json(&file.with_extension("json"))["tests"].as_array().unwrap() {
            for sub_test in test["subTests"].as_array().unwrap() {
                count += 1;
                if passes(sub_test, &variables) {
                    continue;
                }

                verdict = "test/onFailed";
                let sub_name = sub_test["name"].as_str().unwrap();
                if !(is_listed(WRONG_COMPARISONS, name, sub_name) && has_expected_result(sub_test, &variables)) {
                    failed.push((name.to_owned(), sub_name.to_owned()));
                }
            }
        }
        assert!(run.host.events.iter().any(|(id, _)| id == verdict), "{file:?}");
    }

    assert!(count > 400 && failed.len() <= WRONG_SUB_TESTS.len(), "{failed:#?}");
    failed.retain(|(file, name)| !is_listed(WRONG_SUB_TESTS, file, name));
    assert_eq!(failed, []);
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_sample_loads_cleanly_and_responds() {
    run_samples(load);
}

fn run_samples(load: impl Fn(&std::path::Path) -> Scene) {
    let files = ["interactivity/samples", "interactivity/samples-2025"].map(|folder| corpus_files(folder, ".glb"));
    assert!(files.iter().all(|files| !files.is_empty()));
    for file in files.concat() {
        let mut run = Run::of_scene(load(&file));
        assert!(run.scene.autoplay.is_empty());
        let graph = run.scene.graph.clone().unwrap();
        let snapshot = |run: &Run| {
            let variables: Vec<_> = run.instance.variables().collect();
            format!("{variables:?} {:?} {:?} {:?}", run.host.nodes, run.host.materials, run.host.events)
        };

        let at_start = snapshot(&run);
        let mut has_changed = false;
        run.wait(0.5);
        for handler in &graph.node_handlers {
            run.hover(0, Some(handler.node));
            run.select(handler.node);
            run.wait(0.2);
            has_changed |= snapshot(&run) != at_start;
        }
        assert!(has_changed || snapshot(&run) != at_start, "{file:?}");
        assert!(run.host.warnings.is_empty(), "{file:?}");
    }
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn files_with_pointer_animations_and_stored_materials_load_cleanly() {
    for name in ["AnimatedColorsCube", "CubeVisibility", "LightVisibility", "CompareSheen", "AnisotropyDiscTest"] {
        let folder = format!("gltf-extensions/{name}");
        let files = [corpus_files(&folder, ".glb"), corpus_files(&folder, ".gltf")].concat();
        let scene = load(&files[0]);
        assert!(scene.clips.iter().all(|clip| !clip.channels.is_empty()), "{name}");
    }
}
