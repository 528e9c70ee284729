//! Every field of a file is read, harmless or at its default, or else it gets a warning.

use serde_json::{Value, json};

use super::{fixture, read, triangle, with};
use crate::{
    scene::Code,
    testing::{self, corpus_files},
};

#[test]
fn an_unknown_field_is_reported_at_every_level() {
    for text in [
        include_str!("../../../../tests/fixtures/everything.babylon"),
        include_str!("../../../../tests/fixtures/babylon/nested.babylon"),
    ] {
        let file: Value = serde_json::from_str(text).unwrap();
        assert_eq!(read(file.clone()).diagnostics, []);
        assert_eq!(testing::objects_that_hide_unknown_fields(&file, |json| json.to_string().into()), [""; 0]);
    }
}

/// The serializer of Babylon.js 9.37 wrote this file from a scene with most of the supported classes.
#[test]
fn what_the_serializer_writes_by_default_needs_no_warning() {
    assert_eq!(fixture("defaults").diagnostics, []);
}

#[test]
fn an_unsupported_feature_is_named_once_it_is_switched_on() {
    for (key, material) in [
        ("stencil", json!({ "stencil": { "enabled": true, "func": 514 } })),
        ("_toneMappingEnabled", json!({ "_imageProcessingConfiguration": { "_toneMappingEnabled": true } })),
        ("DetailMapConfiguration", json!({ "plugins": { "DetailMapConfiguration": { "isEnabled": true } } })),
        ("pointSize", json!({ "pointSize": 4 })),
    ] {
        let mesh = with(triangle("Flag"), json!({ "materialId": "M" }));
        let scene = read(json!({ "meshes": [mesh], "materials": [with(material, json!({ "id": "M" }))] }));
        let [warning] = scene.diagnostics() else { panic!("{key}: {:?}", scene.diagnostics) };
        assert!(warning.message.contains(key), "{warning}");
    }
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn real_files_have_no_unread_fields() {
    let mut unread = Vec::new();
    for file in corpus_files("babylon", ".babylon") {
        let scene = crate::load(&file, &Default::default()).unwrap();
        let warnings = scene.diagnostics.iter().filter(|warning| warning.kind() == Code::UnknownField);
        unread.extend(warnings.map(|warning| warning.path().unwrap().to_owned()));
    }
    assert_eq!(unread, [""; 0]);
}
