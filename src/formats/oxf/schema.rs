//! The JSON Schema of OXF with oxplay's extensions. The lists of types are the reader's own.

use serde_json::{Value, json};

use super::{elements, interaction, light};

fn typed(kind: &str, description: &str) -> Value {
    json!({ "type": kind, "description": description })
}

fn number(least: f64, most: Option<f64>, description: &str) -> Value {
    let mut number = json!({ "type": "number", "minimum": least, "description": description });
    most.into_iter().for_each(|most| number["maximum"] = most.into());
    number
}

fn defined(name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{name}") })
}

fn list(items: Value) -> Value {
    json!({ "type": "array", "items": items })
}

fn object(required: &[&str], properties: Value) -> Value {
    json!({ "type": "object", "required": required, "properties": properties, "additionalProperties": false })
}

fn one_of<T>(choices: &[(&str, T)]) -> Value {
    json!({ "enum": Vec::from_iter(choices.iter().map(|choice| choice.0)) })
}

fn element() -> Value {
    let (text, flag, vector) = (|about| typed("string", about), |about| typed("boolean", about), defined("vector"));
    let color = text("A CSS colour, such as #rrggbb");
    let (volume, autoplay, looping) = (
        number(0.0, Some(1.0), "A factor on the amplitude"),
        flag("Plays from the start"),
        flag("Starts again at the end"),
    );
    let params = [
        (
            "Audio",
            json!({ "positional": flag("Heard from where it is"), "position": vector, "volume": volume, "loop": looping, "autoplay": autoplay }),
        ),
        (
            "Video",
            json!({ "volume": volume, "muted": flag("Plays without sound"), "loop": looping, "autoplay": autoplay }),
        ),
        (
            "Label",
            json!({
                "text": text("What it says"), "fontFamily": text("A CSS list of families"), "fontVariant": text("Such as bold, italic or 600"),
                "radius": number(0.0, None, "Of the corners, in pixels of 32-pixel text"), "foregroundColor": color, "backgroundColor": color,
                "alignment": { "enum": ["left", "center", "right"] }, "padding": number(0.0, None, "In quarters of the text's height"),
                "wrap": number(0.0, None, "The most characters on a line; 0 for no limit"), "squared": flag("As high as it is wide"),
            }),
        ),
        (
            "Light",
            json!({
                "color": color, "intensity": number(0.0, None, "1 shows a matte surface in its own colour"), "position": vector, "rotation": vector, "direction": vector,
                "decay": number(0.0, Some(2.0), "The power of the distance by which it falls off"), "distance": number(0.0, None, "Where it ends; 0 for nowhere"),
                "angle": number(0.0, Some(1.571), "From a spot's axis to its edge, in radians"), "penumbra": number(0.0, Some(1.0), "The share of the cone that fades"),
                "width": number(0.0, None, "In metres"), "height": number(0.0, None, "In metres"),
            }),
        ),
    ];
    let mut element = object(
        &["name", "oid", "type"],
        json!({
            "name": text("What scripts and messages call it"), "oid": defined("oid"), "type": one_of(elements::TYPES), "subtype": one_of(light::SUBTYPES),
            "opacity": number(0.0, Some(1.0), "Multiplied down the tree"), "visible": flag("Extension: false starts it hidden"), "asset": text("The oid of an asset"),
            "transform": object(&[], json!({ "position": vector, "rotation": vector, "scale": vector })),
            "children": list(defined("element")), "params": { "type": "object" }, "data": {},
        }),
    );
    let when = |kinds: &[&str], then: Value| json!({ "if": { "properties": { "type": { "enum": kinds } }, "required": ["type"] }, "then": then });
    let needs = [
        when(&["Model", "Image", "Audio", "Video"], json!({ "required": ["asset"] })),
        when(&["Light"], json!({ "required": ["subtype"] })),
    ];
    element["allOf"] = params
        .into_iter()
        .map(|(kind, params)| when(&[kind], json!({ "properties": { "params": object(&[], params) } })))
        .chain(needs)
        .collect();
    element
}

fn action() -> Value {
    let (vector, any_number) = (defined("vector"), json!({ "type": "number" }));
    let mut arguments = json!({
        "position": vector, "rotation": vector, "scale": vector, "impulse": vector, "url": typed("string", "An http, https, mailto or tel address"),
        "delay": number(0.0, None, "Extension: seconds before it starts"), "time": number(0.0, None, "Extension: seconds that a move or a fade takes"),
        "animation": { "type": ["string", "integer"], "description": "Extension: a clip's name or index, or * for all" }, "loop": typed("boolean", "Extension: the animation repeats"),
        "joint": typed("string", "The name of a joint in the rig"), "velocity": any_number, "maxForce": number(0.0, None, "0 lets the joint run free"),
    });
    let mut params = arguments.clone();
    ["x", "y", "z"].into_iter().for_each(|axis| params[axis] = any_number.clone());
    let own = [
        ("oid", defined("oid")),
        ("name", json!({ "type": "string" })),
        ("type", one_of(&interaction::action_types())),
        ("element", typed("string", "The oid of its target; by default the event's element")),
        ("params", object(&[], params)),
    ];
    own.into_iter().for_each(|(key, value)| arguments[key] = value);
    object(&["type"], arguments)
}

pub(crate) fn text() -> String {
    let (oid, name, flag) = (defined("oid"), json!({ "type": "string" }), json!({ "type": "boolean" }));
    let event = object(
        &["type", "actionGroup"],
        json!({ "oid": oid, "name": name, "type": one_of(interaction::EVENTS), "actionGroup": typed("string", "The oid of an action group"), "distance": number(0.0, None, "For proximity, in metres") }),
    );
    let interaction = object(
        &[],
        json!({
            "events": list(object(&["events"], json!({ "oid": oid, "name": name, "scene": oid, "element": oid, "events": list(event) }))),
            "actionGroups": list(object(&["oid", "actions"], json!({ "oid": oid, "name": name, "actions": list(defined("action")) }))),
        }),
    );
    let rig = object(
        &[],
        json!({ "uri": typed("string", "An XODE file"), "xml": typed("string", "XODE text"), "gravity": defined("vector") }),
    );
    let ambient = object(
        &[],
        json!({ "color": name, "intensity": number(0.0, None, "1 shows a matte surface in its own colour") }),
    );
    let scene = object(
        &["oid"],
        json!({
            "name": name, "oid": oid,
            "environment": object(&[], json!({ "map": typed("string", "The oid of an equirectangular image"), "ambientLight": ambient })),
            "shadows": object(&[], json!({ "enabled": flag, "shadowPlane": flag })),
            "elements": list(defined("element")),
            "assets": list(object(&["oid", "type", "uri"], json!({ "name": name, "oid": oid, "type": { "enum": ["Model", "Image", "Audio", "Video"] }, "uri": typed("string", "A path from this file, or a URL") }))),
            "interaction": interaction,
            "data": { "description": "Anything. Extension: xode holds the scene's physics", "properties": { "xode": rig } },
        }),
    );
    let axis = json!({ "type": "number" });
    let schema = json!({
        "$schema": "http://json-schema.org/draft-07/schema#", "title": "OXF, with oxplay's extensions",
        "type": "object", "required": ["version"], "additionalProperties": false,
        "properties": { "$schema": name, "version": typed("string", "1.0"), "date": typed("string", "ISO 8601, in UTC"), "scene": scene },
        "definitions": { "oid": typed("string", "Any text that is unique in the file"), "vector": object(&[], json!({ "x": axis, "y": axis, "z": axis })), "element": element(), "action": action() },
    });
    format!("{schema:#}")
}
