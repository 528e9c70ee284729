//! What only `check` says of an OXF: which parts nothing uses, and which other players would not know.

use std::collections::HashSet;

use crate::{
    formats::json::Field,
    scene::{Code, quoted},
};

fn extension(field: Field, what: &str) {
    if field.exists() {
        field.note(
            Code::NotPortable,
            format_args!("{what} is an extension of oxplay's, which other players may ignore"),
        );
    }
}

fn is_one_of(field: Field, names: &[&str]) -> bool {
    field.plain_str().is_some_and(|word| names.iter().any(|name| name.eq_ignore_ascii_case(word.trim())))
}

fn unused(list: Field, used: &HashSet<String>, code: Code, message: &str) {
    for (entry, oid) in
        list.items().filter_map(|entry| Some((entry, entry.get("oid").text()?))).filter(|(_, oid)| !used.contains(oid))
    {
        entry.get("oid").warn(
            code,
            format_args!("{message} {}; use it or remove it", quoted(&entry.get("name").text().unwrap_or(oid))),
        );
    }
}

pub(super) fn audit(scene: Field) {
    let mut assets = HashSet::from_iter(scene.get("environment").get("map").text());
    let mut elements: Vec<Field> = scene.get("elements").items().collect();
    while let Some(element) = elements.pop() {
        elements.extend(element.get("children").items());
        assets.extend(element.get("asset").text());
        extension(element.get("visible"), "\"visible\"");
        if is_one_of(element.get("type"), &["Audio"]) {
            extension(element.get("params").get("autoplay"), "\"autoplay\" on a sound");
        }
    }
    unused(scene.get("assets"), &assets, Code::UnusedAsset, "no element uses the asset");
    for uri in scene.get("assets").items().map(|asset| asset.get("uri")) {
        if uri.plain_str().is_some_and(|uri| {
            [".babylon", ".rex", ".vdf", ".xode", ".oxf", ".oxb"]
                .iter()
                .any(|ending| uri.to_lowercase().ends_with(ending))
        }) {
            extension(uri, "a model that is not glTF");
        }
    }
    if scene.get("data").is_object() {
        extension(scene.get("data").get("xode"), "physics");
    }

    let (events, groups) = (
        scene.get("interaction").get("events").items().flat_map(|entry| entry.get("events").items()),
        scene.get("interaction").get("actionGroups"),
    );
    let mut run = HashSet::new();
    for event in events {
        run.extend(event.get("actionGroup").text());
        if is_one_of(event.get("type"), &["load", "finish", "collision"]) {
            extension(event.get("type"), "this event");
        }
    }
    unused(groups, &run, Code::UnusedActionGroup, "no event runs the action group");
    for action in groups.items().flat_map(|group| group.get("actions").items()) {
        if is_one_of(action.get("type"), &["applyImpulse", "setMotor"]) {
            extension(action.get("type"), "this action");
        }
        for key in ["delay", "time", "animation", "loop"] {
            extension(action.get(key).or(action.get("params").get(key)), &quoted(key));
        }
    }
}
