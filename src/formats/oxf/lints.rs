//! What only `check` reports of an OXF: the parts that nothing uses, and those that other players would not know.

use std::collections::HashSet;

use super::{
    actions::{self, ACTION_TYPES},
    elements::all_elements,
    physics::rig_field,
};
use crate::{
    formats::{FORMATS, json::Field},
    scene::{Code, quoted},
};

pub(super) fn run(scene: Field) {
    lint_elements(scene);
    lint_assets(scene);
    lint_events(scene.get("interaction"));
    lint_actions(scene.get("interaction"));
    if let Some(rig) = rig_field(scene) {
        note_extension(rig, "physics");
    }
}

fn lint_elements(scene: Field) {
    for element in all_elements(scene) {
        note_extension(element.get("visible"), "\"visible\"");
        if is_word(element.get("type"), "Audio") {
            note_extension(element.get("params").get("autoplay"), "\"autoplay\" on a sound");
        }
    }
}

fn lint_assets(scene: Field) {
    let mut used: HashSet<String> = all_elements(scene).filter_map(|element| element.get("asset").text()).collect();
    used.extend(scene.get("environment").get("map").text());
    warn_unused(scene.get("assets"), &used, Code::UnusedAsset, "no element uses the asset");

    let foreign_formats = || FORMATS.iter().filter(|format| !matches!(format.name, "gltf" | "glb"));
    for asset in scene.get("assets").items() {
        note_extension(asset.get("up"), "a model's up axis");
        note_extension(asset.get("units"), "a model's unit");
        let uri = asset.get("uri");
        let Some((_, extension)) = uri.plain_str().and_then(|uri| uri.rsplit_once('.')) else { continue };
        if foreign_formats().flat_map(|format| format.extensions).any(|known| known.eq_ignore_ascii_case(extension)) {
            note_extension(uri, "a model that is not glTF");
        }
    }
}

fn lint_events(interaction: Field) {
    let mut used = HashSet::new();
    for event in interaction.get("events").items().flat_map(|entry| entry.get("events").items()) {
        used.extend(event.get("actionGroup").text());
        let kind = event.get("type");
        if ["load", "finish", "collision"].iter().any(|name| is_word(kind, name)) {
            note_extension(kind, "this event");
        }
    }
    warn_unused(interaction.get("actionGroups"), &used, Code::UnusedActionGroup, "no event runs the action group");
}

fn lint_actions(interaction: Field) {
    let extension_keys: HashSet<&str> =
        actions::all_parameters().filter(|parameter| parameter.is_extension).map(|parameter| parameter.key).collect();

    for action in interaction.get("actionGroups").items().flat_map(|group| group.get("actions").items()) {
        let kind = action.get("type");
        if ACTION_TYPES.iter().any(|known| known.is_extension && is_word(kind, known.name)) {
            note_extension(kind, "this action");
        }
        for (key, argument) in action.members().chain(action.get("params").members()) {
            if extension_keys.contains(key) {
                note_extension(argument, &quoted(key));
            }
        }
    }
}

/// Notes that a field, if it is present, is oxplay's own.
fn note_extension(field: Field, what: &str) {
    if field.exists() {
        let message = format!("{what} is an extension of oxplay's, which other players may ignore");
        field.note(Code::NotPortable, message);
    }
}

/// Warns of each entry of a list whose oid is not among the used ones.
fn warn_unused(list: Field, used: &HashSet<String>, code: Code, message: &str) {
    for entry in list.items() {
        let Some(oid) = entry.get("oid").text().filter(|oid| !used.contains(oid)) else { continue };
        let name = entry.get("name").text().unwrap_or(oid);
        entry.get("oid").warn(code, format_args!("{message} {}; use it or remove it", quoted(&name)));
    }
}

/// Whether a field holds this word, in any letter case.
fn is_word(field: Field, word: &str) -> bool {
    field.plain_str().is_some_and(|text| text.trim().eq_ignore_ascii_case(word))
}
