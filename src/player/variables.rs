//! A scene's variables, and the labels that follow them.

use bevy::prelude::*;

use super::{
    ElementLabel, SceneTick, TickSystems,
    actions::{ActionEvent, SceneReset},
    elements::SceneMember,
    instance::{SceneInstance, SceneSpawned},
};
use crate::{
    behaviour::{template, variables::Variables},
    scene::{Action, VariableValue},
};

pub(super) fn plugin(app: &mut App) {
    app.register_type::<SceneVariables>();
    app.add_observer(|spawned: On<SceneSpawned>, mut commands: Commands| {
        commands.run_system_cached_with(start_over, spawned.entity);
    });
    app.add_observer(|reset: On<SceneReset>, mut commands: Commands| {
        commands.run_system_cached_with(start_over, reset.entity);
    });
    app.add_observer(set_variable).add_observer(set_text);
    app.add_systems(SceneTick, update_labels.after(TickSystems::Act).before(TickSystems::Sync));
}

/// The variables of an OXF scene. They are on the parent of its top-level elements.
///
/// When one is set, its `change` events run and the labels that show it follow, in the next tick.
#[derive(Component, Reflect, Clone, Debug)]
#[reflect(opaque, Component)]
pub struct SceneVariables(pub(crate) Variables);

/// There is no such variable, or it has another type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
#[non_exhaustive]
pub struct SetVariableError(String);

impl SceneVariables {
    /// The current value of the variable with this name.
    pub fn get(&self, name: &str) -> Option<&VariableValue> {
        self.0.declarations().find(name).map(|id| self.0.get(id))
    }

    /// Gives a variable a new value.
    ///
    /// # Errors
    ///
    /// If the file declares no such variable, or gives it a starting value of another type.
    pub fn set(&mut self, name: &str, value: impl Into<VariableValue>) -> Result<(), SetVariableError> {
        self.0.set(name, value.into()).map_err(SetVariableError)
    }

    /// Each variable's name and current value, in the file's order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &VariableValue)> {
        self.0.iter()
    }
}

/// On a label whose text may follow variables.
#[derive(Component)]
pub(crate) struct TextTemplate {
    /// As it is written, with its braces.
    pub(crate) text: String,
    /// What it last expanded to. A label that says anything else has been taken over by the app.
    shown: String,
}

impl TextTemplate {
    /// Also gives the label its text.
    pub(crate) fn apply(text: &str, variables: &SceneVariables, label: Mut<ElementLabel>) -> Self {
        let shown = template::expand(text, &variables.0);
        label.map_unchanged(|label| &mut label.text).set_if_neq(shown.clone());
        Self { text: text.to_owned(), shown }
    }
}

/// Gives a scene its variables' starting values, and its labels their texts from the file.
fn start_over(
    In(entity): In<Entity>,
    mut commands: Commands,
    instances: Query<&SceneInstance>,
    templated: Query<(Entity, &SceneMember), With<TextTemplate>>,
    mut labels: Query<&mut ElementLabel>,
) {
    let Ok(instance) = instances.get(entity) else { return };
    for (label, _) in templated.iter().filter(|(_, member)| member.instance == entity) {
        commands.entity(label).remove::<TextTemplate>();
    }

    let variables = SceneVariables(Variables::new(instance.scene().variables.clone()));
    for (node, text) in &instance.scene().text_templates {
        let element = instance.node_entity(*node);
        if let Ok(label) = labels.get_mut(element) {
            commands.entity(element).insert(TextTemplate::apply(text, &variables, label));
        }
    }
    commands.entity(entity).insert(variables);
}

/// The runner has evaluated the action's expression, and has checked its type.
fn set_variable(event: On<ActionEvent>, mut variables: Query<&mut SceneVariables>) {
    if let Action::SetVariable(assignment) = &event.action
        && let Some(value) = assignment.value()
        && let Ok(mut variables) = variables.get_mut(event.entity)
    {
        variables.set(&assignment.variable, value.clone()).ok();
    }
}

fn set_text(
    event: On<ActionEvent>,
    mut commands: Commands,
    variables: Query<&SceneVariables>,
    mut labels: Query<&mut ElementLabel>,
) {
    if let Action::SetText(text) = &event.action
        && let Some(target) = event.target
        && let Ok(variables) = variables.get(event.entity)
        && let Ok(label) = labels.get_mut(target)
    {
        commands.entity(target).insert(TextTemplate::apply(text, variables, label));
    }
}

fn update_labels(
    changed: Query<(Entity, &SceneVariables), Changed<SceneVariables>>,
    mut labels: Query<(&SceneMember, &mut TextTemplate, &mut ElementLabel)>,
) {
    for (instance, variables) in &changed {
        for (member, mut template, label) in &mut labels {
            if member.instance == instance && label.text == template.shown {
                *template = TextTemplate::apply(&template.text, variables, label);
            }
        }
    }
}
