//! OXF's action types.
//!
//! Reading, writing, the JSON Schema and `check`'s notes all follow [`ACTION_TYPES`], so an action is one row of it.

use bson::{Bson, Document, doc};
use glam::Vec3;
use serde_json::json;

use super::{logic, schema, values};
use crate::{
    formats::{
        gltf::write::shortest_f64,
        json::{Field, Value},
    },
    scene::{
        Action, ClipChoice, Code, CustomEvent, Easing, Modifiers, Motor, Playback, Scene, ValueSource, VariableValue,
        checked_url,
    },
};

pub(super) const SKIPPED: &str = "the action is skipped";

pub(super) struct ActionType {
    /// The value of `type`, which is also [`Action::name`].
    pub(super) name: &'static str,
    /// Another `type` that means the same.
    pub(super) alias: Option<&'static str>,
    /// The type is oxplay's own.
    pub(super) is_extension: bool,
    /// What it takes besides [`DELAY`] and [`CONDITION`], which every action takes.
    pub(super) parameters: &'static [Parameter],
    /// Returns `None`, after a warning, if the action has to be skipped.
    pub(super) read: fn(Arguments) -> Option<Action>,
    /// The parameters of an action of this type, other than [`DELAY`] and [`TIME`].
    write: fn(&Action) -> Option<Document>,
}

/// A field of an action, which may also be given inside its `params`.
pub(super) struct Parameter {
    pub(super) key: &'static str,
    /// It is oxplay's own, and may be given to a standard action.
    pub(super) is_extension: bool,
    pub(super) schema: fn() -> serde_json::Value,
}

const fn parameter(key: &'static str, schema: fn() -> serde_json::Value) -> Parameter {
    Parameter { key, is_extension: false, schema }
}

const fn extension(key: &'static str, schema: fn() -> serde_json::Value) -> Parameter {
    Parameter { key, is_extension: true, schema }
}

pub(super) const DELAY: Parameter = extension("delay", || schema::non_negative("Extension: seconds before it starts"));
pub(super) const TIME: Parameter =
    extension("time", || schema::non_negative("Extension: seconds that a move or a fade takes"));

pub(super) const CONDITION: Parameter = extension("if", schema::condition);
pub(super) const PART: Parameter = extension("node", schema::part);
const EASING: Parameter = extension("easing", || schema::one_of(EASINGS));
const RELATIVE: Parameter =
    extension("relative", || schema::boolean("Extension: adds to the position or rotation, or multiplies the scale"));
const RESTART: Parameter = extension("restart", || schema::boolean("Extension: plays from the start"));
const RECURSIVE: Parameter = extension("recursive", || {
    schema::boolean("Extension: also sets every descendant, and when showing, every ancestor")
});

const EASINGS: &[(&str, Easing)] =
    &[("linear", Easing::Linear), ("easeIn", Easing::In), ("easeOut", Easing::Out), ("easeInOut", Easing::InOut)];

/// The defaults of a row.
const PLAIN: ActionType = ActionType {
    name: "",
    alias: None,
    is_extension: false,
    parameters: &[],
    read: |_| None,
    write: |_| Some(doc! {}),
};

pub(super) const ACTION_TYPES: &[ActionType] = &[
    ActionType {
        name: "enableVisibility",
        alias: Some("Enable"),
        parameters: &[TIME, EASING, RECURSIVE, PART],
        read: |_| Some(Action::EnableVisibility),
        ..PLAIN
    },
    ActionType {
        name: "disableVisibility",
        alias: Some("Disable"),
        parameters: &[TIME, EASING, RECURSIVE, PART],
        read: |_| Some(Action::DisableVisibility),
        ..PLAIN
    },
    ActionType {
        name: "toggleVisibility",
        alias: Some("Toggle"),
        parameters: &[TIME, EASING, RECURSIVE, PART],
        read: |_| Some(Action::ToggleVisibility),
        ..PLAIN
    },
    ActionType {
        name: "setPosition",
        alias: Some("Translate"),
        parameters: &[parameter("position", schema::vector), TIME, EASING, RELATIVE, PART],
        read: |arguments| arguments.required_vector("position").map(Action::SetPosition),
        write: |action| {
            let &Action::SetPosition(position) = action else { return None };
            Some(doc! { "position": values::vector_document(position) })
        },
        ..PLAIN
    },
    ActionType {
        name: "setRotation",
        alias: Some("Rotate"),
        parameters: &[parameter("rotation", schema::vector), TIME, EASING, RELATIVE, PART],
        read: |arguments| {
            let angles = arguments.required_vector("rotation")?;
            values::warn_if_degrees(arguments.get("rotation").or(arguments.action), angles);
            Some(Action::SetRotation(angles))
        },
        write: |action| {
            let &Action::SetRotation(angles) = action else { return None };
            Some(doc! { "rotation": values::vector_document(angles) })
        },
        ..PLAIN
    },
    ActionType {
        name: "setScale",
        alias: Some("Scale"),
        parameters: &[parameter("scale", schema::scale), TIME, EASING, RELATIVE, PART],
        read: |arguments| {
            let field = arguments.get("scale");
            let scale =
                if field.exists() { values::scale(field)? } else { arguments.params_vector(1.0).unwrap_or(Vec3::ONE) };
            Some(Action::SetScale(scale))
        },
        write: |action| {
            let &Action::SetScale(scale) = action else { return None };
            Some(doc! { "scale": values::vector_document(scale) })
        },
        ..PLAIN
    },
    ActionType { name: "enableAll", parameters: &[TIME, EASING], read: |_| Some(Action::EnableAll), ..PLAIN },
    ActionType { name: "disableAll", parameters: &[TIME, EASING], read: |_| Some(Action::DisableAll), ..PLAIN },
    ActionType {
        name: "playAnimation",
        parameters: &[
            extension(
                "animation",
                || json!({ "type": ["string", "integer"], "description": "Extension: a clip's name or index, or * for all" }),
            ),
            extension("loop", || schema::boolean("Extension: the animation repeats")),
        ],
        read: |arguments| {
            let looping = arguments.get("loop").bool().unwrap_or(false);
            Some(Action::PlayAnimation(Playback::new(read_clip_choice(arguments.get("animation")), looping)))
        },
        write: |action| {
            let Action::PlayAnimation(Playback { clip, looping }) = action else { return None };
            Some(doc! { "animation": write_clip_choice(clip), "loop": looping })
        },
        ..PLAIN
    },
    ActionType { name: "stopAnimation", read: |_| Some(Action::StopAnimation), ..PLAIN },
    ActionType { name: "play", parameters: &[RESTART], read: |_| Some(Action::Play), ..PLAIN },
    ActionType { name: "pause", read: |_| Some(Action::Pause), ..PLAIN },
    ActionType { name: "playOrPause", read: |_| Some(Action::PlayOrPause), ..PLAIN },
    ActionType { name: "resetScene", read: |_| Some(Action::ResetScene), ..PLAIN },
    ActionType {
        name: "launchURL",
        parameters: &[parameter("url", || schema::string("An http, https, mailto or tel address"))],
        read: read_launch_url,
        write: |action| {
            let Action::LaunchUrl(url) = action else { return None };
            Some(doc! { "url": url })
        },
        ..PLAIN
    },
    ActionType {
        name: "applyImpulse",
        is_extension: true,
        parameters: &[parameter("impulse", schema::vector)],
        read: |arguments| arguments.required_vector("impulse").map(Action::ApplyImpulse),
        write: |action| {
            let &Action::ApplyImpulse(impulse) = action else { return None };
            Some(doc! { "impulse": values::vector_document(impulse) })
        },
        ..PLAIN
    },
    ActionType {
        name: "setMotor",
        is_extension: true,
        parameters: &[
            parameter("joint", || schema::string("The name of a joint in the rig")),
            parameter("velocity", || json!({ "type": "number" })),
            parameter("maxForce", || schema::non_negative("0 lets the joint run free")),
        ],
        read: read_set_motor,
        write: write_set_motor,
        ..PLAIN
    },
    ActionType {
        name: "setVariable",
        is_extension: true,
        parameters: &[
            parameter("variable", schema::variable),
            parameter("value", schema::variable_value),
            parameter("expression", || schema::expression("The new value, such as score + 1")),
        ],
        read: logic::read_set_variable,
        write: write_set_variable,
        ..PLAIN
    },
    ActionType {
        name: "setText",
        is_extension: true,
        parameters: &[parameter("text", schema::label_text)],
        read: |arguments| {
            logic::read_template(arguments.require("text", SKIPPED), &arguments.scene.variables).map(Action::SetText)
        },
        write: |action| {
            let Action::SetText(text) = action else { return None };
            Some(doc! { "text": text })
        },
        ..PLAIN
    },
    ActionType {
        name: "setOpacity",
        is_extension: true,
        parameters: &[parameter("opacity", schema::opacity), TIME, EASING, PART],
        read: |arguments| arguments.require("opacity", SKIPPED).within(0.0..=1.0).map(Action::SetOpacity),
        write: |action| {
            let &Action::SetOpacity(opacity) = action else { return None };
            Some(doc! { "opacity": shortest_f64(opacity) })
        },
        ..PLAIN
    },
    ActionType {
        name: "setColor",
        is_extension: true,
        parameters: &[parameter("color", schema::color), TIME, EASING, PART],
        read: |arguments| values::color_or(arguments.require("color", SKIPPED), SKIPPED).map(Action::SetColor),
        write: |action| {
            let &Action::SetColor(color) = action else { return None };
            Some(doc! { "color": format!("#{:08x}", u32::from_be_bytes(color)) })
        },
        ..PLAIN
    },
    ActionType {
        name: "setVariant",
        is_extension: true,
        parameters: &[
            parameter("variant", || schema::string("One of the model's material variants; empty for its default")),
            PART,
        ],
        read: |arguments| {
            let name = arguments.require("variant", SKIPPED).text()?;
            Some(Action::SetVariant(Some(name).filter(|name| !name.is_empty())))
        },
        write: |action| {
            let Action::SetVariant(name) = action else { return None };
            Some(doc! { "variant": name.clone().unwrap_or_default() })
        },
        ..PLAIN
    },
    ActionType {
        name: "setCamera",
        is_extension: true,
        parameters: &[TIME, EASING],
        read: |_| Some(Action::SetCamera),
        ..PLAIN
    },
    ActionType {
        name: "sendEvent",
        is_extension: true,
        parameters: &[
            parameter("event", schema::custom_event),
            parameter("values", || json!({ "type": "object", "description": "The event's values, by name" })),
        ],
        read: read_send_event,
        write: |action| {
            let Action::SendEvent(event) = action else { return None };
            let values = event.values.iter().map(|(name, value)| (name.clone(), to_bson(value)));
            Some(doc! { "event": &event.id, "values": values.collect::<Document>() })
        },
        ..PLAIN
    },
];

impl ActionType {
    pub(super) fn takes(&self, parameter: &Parameter) -> bool {
        self.parameters.iter().any(|own| own.key == parameter.key)
    }
}

/// Every value that `type` may have: the names, and then the aliases.
pub(super) fn spellings() -> Vec<(&'static str, &'static ActionType)> {
    let names = ACTION_TYPES.iter().map(|kind| (kind.name, kind));
    let aliases = ACTION_TYPES.iter().filter_map(|kind| Some((kind.alias?, kind)));
    names.chain(aliases).collect()
}

/// The parameters of all types. One that several types take comes once for each.
pub(super) fn all_parameters() -> impl Iterator<Item = &'static Parameter> {
    ACTION_TYPES.iter().flat_map(|kind| kind.parameters).chain([&DELAY, &CONDITION])
}

/// An action's `type` and parameters, or `None` if OXF has no such action.
pub(super) fn write(action: &Action) -> Option<Document> {
    let kind = ACTION_TYPES.iter().find(|kind| kind.name == action.name())?;
    let mut document = doc! { "type": kind.name };
    document.extend((kind.write)(action)?);
    Some(document)
}

/// The parameter values of one action in a file.
#[derive(Clone, Copy)]
pub(super) struct Arguments<'a> {
    pub(super) action: Field<'a>,
    pub(super) scene: &'a Scene,
}

impl<'a> Arguments<'a> {
    /// A parameter, from the action itself or else from its `params`.
    pub(super) fn get(self, key: &str) -> Field<'a> {
        self.action.get(key).or(self.action.get("params").get(key))
    }

    /// As [`Arguments::get`], with a warning that ends in `otherwise` if it is absent.
    pub(super) fn require(self, key: &str, otherwise: &str) -> Field<'a> {
        let field = self.get(key);
        if field.exists() { field } else { self.action.require(key, otherwise) }
    }

    /// `params` itself as a vector, if it has any component. A missing one is `default`.
    fn params_vector(self, default: f32) -> Option<Vec3> {
        let params = self.action.get("params");
        let has_component = ["x", "y", "z"].iter().any(|axis| params.get(axis).exists());
        has_component.then(|| values::components(params, default))
    }

    /// A vector parameter, which may also be `params` itself. One that is missing is zero, with a warning.
    ///
    /// Returns `None` for a value that is no vector. Its warning says that it is ignored, so the action must not run.
    fn required_vector(self, key: &str) -> Option<Vec3> {
        let field = self.get(key);
        if field.exists() {
            return values::vector(field, 0.0);
        }

        let vector = self.params_vector(0.0);
        if vector.is_none() {
            self.action.warn(Code::MissingField, format_args!("\"{key}\" is missing; zero is used"));
        }
        Some(vector.unwrap_or(Vec3::ZERO))
    }

    /// Those of the modifiers that an action of this type takes.
    pub(super) fn modifiers(self, kind: &ActionType) -> Modifiers {
        let field =
            |parameter: &Parameter| if kind.takes(parameter) { self.get(parameter.key) } else { self.action.absent() };
        let flag = |parameter: &Parameter| field(parameter).bool().unwrap_or(false);

        let easing = field(&EASING);
        if easing.exists() && !field(&TIME).exists() {
            easing.warn(Code::NoEffect, "without a \"time\" the action is instant, so there is nothing to ease");
        }
        Modifiers {
            relative: flag(&RELATIVE),
            easing: easing.choice("easing", EASINGS, "linear is used").unwrap_or_default(),
            recursive: flag(&RECURSIVE),
            restart: flag(&RESTART),
        }
    }

    /// A duration, rounded to microseconds so that 0.1 is not 0.100000001. Absent is 0.
    pub(super) fn seconds(self, parameter: &Parameter) -> f64 {
        let seconds = self.get(parameter.key).within(0.0..=1e9).unwrap_or(0.0);
        (f64::from(seconds) * 1e6).round() / 1e6
    }
}

fn read_clip_choice(field: Field) -> ClipChoice {
    match field.value() {
        Some(Value::String("*")) => ClipChoice::All,
        Some(Value::String(name)) => ClipChoice::Name(name.to_owned()),
        _ => ClipChoice::Index(field.index().unwrap_or(0)),
    }
}

fn write_clip_choice(clip: &ClipChoice) -> Bson {
    match clip {
        ClipChoice::All => "*".into(),
        ClipChoice::Name(name) => name.into(),
        ClipChoice::Index(index) => (*index as i32).into(),
    }
}

fn read_launch_url(arguments: Arguments) -> Option<Action> {
    let field = arguments.require("url", SKIPPED);
    let url =
        checked_url(field.str()?).inspect_err(|cause| field.warn(Code::BadUrl, format_args!("{cause}; {SKIPPED}")));
    url.ok().map(Action::LaunchUrl)
}

fn read_set_motor(arguments: Arguments) -> Option<Action> {
    let joint = arguments.require("joint", SKIPPED);
    let motor = Motor {
        joint: joint.text()?,
        velocity: arguments.require("velocity", "0 is used").f32().unwrap_or(0.0),
        max_force: arguments.get("maxForce").within(0.0..=f32::MAX),
    };

    if let Err(cause) = arguments.scene.motor_joint(&motor.joint) {
        joint.warn(Code::UnknownJoint, cause);
        return None;
    }
    Some(Action::SetMotor(motor))
}

fn write_set_motor(action: &Action) -> Option<Document> {
    let Action::SetMotor(motor) = action else { return None };
    let mut document = doc! { "joint": &motor.joint, "velocity": shortest_f64(motor.velocity) };
    if let Some(max_force) = motor.max_force {
        document.insert("maxForce", shortest_f64(max_force));
    }
    Some(document)
}

fn read_send_event(arguments: Arguments) -> Option<Action> {
    let mut event = CustomEvent::new(arguments.require("event", SKIPPED).text()?);
    for (name, value) in arguments.get("values").members() {
        let parsed = value.to_compact_json().and_then(|json| serde_json::from_str(&json).ok());
        event.values.insert(name.to_owned(), parsed.unwrap_or_default());
    }
    Some(Action::SendEvent(event))
}

/// For a value of a custom event, which is never an object.
fn to_bson(value: &serde_json::Value) -> Bson {
    match value {
        serde_json::Value::Bool(flag) => (*flag).into(),
        serde_json::Value::Number(number) => number.as_i64().map_or_else(|| number.as_f64().into(), Bson::from),
        serde_json::Value::String(text) => text.into(),
        serde_json::Value::Array(items) => items.iter().map(to_bson).collect(),
        serde_json::Value::Null | serde_json::Value::Object(_) => Bson::Null,
    }
}

fn write_set_variable(action: &Action) -> Option<Document> {
    let Action::SetVariable(assignment) = action else { return None };
    let mut document = doc! { "variable": &assignment.variable };
    match &assignment.source {
        ValueSource::Expression(expression) => document.insert("expression", &expression.text),
        ValueSource::Literal(VariableValue::Number(number)) => document.insert("value", number),
        ValueSource::Literal(VariableValue::Bool(flag)) => document.insert("value", flag),
        ValueSource::Literal(VariableValue::Text(text)) => document.insert("value", text),
    };
    Some(document)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{formats::json::Document, testing};

    #[test]
    fn every_type_reads_as_the_action_of_its_name_and_writes_what_it_read() {
        let mut scene =
            testing::read("<xode><body><joint name='j'><hinge><axis x='1'/></hinge></joint></body></xode>").unwrap();
        let mut variables = crate::scene::Declarations::default();
        variables.declare("n", 0.0.into());
        scene.variables = variables.into();
        let read = |kind: &ActionType, text: String| {
            let document = Document::from_text(&testing::source(text)).unwrap();
            (kind.read)(Arguments { action: document.root(), scene: &scene }).unwrap()
        };
        let arguments = json!({
            "params": { "x": 1, "y": 0.1, "z": 3 }, "animation": "walk", "loop": true, "url": "https://example.org/",
            "joint": "j", "velocity": 2, "maxForce": 0.5, "variable": "n", "expression": "n + 1", "text": "{n}",
            "opacity": 0.1, "color": "#10203040", "variant": "red", "event": "e", "values": { "v": [1, 0.5], "on": true },
        });

        for kind in ACTION_TYPES {
            let action = read(kind, arguments.to_string());
            assert_eq!(action.name(), kind.name);
            let written = super::super::document::to_json(write(&action).unwrap(), &mut Default::default());
            assert_eq!(read(kind, String::from_utf8(written).unwrap()), action);
        }
    }
}
