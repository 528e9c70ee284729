//! What only `check` reports of an OXF: the parts that nothing uses, and those that other players would not know.

use std::collections::HashSet;

use super::{
    actions::{self, ACTION_TYPES},
    elements::all_elements,
    events::EVENT_TYPES,
    physics::rig_field,
};
use crate::{
    behaviour::{expression, template},
    formats::{FORMATS, json::Field},
    scene::{Action, Code, Expression, Scene, TriggerKind, ValueSource, VariableId, quoted},
};

/// `read` is what has been read from `scene`.
pub(super) fn run(scene: Field, read: &Scene) {
    lint_lighting(scene, read);
    lint_variables(scene.get("interaction").get("variables"), read);
    lint_elements(scene);
    lint_assets(scene);
    lint_events(scene.get("interaction"));
    lint_actions(scene.get("interaction"));
    if let Some(rig) = rig_field(scene) {
        note_extension(rig, "physics");
    }
}

fn lint_lighting(scene: Field, read: &Scene) {
    let environment = scene.get("environment");
    for key in ["studio", "toneMapping", "exposure"] {
        note_extension(environment.get(key), &quoted(key));
    }

    let has_environment = ["map", "ambientLight", "studio"].iter().any(|key| environment.get(key).exists());
    let is_lit = |model: &Scene| model.materials.iter().any(|material| !material.unlit);
    if !has_environment && read.models.iter().any(|model| is_lit(model)) && read.counts().lights == 0 {
        let message = "with no light or environment the models look flat; add \"environment\": { \"studio\": true }";
        environment.or(scene).note(Code::FlatLighting, message);
    }
}

fn lint_variables(variables: Field, read: &Scene) {
    note_extension(variables, "\"variables\"");
    let used = variables_read(read);
    for (name, field) in variables.members() {
        if read.variables.find(name).is_some_and(|id| !used.contains(&id)) {
            let message = format!("no expression, label or change event reads the variable {}", quoted(name));
            field.note(Code::UnusedVariable, message);
        }
    }
}

/// A variable that is read only to compute its own next value does not count.
fn variables_read(scene: &Scene) -> HashSet<VariableId> {
    let mut read = HashSet::new();
    let mut templates: Vec<&str> = scene.text_templates.iter().map(|(_, text)| text.as_str()).collect();
    let mut expressions: Vec<(&Expression, Option<VariableId>)> = Vec::new();

    let mut seen_groups = HashSet::new();
    for trigger in &scene.triggers {
        if let TriggerKind::Change(id) = trigger.kind {
            read.insert(id);
        }
        expressions.extend(trigger.guard.as_deref().map(|guard| (guard, None)));

        let new_lists = trigger.lists.iter().filter(|list| seen_groups.insert(list.steps.as_ptr()));
        for step in new_lists.flat_map(|list| list.steps.iter()) {
            expressions.extend(step.condition.as_deref().map(|condition| (condition, None)));
            if let Action::SetText(text) = &step.action {
                templates.push(text);
            }
            if let Action::SetVariable(assignment) = &step.action
                && let ValueSource::Expression(value) = &assignment.source
            {
                expressions.push((value, scene.variables.find(&assignment.variable)));
            }
        }
    }

    for text in templates {
        read.extend(template::placeholders(text, &scene.variables).map(|(_, id)| id));
    }
    for (expression, assigned) in expressions {
        expression::visit_variables(&expression.root, &mut |id| {
            if Some(id) != assigned {
                read.insert(id);
            }
        });
    }
    read
}

fn lint_elements(scene: Field) {
    for element in all_elements(scene) {
        note_extension(element.get("visible"), "\"visible\"");
        note_extension(element.get("billboard"), "\"billboard\"");
        if is_word(element.get("type"), "Camera") {
            note_extension(element.get("type"), "a Camera");
        }
        if is_word(element.get("type"), "Label") {
            for key in ["fontSize", "width"] {
                note_extension(element.get("params").get(key), &quoted(key));
            }
        }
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
        if let Some((name, _)) = EVENT_TYPES.iter().find(|(name, known)| known.is_extension && is_word(kind, name)) {
            note_extension(kind, &format!("the event {}", quoted(name)));
        }
        for key in ["if", "node", "horizontal"] {
            note_extension(event.get(key), &quoted(key));
        }
    }
    warn_unused(interaction.get("actionGroups"), &used, Code::UnusedActionGroup, "no event runs the action group");
}

fn lint_actions(interaction: Field) {
    let extension_keys: HashSet<&str> =
        actions::all_parameters().filter(|parameter| parameter.is_extension).map(|parameter| parameter.key).collect();

    for action in interaction.get("actionGroups").items().flat_map(|group| group.get("actions").items()) {
        let kind = action.get("type");
        if let Some(known) = ACTION_TYPES.iter().find(|known| known.is_extension && is_word(kind, known.name)) {
            note_extension(kind, &format!("the action {}", quoted(known.name)));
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
