//! Setting properties: which field is written, and how.

use std::f32::consts::FRAC_PI_2;

use encoding_rs::{SHIFT_JIS, WINDOWS_1252};
use glam::{Vec3, vec3};

use super::{Fixture, assert_edit, with_elements};
use crate::formats::oxf::edit::{Edit, EditError, Property, Property::*};

/// Checks that setting a property of the first element replaces `old` by `new` in its text, and nothing else.
#[track_caller]
fn assert_set(element: &str, property: Property, old: &str, new: &str) {
    assert!(element.contains(old));
    assert_edit(element, Edit::Set { element: 0, property }, &element.replacen(old, new, 1));
}

#[test]
fn only_the_changed_component_is_written() {
    let element = r#"{"transform": {"position": {"z": "3", "x": 1.0 /* left */, "y": 2.50e0, "w": 1}}}"#;
    assert_set(element, Position(vec3(0.1 + 0.2, 2.5, 3.0)), "1.0", "0.3");
    assert_set(element, Position(vec3(-0.0, 2.5, 3.0)), "1.0", "0");
    assert_set(element, Position(vec3(1.0, 2.5, 1e-20)), "\"3\"", "1e-20");
    assert_set(r#"{"transform": {"rotation": {"x": 1}}}"#, Rotation(vec3(1.0, 0.0, 2.0)), "1}", r#"1, "z": 2}"#);
    assert_set(r#"{"transform": {"position": [1.0, 2.0, 3.0]}}"#, Position(vec3(1.0, 5.0, 3.0)), "2.0", "5");
}

#[test]
fn a_scale_stays_one_number_while_it_is_uniform() {
    let element = r#"{"transform": {"scale": 2}}"#;
    assert_set(element, Scale(Vec3::splat(0.5)), "2", "0.5");
    assert_set(element, Scale(vec3(2.0, 2.0, 1.0)), "2", r#"{"x": 2, "y": 2, "z": 1}"#);
}

#[test]
fn a_value_that_the_file_already_means_is_no_edit() {
    let label = r#"{"type": "Label", "opacity": 7, "visible": 1, "params": {"text": 12, "backgroundColor": "red"}}"#;
    let same = [Opacity(1.0), Visible(true), Text("12".into()), BackgroundColor([255, 0, 0, 255]), Scale(Vec3::ONE)];
    for property in same {
        assert_set(label, property, "", "");
    }
}

#[test]
fn the_last_of_duplicate_keys_is_written() {
    assert_set(r#"{"opacity": 0.1, "op\u0061city": 0.2}"#, Opacity(0.5), "0.2", "0.5");
}

#[test]
fn a_value_of_the_wrong_type_is_replaced() {
    for wrong in ["null", "\"here\"", "[1, 2]", "{}"] {
        let position = r#"{"x": 1, "y": 0, "z": 0}"#;
        let transform = format!(r#"{{"position": {position}}}"#);
        assert_set(&format!(r#"{{"transform": {wrong}}}"#), Position(Vec3::X), wrong, &transform);
    }
    assert_set(r#"{"transform": {"scale": [1]}}"#, Scale(Vec3::ZERO), "[1]", r#"{"x": 0, "y": 0, "z": 0}"#);
}

#[test]
fn params_are_written_where_they_override_the_transform() {
    let element = |kind: &str, params: &str| {
        let transform = r#""transform": {"position": {"x": 1}, "rotation": {"x": 2}}"#;
        format!(r#"{{{kind}, {transform}, "params": {{{params}"position": {{"x": 3}}, "rotation": {{"x": 4}}}}}}"#)
    };
    let spot = element(r#""type": "light", "subtype": "SpotLight""#, "");
    assert_set(&spot, Position(Vec3::X * 9.0), "3", "9");
    assert_set(&spot, Rotation(Vec3::X * 9.0), "4", "9");

    let positional = element(r#""type": "Audio""#, r#""positional": true, "#);
    assert_set(&positional, Position(Vec3::X * 9.0), "3", "9");
    assert_set(&positional, Rotation(Vec3::X * 9.0), "2", "9");

    for kind in [r#""type": "Audio""#, r#""type": "Light", "subtype": "Lamp""#] {
        assert_set(&element(kind, ""), Position(Vec3::X * 9.0), "1", "9");
    }
}

#[test]
fn a_directional_light_turns_by_its_direction() {
    let sun = r#"{"type": "Light", "subtype": "DirectionalLight", "params": {"direction": {"x": 0, "y": 5, "z": 0}}}"#;
    assert_set(sun, Rotation(vec3(0.0, FRAC_PI_2, 0.0)), r#""x": 0, "y": 5"#, r#""x": 1, "y": 0"#);
    assert_set(sun, Rotation(vec3(-FRAC_PI_2, 0.0, 1.0)), "", "");
}

#[test]
fn scalars_are_clamped_and_colours_are_hex() {
    let spot = r##"{"type": "Light", "subtype": "SpotLight", "params": {"color": "#ff000080", "decay": 1}}"##;
    assert_set(spot, Decay(5.0), "1", "2");
    assert_set(spot, LightColor([0, 0, 255, 255]), "ff0000", "0000ff");
    assert_set(spot, Distance(4.0), "1}", r#"1, "distance": 4}"#);

    let label = r#"{"type": "Label"}"#;
    assert_set(label, TextColor([1, 2, 3, 255]), "}", r##", "params": {"foregroundColor": "#010203"}}"##);
    assert_set(label, BackgroundColor([0; 4]), "}", r##", "params": {"backgroundColor": "#00000000"}}"##);
    assert_set(label, FontSize(0.05), "}", r#", "params": {"fontSize": 0.05}}"#);
    assert_set(label, Text("a \"b\"\n".into()), "}", r#", "params": {"text": "a \"b\"\n"}}"#);
}

#[test]
fn a_refused_edit_changes_nothing() {
    let mut fixture = Fixture::new(with_elements(r#"7, {"type": "Light", "subtype": "PointLight"}"#));
    let mut set = |element, property| fixture.file.apply(Edit::Set { element, property }).unwrap_err();
    assert_eq!(set(1, Visible(false)), EditError::NoSuchElement(1));
    assert_eq!(set(0, Opacity(0.5)), EditError::NotApplicable("opacity"));
    assert_eq!(set(0, Angle(0.5)), EditError::NotApplicable("angle"));
    assert_eq!(set(0, Intensity(f32::NAN)), EditError::NotFinite);
    assert_eq!(set(0, Position(Vec3::INFINITY)), EditError::NotFinite);
    assert!(!fixture.file.is_modified() && !fixture.file.can_undo());
}

#[test]
fn a_new_member_is_laid_out_as_its_neighbours_are() {
    let hide = |before, after| assert_edit(before, Edit::Set { element: 0, property: Visible(false) }, after);
    hide(r#"{"a":1,"b":2}"#, r#"{"a":1,"b":2,"visible":false}"#);
    hide(r#"{ "a" : 1, }"#, r#"{ "a" : 1, "visible" : false, }"#);
    hide("{\r\n\t\"a\": 1 // one\r\n}", "{\r\n\t\"a\": 1, // one\r\n\t\"visible\": false\r\n}");
    hide("{\r \"a\": 1, /* one */\r // two\r}", "{\r \"a\": 1, /* one */\r \"visible\": false,\r // two\r}");
    hide("{\n  // none\n}", "{\n  // none\n  \"visible\": false\n}");
    hide("{}", "{\"visible\": false}");
}

#[test]
fn a_new_object_is_spread_over_lines_only_where_others_are() {
    let mut document = serde_json::json!({ "scene": { "elements": [{ "oid": "a" }] } });
    let mut fixture = Fixture::new(format!("{document:#}"));
    fixture.set(0, Position(Vec3::X));
    document["scene"]["elements"][0]["transform"] = serde_json::json!({ "position": { "x": 1, "y": 0, "z": 0 } });
    assert_eq!(fixture.text(), format!("{document:#}"));

    let by_hand = "{\n  \"transform\": {\n    \"position\": { \"x\": 1 }\n  }\n}";
    let scale = "1 },\n    \"scale\": { \"x\": 2, \"y\": 2, \"z\": 2 }";
    assert_set(by_hand, Scale(Vec3::splat(2.0)), "1 }", scale);
}

#[test]
fn text_that_the_encoding_cannot_hold_is_escaped() {
    let cases = [
        (WINDOWS_1252, "café", "é東😀", r"é\u6771\ud83d\ude00"),
        (SHIFT_JIS, "博物館へようこそ", "表示¥", r"表示\u00a5"),
        // As Windows-1252 these are the bytes of "éé" in UTF-8, and the file would be taken for that.
        (WINDOWS_1252, "café", "Ã©Ã©", r"\u00c3\u00a9\u00c3\u00a9"),
    ];
    for (encoding, name, text, written) in cases {
        let file = |text: &str| {
            let element = format!(r#"{{"name": "{name}", "type": "Label", "params": {{"text": "{text}"}}}}"#);
            encoding.encode(&with_elements(&element)).0.into_owned()
        };
        let mut fixture = Fixture::new(file("old"));
        fixture.set(0, Text(text.into()));
        assert_eq!(*fixture.file.bytes(), file(written));
    }
}
