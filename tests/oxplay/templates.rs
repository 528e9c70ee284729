//! The scenes that `oxplay new --template` writes.

use std::{collections::BTreeSet, ffi::OsString, path::Path};

use crate::support::*;

const TEMPLATES: [&str; 3] = ["quiz", "configurator", "tour"];

/// A folder with the template in `mine`.
fn written(template: &str) -> Folder {
    let folder = Folder::new();
    folder.oxplay(&format!("new mine --template {template}")).clean();
    folder
}

fn file_names(folder: &Path) -> BTreeSet<OsString> {
    std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name()).collect()
}

#[test]
fn a_template_is_written_whole_with_the_schema_that_it_names() {
    for template in TEMPLATES {
        let folder = written(template);
        let scene: Value = serde_json::from_slice(&folder.read("mine/scene.oxf")).unwrap();
        let schema_name = scene["$schema"].as_str().unwrap();
        assert_eq!(folder.read(&format!("mine/{schema_name}")), folder.oxplay("schema").clean().out.into_bytes());

        let mut expected = file_names(&Path::new(env!("CARGO_MANIFEST_DIR")).join("assets/templates").join(template));
        expected.insert(schema_name.into());
        assert_eq!(file_names(&folder.path("mine")), expected);
    }
}

#[test]
fn a_template_passes_a_strict_check_and_has_no_note_but_on_portability() {
    for template in TEMPLATES {
        let report = written(template).oxplay("check mine/scene.oxf --strict --json").ok().lines().remove(0);
        for diagnostic in report["diagnostics"].as_array().unwrap() {
            assert_eq!(diagnostic["code"], "not-portable", "{template}: {diagnostic}");
        }
    }
}

#[cfg(feature = "player")]
#[test]
fn a_template_passes_its_script() {
    for template in TEMPLATES {
        written(template).oxplay("run mine/scene.oxf --script mine/test.script").clean();
    }
}

#[test]
fn the_quiz_has_at_most_twelve_elements() {
    fn count(elements: &Value) -> usize {
        elements.as_array().into_iter().flatten().map(|element| 1 + count(&element["children"])).sum()
    }

    let scene: Value = serde_json::from_slice(&written("quiz").read("mine/scene.oxf")).unwrap();
    let elements = count(&scene["scene"]["elements"]);
    assert!((1..=12).contains(&elements), "{elements} elements");
}

#[test]
fn a_folder_that_has_one_of_the_files_is_refused_untouched() {
    for template in TEMPLATES {
        for name in file_names(&written(template).path("mine")) {
            let path = format!("mine/{}", name.display());
            let folder = Folder::new();
            let ran = folder.write(&path, "my own").oxplay(&format!("new mine --template {template}"));

            assert_eq!(ran.code, 1, "{template}: {path}");
            assert!(ran.err.contains(&format!("{} already exists", name.display())), "{}", ran.err);
            assert_eq!(folder.read(&path), b"my own");
            assert_eq!(file_names(&folder.path("mine")), BTreeSet::from([name]));
        }
    }
}

#[test]
fn an_unknown_template_is_wrong_usage_and_lists_the_known_ones() {
    let folder = Folder::new();
    let ran = folder.oxplay("new mine --template shop");

    assert_eq!(ran.code, 2);
    assert!(ran.err.contains(&TEMPLATES.join(", ")), "{}", ran.err);
    assert!(!folder.path("mine").exists());
}
