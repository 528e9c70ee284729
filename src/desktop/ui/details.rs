//! The selected node's properties, its triggers with their actions, and the actions that other triggers run on it.

use bevy::prelude::*;
use bevy_egui::egui::Ui;

use super::widgets::{ACCENT, faint, sanitized, truncated_label};
use crate::{
    player::{
        instance::SceneInstance,
        property::{EntityPath, Properties, Value},
    },
    scene::{Action, ActionStep, NodeId, Property, Scene, Trigger, TriggerKind, ValueSource},
};

const MAX_TRIGGERS: usize = 30;
const MAX_ACTIONS_PER_TRIGGER: usize = 30;
const MAX_MATERIALS: usize = 4;

/// Adds the rows of a grid.
pub(super) fn show_values(ui: &mut Ui, instance: &SceneInstance, node: NodeId, properties: &mut Properties) {
    let scene = instance.scene();
    let mut live = LiveValues { properties, entity: instance.node_entity(node) };
    show_common_rows(ui, &scene[node].id, &mut live);
    show_geometry_rows(ui, scene, node);
    show_component_rows(ui, scene, node, &mut live);
}

/// Reads a node's current values, as actions, animation and physics have left them. A value is none if the node has
/// no such property, or has been despawned.
struct LiveValues<'a, 'w, 's> {
    properties: &'a mut Properties<'w, 's>,
    entity: Entity,
}

impl LiveValues<'_, '_, '_> {
    fn number(&mut self, property: Property) -> Option<f32> {
        self.properties.numbers(EntityPath::of(self.entity, property)).first().copied()
    }

    fn vector(&mut self, property: Property) -> Option<Vec3> {
        let numbers = self.properties.numbers(EntityPath::of(self.entity, property));
        numbers.first_chunk().copied().map(Vec3::from_array)
    }

    fn text(&mut self) -> Option<String> {
        match self.properties.get(EntityPath::of(self.entity, Property::Text))? {
            Value::Text(text) => Some(text.into_owned()),
            Value::Numbers(_) => None,
        }
    }
}

fn show_row(ui: &mut Ui, name: &str, value: &str) {
    ui.label(faint(name));
    truncated_label(ui, sanitized(value));
    ui.end_row();
}

/// What every node has.
fn show_common_rows(ui: &mut Ui, id: &str, live: &mut LiveValues) {
    show_row(ui, "Id", id);
    if let Some(position) = live.vector(Property::Position) {
        show_row(ui, "Position", &format_vector(position));
    }
    if let Some(angles) = live.vector(Property::EulerXyz) {
        show_row(ui, "Rotation", &format!("{}  rad", format_vector(angles)));
    }
    if let Some(scale) = live.vector(Property::Scale) {
        show_row(ui, "Scale", &format_vector(scale));
    }
    if let Some(opacity) = live.number(Property::ElementOpacity)
        && opacity < 1.0
    {
        show_row(ui, "Opacity", &opacity.to_string());
    }
}

/// The node's mesh and model.
fn show_geometry_rows(ui: &mut Ui, scene: &Scene, id: NodeId) {
    let node = &scene[id];
    if node.placeholder {
        show_row(ui, "Asset", "not loaded; see Problems");
    } else if let Some(mesh) = node.mesh {
        let primitives = &scene[mesh].primitives;
        let triangles: usize = primitives.iter().map(|primitive| primitive.triangle_count()).sum();
        show_row(ui, "Triangles", &triangles.to_string());

        let material_names = primitives.iter().map(|primitive| &scene[primitive.material].name);
        for name in material_names.filter(|name| !name.is_empty()).take(MAX_MATERIALS) {
            show_row(ui, "Material", name);
        }
    }

    if let Some(model) = node.model {
        show_row(ui, "Model", &format!("{} ({})", scene[model].name, scene[model].format));
    }
}

/// The node's label, light, sound or video, and rigid body.
fn show_component_rows(ui: &mut Ui, scene: &Scene, node: NodeId, live: &mut LiveValues) {
    if let Some(text) = live.text() {
        show_row(ui, "Text", &text.replace('\n', " "));
    }

    // Labels and images have a colour too, but only a light has an intensity.
    if let Some(intensity) = live.number(Property::Intensity)
        && let Some(color) = live.vector(Property::Color)
    {
        show_row(ui, "Intensity", &intensity.to_string());
        show_row(ui, "Colour", &format_vector(color));
    }

    if let Some(media) = scene[node].media() {
        let looped = if media.looping { ", looped" } else { "" };
        show_row(ui, "Length", &format!("{:.1} s{looped}", media.file.duration));
    }
    if let Some(volume) = live.number(Property::Volume) {
        show_row(ui, "Volume", &volume.to_string());
    }

    if let Some(physics) = &scene.physics
        && let Some(body_id) = physics.body_of(node)
    {
        let body = &physics.bodies[body_id.0];
        show_row(ui, "Body", &format!("{}, {} kg", body.name, body.mass.total as f32));
    }
}

/// The node's own triggers with all their actions, and other triggers with the actions that target the node.
pub(super) fn show_triggers(ui: &mut Ui, scene: &Scene, node: NodeId) {
    let mut shown_count = 0;
    for trigger in &scene.triggers {
        let is_own = trigger.owner == Some(node);
        let all_steps = trigger.lists.iter().flat_map(|list| list.steps.iter());
        let mut steps = all_steps.filter(|step| is_own || step.target == Some(node)).peekable();
        if !is_own && steps.peek().is_none() {
            continue;
        }

        ui.add_space(4.0);
        ui.label(sanitized(&describe_trigger(scene, trigger, node)).color(ACCENT));
        for step in steps.take(MAX_ACTIONS_PER_TRIGGER) {
            ui.label(sanitized(&format!("   {}", describe_step(scene, step))));
        }

        shown_count += 1;
        if shown_count == MAX_TRIGGERS {
            break;
        }
    }
}

/// Such as `proximityEnter at 2 m on Door`. The owner is left out if it is the selected node.
fn describe_trigger(scene: &Scene, trigger: &Trigger, selected: NodeId) -> String {
    let mut parts = vec![trigger.kind.name().to_owned()];
    match trigger.kind {
        TriggerKind::ProximityEnter(distance) | TriggerKind::ProximityExit(distance) => {
            parts.push(format!("at {distance} m"))
        }
        TriggerKind::Timer(period) => parts.push(format!("every {} s", period.as_secs_f64())),
        TriggerKind::Custom(index) => parts.push(scene.custom_event_ids[index].clone()),
        TriggerKind::Key(key) => parts.push(key.to_string()),
        TriggerKind::Change(variable) => parts.push(format!("of {}", scene.variables[variable].name)),
        _ => {}
    }
    if trigger.owner != Some(selected) {
        let owner = trigger.owner.map_or("the scene", |owner| scene[owner].display_name());
        parts.push(format!("on {owner}"));
    }
    if let Some((model, part)) = trigger.owner.and_then(|owner| scene.model_of(owner)).zip(trigger.part) {
        parts.push(format!("at {}", model[part].display_name()));
    }
    parts.extend(trigger.guard.as_ref().map(|guard| format!("if {}", guard.text)));
    parts.join(" ")
}

/// Such as `setScale Door (1,  2,  1) after 1 s over 0.5 s`.
fn describe_step(scene: &Scene, step: &ActionStep) -> String {
    let mut parts = vec![step.action.name().to_owned()];
    if let Some(target) = step.target {
        parts.push(scene[target].display_name().to_owned());
    }
    parts.extend(step.part.as_deref().map(str::to_owned));
    if step.modifiers.relative {
        parts.push("by".to_owned());
    }
    if let Some(argument) = describe_argument(&step.action) {
        parts.push(argument);
    }
    if step.delay > 0.0 {
        parts.push(format!("after {} s", step.delay));
    }
    if step.duration > 0.0 {
        parts.push(format!("over {} s", step.duration));
    }
    parts.extend(step.condition.as_ref().map(|condition| format!("if {}", condition.text)));
    parts.join(" ")
}

fn describe_argument(action: &Action) -> Option<String> {
    match action {
        Action::SetPosition(vector)
        | Action::SetRotation(vector)
        | Action::SetScale(vector)
        | Action::ApplyImpulse(vector) => Some(format!("({})", format_vector(*vector))),
        Action::LaunchUrl(text) | Action::SetText(text) => Some(text.replace('\n', " ")),
        Action::SendEvent(event) => Some(event.id.clone()),
        Action::SetVariant(name) => name.clone(),
        Action::SetOpacity(opacity) => Some(opacity.to_string()),
        Action::SetColor(color) => Some(Srgba::from_u8_array(*color).to_hex()),
        Action::SetVariable(assignment) => Some(match &assignment.source {
            ValueSource::Literal(value) => format!("{} = {}", assignment.variable, value.to_json()),
            ValueSource::Expression(expression) => format!("{} = {}", assignment.variable, expression.text),
        }),
        Action::SetMotor(motor) => Some(format!("{} to {}", motor.joint, motor.velocity)),
        _ => None,
    }
}

/// With up to three decimals.
fn format_vector(vector: Vec3) -> String {
    // Adding zero turns -0 into 0.
    let rounded = (vector * 1000.0).round() / 1000.0 + 0.0;
    format!("{},  {},  {}", rounded.x, rounded.y, rounded.z)
}
