//! The JSON Schema of OXF with oxplay's extensions. The lists of types are the reader's own.

use serde_json::{Value, json};

use super::{actions, assets, coordinates, elements, events, label, light, physics};
use crate::{
    scene::{Look, ToneMapping},
    source::limits::EXPRESSION_CHARACTERS,
};

const INTENSITY: &str = "1 shows a matte surface in its own colour";

pub(crate) fn text() -> String {
    let axis = json!({ "type": "number" });
    let schema = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "OXF, with oxplay's extensions",
        "type": "object",
        "required": ["version"],
        "additionalProperties": false,
        "properties": {
            "$schema": any_string(),
            "version": string("1.0"),
            "date": string("ISO 8601, in UTC"),
            "scene": scene(),
        },
        "definitions": {
            "oid": string("Any text that is unique in the file"),
            "vector": object(&[], json!({ "x": axis, "y": axis, "z": axis })),
            "element": element(),
            "action": action(),
        },
    });
    format!("{schema:#}")
}

fn scene() -> Value {
    let ambient_light = json!({ "color": any_string(), "intensity": non_negative(INTENSITY) });
    let environment = json!({
        "map": string("The oid of an equirectangular image"),
        "ambientLight": object(&[], ambient_light),
        "studio": boolean("Extension: the light that a model gets when it is opened alone"),
        "toneMapping": one_of(ToneMapping::NAMES),
        "exposure": {
            "type": "number",
            "minimum": -Look::MAX_EXPOSURE,
            "maximum": Look::MAX_EXPOSURE,
            "description": "Extension: in stops, each of which doubles the light on lit surfaces",
        },
    });
    let shadows = json!({ "enabled": { "type": "boolean" }, "shadowPlane": { "type": "boolean" } });
    let asset = json!({
        "name": any_string(),
        "oid": oid(),
        "type": one_of(assets::TYPES),
        "uri": string("A path from this file, or a URL"),
        "up": coordinates::up_schema(),
        "units": coordinates::units_schema(),
    });
    let rig = json!({ "uri": string("An XODE file"), "xml": string("XODE text"), "gravity": vector(), "dialect": one_of(physics::DIALECTS) });

    let properties = json!({
        "name": any_string(),
        "oid": oid(),
        "environment": object(&[], environment),
        "shadows": object(&[], shadows),
        "elements": list(definition("element")),
        "assets": list(object(&["oid", "type", "uri"], asset)),
        "interaction": interaction(),
        "data": {
            "description": "Anything. Extension: xode holds the scene's physics",
            "properties": { "xode": object(&[], rig) },
        },
    });
    object(&["oid"], properties)
}

fn interaction() -> Value {
    let event = json!({
        "oid": oid(),
        "name": any_string(),
        "type": one_of(events::EVENT_TYPES),
        "actionGroup": string("The oid of an action group"),
        "distance": non_negative("For proximity, in metres"),
        "horizontal": boolean("Extension: proximity ignores height"),
        "every": { "type": "number", "minimum": 0.01, "description": "For a timer, in seconds" },
        "key": string("One character, or a name such as Space, Enter or ArrowLeft"),
        "variable": variable(),
        "event": custom_event(),
        "node": part(),
        "if": condition(),
    });
    let owned_events = json!({
        "oid": oid(),
        "name": any_string(),
        "scene": oid(),
        "element": oid(),
        "events": list(object(&["type", "actionGroup"], event)),
    });
    let group = json!({ "oid": oid(), "name": any_string(), "actions": list(definition("action")) });

    let properties = json!({
        "events": list(object(&["events"], owned_events)),
        "actionGroups": list(object(&["oid", "actions"], group)),
        "variables": {
            "type": "object",
            "description": "Extension: names and starting values",
            "additionalProperties": variable_value(),
        },
    });
    object(&[], properties)
}

fn action() -> Value {
    let parameters: Value = actions::all_parameters().map(|parameter| (parameter.key, (parameter.schema)())).collect();

    let mut params = parameters.clone();
    for axis in ["x", "y", "z"] {
        params[axis] = json!({ "type": "number" });
    }

    let mut properties = parameters;
    properties["oid"] = oid();
    properties["name"] = any_string();
    properties["type"] = one_of(&actions::spellings());
    properties["element"] = string("The oid of its target; by default the event's element");
    properties["params"] = object(&[], params);
    object(&["type"], properties)
}

fn element() -> Value {
    let properties = json!({
        "name": string("What scripts and messages call it"),
        "oid": oid(),
        "type": one_of(elements::TYPES),
        "subtype": one_of(light::SUBTYPES),
        "opacity": opacity(),
        "billboard": { "enum": [true, false, "y"], "description": "Extension: it turns to face the viewer, or only about Y" },
        "visible": boolean("Extension: false starts it hidden"),
        "asset": string("The oid of an asset"),
        "transform": object(&[], json!({ "position": vector(), "rotation": vector(), "scale": scale() })),
        "children": list(definition("element")),
        "params": { "type": "object" },
        "data": {},
    });
    let with_params = |params: Value| json!({ "properties": { "params": object(&[], params) } });

    let mut element = object(&["name", "oid", "type"], properties);
    element["allOf"] = json!([
        if_type(&["Audio"], with_params(audio_params())),
        if_type(&["Video"], with_params(video_params())),
        if_type(&["Label"], with_params(label_params())),
        if_type(&["Light"], with_params(light_params())),
        if_type(&["Camera"], with_params(json!({ "fov": up_to(179.0, "The vertical field of view, in degrees") }))),
        if_type(&["Model", "Image", "Audio", "Video"], json!({ "required": ["asset"] })),
        if_type(&["Light"], json!({ "required": ["subtype"] })),
    ]);
    element
}

fn media_params() -> Value {
    json!({
        "volume": up_to(1.0, "A factor on the amplitude"),
        "loop": boolean("Starts again at the end"),
        "autoplay": boolean("Plays from the start"),
    })
}

fn audio_params() -> Value {
    let mut params = media_params();
    params["positional"] = boolean("Heard from where it is");
    params["position"] = vector();
    params
}

fn video_params() -> Value {
    let mut params = media_params();
    params["muted"] = boolean("Plays without sound");
    params
}

fn label_params() -> Value {
    json!({
        "text": label_text(),
        "fontFamily": string("A CSS list of families"),
        "fontVariant": string("Such as bold, italic or 600"),
        "radius": non_negative("Of the corners, in pixels of 32-pixel text"),
        "foregroundColor": color(),
        "backgroundColor": color(),
        "alignment": one_of(label::ALIGNMENTS),
        "padding": non_negative("In quarters of the text's height"),
        "wrap": non_negative("The most characters on a line; 0 for no limit"),
        "squared": boolean("As high as it is wide"),
        "fontSize": non_negative("Extension: the em, in the element's units"),
        "width": non_negative("Extension: a fixed width to wrap in, in the element's units"),
    })
}

fn light_params() -> Value {
    json!({
        "color": color(),
        "intensity": non_negative(INTENSITY),
        "position": vector(),
        "rotation": vector(),
        "direction": vector(),
        "decay": up_to(2.0, "The power of the distance by which it falls off"),
        "distance": non_negative("Where it ends; 0 for nowhere"),
        "angle": up_to(1.571, "From a spot's axis to its edge, in radians"),
        "penumbra": up_to(1.0, "The share of the cone that fades"),
        "width": non_negative("In metres"),
        "height": non_negative("In metres"),
    })
}

/// Applies a schema only to elements of these types.
fn if_type(types: &[&str], then: Value) -> Value {
    json!({ "if": { "properties": { "type": { "enum": types } }, "required": ["type"] }, "then": then })
}

fn object(required: &[&str], properties: Value) -> Value {
    json!({ "type": "object", "required": required, "properties": properties, "additionalProperties": false })
}

fn list(items: Value) -> Value {
    json!({ "type": "array", "items": items })
}

pub(super) fn one_of<T>(choices: &[(&str, T)]) -> Value {
    let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
    json!({ "enum": names })
}

fn definition(name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{name}") })
}

fn oid() -> Value {
    definition("oid")
}

pub(super) fn vector() -> Value {
    definition("vector")
}

pub(super) fn scale() -> Value {
    json!({ "anyOf": [vector(), { "type": "number", "description": "Extension: the same on all three axes" }] })
}

pub(super) fn opacity() -> Value {
    up_to(1.0, "Multiplied down the tree")
}

pub(super) fn label_text() -> Value {
    string("What the label says. {name} follows a variable")
}

pub(super) fn part() -> Value {
    string("Extension: the name of one part of the element's model, in place of the whole")
}

pub(super) fn custom_event() -> Value {
    string("The id of a custom event in a model's behaviour graph")
}

pub(super) fn variable() -> Value {
    string("A name in interaction.variables")
}

pub(super) fn variable_value() -> Value {
    json!({ "type": ["number", "boolean", "string"] })
}

pub(super) fn condition() -> Value {
    expression("Extension: it runs only if this is true, such as score >= 3")
}

pub(super) fn expression(description: &str) -> Value {
    json!({ "type": ["string", "number", "boolean"], "maxLength": EXPRESSION_CHARACTERS, "description": description })
}

pub(super) fn color() -> Value {
    string("A CSS colour, such as #rrggbb")
}

fn any_string() -> Value {
    json!({ "type": "string" })
}

pub(super) fn string(description: &str) -> Value {
    json!({ "type": "string", "description": description })
}

pub(super) fn boolean(description: &str) -> Value {
    json!({ "type": "boolean", "description": description })
}

pub(super) fn non_negative(description: &str) -> Value {
    json!({ "type": "number", "minimum": 0.0, "description": description })
}

fn up_to(maximum: f64, description: &str) -> Value {
    let mut number = non_negative(description);
    number["maximum"] = maximum.into();
    number
}
