//! Adding, duplicating and deleting elements, and setting the camera.

use std::fs;

use glam::{Quat, Vec3, vec3};
use serde_json::{Value, json};

use super::{Fixture, SQUARE, assert_edit, with_elements};
use crate::formats::oxf::edit::{Edit, EditError};

fn parsed(fixture: &Fixture) -> Value {
    serde_json::from_str(fixture.text()).unwrap()
}

/// `Box`, which holds `Lid`, and `Button`, each with an event.
fn interactive() -> Value {
    let entry = |element: &str, group: &str| json!({ "element": element, "events": [{ "oid": format!("on-{element}"), "type": "click", "actionGroup": group }] });
    json!({ "version": "1.0", "scene": {
        "oid": "s",
        "elements": [
            { "name": "Box", "oid": "box", "type": "Group", "children": [{ "name": "Lid", "oid": "lid", "type": "Group" }] },
            { "name": "Button", "oid": "button", "type": "Group" },
        ],
        "interaction": {
            "events": [entry("box", "open"), entry("lid", "hide"), entry("button", "hide")],
            "actionGroups": [
                { "oid": "open", "actions": [
                    { "oid": "a", "type": "Toggle", "element": "lid" },
                    { "type": "Toggle", "element": "button" },
                ] },
                { "oid": "hide", "actions": [{ "type": "Disable" }] },
            ],
        },
    } })
}

#[test]
fn adding_makes_the_missing_parents_in_the_documents_style() {
    let mut fixture = Fixture::new("{\n  \"version\": \"1.0\"\n}");
    assert_eq!(fixture.file.apply(fixture.add_image("star.svg")), Ok(Some(0)));

    let transform = json!({ "position": { "x": 1, "y": 0, "z": 0 } });
    let expected = json!({ "version": "1.0", "scene": {
        "oid": "scene",
        "elements": [{ "name": "star", "oid": "star", "type": "Image", "asset": "star-asset", "transform": transform }],
        "assets": [{ "name": "star", "oid": "star-asset", "type": "Image", "uri": "star.svg" }],
    } });
    assert_eq!(fixture.text(), format!("{expected:#}"));
    assert_eq!(fixture.scene().diagnostics, []);
}

#[test]
fn adding_to_the_starter_scene_reuses_its_asset() {
    let starter = include_str!("../../../../../assets/starter/scene.oxf").replace("star.svg", "./st%61r.svg");
    let mut fixture = Fixture::new(&starter);
    fixture.file.apply(fixture.add_image("star.svg")).unwrap();

    let added = r#"},
      {
        "name": "star",
        "oid": "star-2",
        "type": "Image",
        "asset": "star-picture",
        "transform": { "position": { "x": 1, "y": 0, "z": 0 } }
      }
    ],
    "assets""#;
    assert_eq!(fixture.text(), starter.replace("}\n    ],\n    \"assets\"", added));
}

#[test]
fn a_uri_is_relative_and_escaped() {
    let mut fixture = Fixture::new(with_elements(""));
    fs::create_dir(fixture.folder.path().join("My art")).unwrap();
    fs::write(fixture.folder.path().join("My art/#1 é 100%.svg"), SQUARE).unwrap();
    fixture.file.apply(fixture.add_image("My art/#1 é 100%.svg")).unwrap();

    let outside = Fixture::new(with_elements(""));
    fixture.file.apply(outside.add_image("star.svg")).unwrap();

    let assets = &parsed(&fixture)["scene"]["assets"];
    assert_eq!(assets[0]["uri"], "My%20art/%231%20é%20100%25.svg");
    assert_eq!(assets[1]["uri"], format!("../{}/star.svg", outside.folder.path().file_name().unwrap().display()));
    assert_eq!(fixture.scene().diagnostics, []);
    assert!(matches!(fixture.file.apply(fixture.add_image("absent.png")), Err(EditError::UnreachableFile(_))));
}

#[test]
fn a_copy_keeps_the_text_of_its_original() {
    let original = "{ \"name\": \"Answer 1\", /* c */ \"oid\": 5, \"opacity\": 0.50 }";
    let copy = "{ \"name\": \"Answer 2\", /* c */ \"oid\": \"5-2\", \"opacity\": 0.50 }";
    assert_edit(
        &format!("\n\t{original} // first\n"),
        Edit::Duplicate(0),
        &format!("\n\t{original}, // first\n\t{copy}\n"),
    );
    assert_edit(&format!("{original}, {{}}"), Edit::Duplicate(0), &format!("{original}, {copy}, {{}}"));
}

#[test]
fn a_copy_gets_events_that_act_on_itself() {
    let original = format!("{:#}", interactive());
    let mut fixture = Fixture::new(&original);
    assert_eq!(fixture.file.apply(Edit::Duplicate(0)), Ok(Some(2)));

    let scene = fixture.scene();
    assert_eq!(scene.diagnostics, []);
    let names: Vec<&str> = scene.nodes.iter().map(|node| node.display_name()).collect();
    assert_eq!(names, ["Box", "Lid", "Box 2", "Lid", "Button"]);

    let owners: Vec<usize> = scene.triggers.iter().map(|trigger| trigger.owner.unwrap().0).collect();
    assert_eq!(owners, [0, 2, 1, 3, 4]);
    let targets: Vec<usize> = scene.triggers[1].lists[0].steps.iter().map(|step| step.target.unwrap().0).collect();
    assert_eq!(targets, [3, 4]);
    assert_eq!(parsed(&fixture)["scene"]["interaction"]["actionGroups"].as_array().unwrap().len(), 3);

    assert_eq!(fixture.file.apply(Edit::Delete(2)), Ok(None));
    assert_eq!(fixture.text(), original);
}

#[test]
fn deleting_leaves_no_dangling_reference() {
    let mut document = interactive();
    let reset = json!({ "type": "resetScene", "element": "button" });
    document["scene"]["interaction"]["actionGroups"][0]["actions"].as_array_mut().unwrap().push(reset);
    let mut fixture = Fixture::new(format!("{document:#}"));
    fixture.file.apply(Edit::Delete(2)).unwrap();

    let scene = &mut document["scene"];
    scene["elements"].as_array_mut().unwrap().pop();
    scene["interaction"]["events"].as_array_mut().unwrap().pop();
    scene["interaction"]["actionGroups"][0]["actions"] =
        json!([{ "oid": "a", "type": "Toggle", "element": "lid" }, { "type": "resetScene" }]);
    assert_eq!(fixture.text(), format!("{document:#}"));

    fixture.file.apply(Edit::Delete(0)).unwrap();
    document["scene"]["elements"] = json!([]);
    document["scene"]["interaction"] = json!({ "events": [], "actionGroups": [] });
    assert_eq!(fixture.text(), format!("{document:#}"));
}

#[test]
fn a_repeated_oid_takes_no_events_with_it() {
    let mut document = interactive();
    document["scene"]["elements"].as_array_mut().unwrap().push(json!({ "oid": "box" }));
    for edit in [Edit::Delete(3), Edit::Duplicate(3)] {
        let mut fixture = Fixture::new(document.to_string());
        fixture.file.apply(edit).unwrap();
        assert_eq!(parsed(&fixture)["scene"]["interaction"], document["scene"]["interaction"]);
    }
}

#[test]
fn deleting_keeps_the_comments_of_neighbours() {
    let lines = "\r\n {\"a\": 1}, // a\r\n // above\r\n {\"b\": 2}, // b\r\n {\"c\": 3} // c\r\n";
    assert_edit(lines, Edit::Delete(0), "\r\n // above\r\n {\"b\": 2}, // b\r\n {\"c\": 3} // c\r\n");
    assert_edit(lines, Edit::Delete(1), "\r\n {\"a\": 1}, // a\r\n // above\r\n {\"c\": 3} // c\r\n");
    assert_edit(lines, Edit::Delete(2), "\r\n {\"a\": 1}, // a\r\n // above\r\n {\"b\": 2} // b\r\n");

    assert_edit("{}, /* b */ {\"b\": 2}", Edit::Delete(0), "/* b */ {\"b\": 2}");
    assert_edit("{} /* a */, {\"b\": 2}", Edit::Delete(1), "{} /* a */");
    assert_edit("{}, // a\n {\"b\": 2}", Edit::Delete(1), "{} // a\n");
    assert_edit("{}, {\"b\": 2},", Edit::Delete(1), "{},");
}

#[test]
fn the_camera_is_added_once_and_then_changed() {
    let view = |x: f32| Edit::SetCamera {
        position: vec3(x, 1.6, 0.0),
        rotation: Quat::from_rotation_y(0.5),
        vertical_fov: 50_f32.to_radians(),
    };
    let camera = r#"{"name": "Camera", "oid": "camera", "type": "Camera", "transform": {"position": {"x": 3, "y": 1.6, "z": 0}, "rotation": {"x": 0, "y": 0.5, "z": 0}}, "params": {"fov": 50}}"#;
    assert_edit("", view(3.0), camera);
    assert_edit(camera, view(3.0), camera);
    assert_edit(camera, view(4.0), &camera.replace('3', "4"));
}

#[test]
fn the_camera_is_placed_within_its_parents() {
    let view = Edit::SetCamera { position: Vec3::ZERO, rotation: Quat::IDENTITY, vertical_fov: 1.0 };
    let rig = |scale: u8, camera: &str| {
        let transform = format!(r#"{{"position": {{"x": 4}}, "rotation": {{"y": 1}}, "scale": {scale}}}"#);
        format!(r#"{{"transform": {transform}, "children": [{{"type": "camera"{camera}}}]}}"#)
    };
    let placed = r#", "transform": {"position": {"x": -1.080605, "y": 0, "z": -1.682942}, "rotation": {"x": 0, "y": -1, "z": 0}}, "params": {"fov": 57.296}"#;
    assert_edit(&rig(2, ""), view.clone(), &rig(2, placed));
    assert_eq!(Fixture::new(with_elements(&rig(0, ""))).file.apply(view), Err(EditError::FlatParent));
}
