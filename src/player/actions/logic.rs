//! The runner's use of variables: conditions, assignments and `change` events.

use bevy::{platform::collections::HashMap, prelude::*};

use super::runner::ActionRunner;
use crate::{
    player::{ElementListeners, SceneEventKind, SceneVariables, triggers::ListenerId},
    scene::{Action, Code, Expression, TriggerKind, ValueSource, VariableId, VariableValue, quoted},
    source::limits::{CHANGE_ROUNDS, LABEL_CHARACTERS},
};

/// The `change` listeners of each variable, in the file's order.
pub(super) type ChangeListeners = HashMap<VariableId, Vec<ListenerId>>;

impl ActionRunner<'_> {
    fn evaluate(&mut self, expression: &Expression) -> Option<VariableValue> {
        // Drawing a random number changes no variable.
        let mut variables = self.world.get_mut::<SceneVariables>(self.instance)?;
        let (value, was_cut) = variables.bypass_change_detection().0.evaluate(expression);
        if was_cut {
            let text = quoted(&expression.text);
            self.warn_once(format!("a string in {text} is longer than {LABEL_CHARACTERS} characters, and is cut"));
        }
        Some(value)
    }

    /// No condition always holds.
    pub(super) fn holds(&mut self, condition: Option<&Expression>) -> bool {
        condition.is_none_or(|condition| self.evaluate(condition) == Some(VariableValue::Bool(true)))
    }

    /// Replaces an assignment's expression by its value, so that the report of the action has that.
    pub(super) fn evaluate_assignment(&mut self, action: &mut Action) -> Option<()> {
        if let Action::SetVariable(assignment) = action
            && let ValueSource::Expression(expression) = &assignment.source
        {
            assignment.source = ValueSource::Literal(self.evaluate(expression)?);
        }
        Some(())
    }

    fn take_changes(&mut self) -> Option<Vec<VariableId>> {
        let mut variables = self.world.get_mut::<SceneVariables>(self.instance)?;
        variables.0.has_changes().then(|| variables.bypass_change_detection().0.take_changes().into())
    }

    /// Runs the `change` events of the variables that have been set, then those that these cause, and so on.
    pub(super) fn run_change_events(&mut self) -> Option<()> {
        for _ in 0..CHANGE_ROUNDS {
            let changes = self.take_changes()?;
            if changes.into_iter().try_for_each(|variable| self.run_change_listeners(variable)).is_none() {
                self.take_changes();
                return None;
            }
        }

        let variable = *self.take_changes()?.first()?;
        let name = quoted(&self.instance()?.scene().variables[variable].name);
        self.warn_once(format!(
            "change events have set off each other {CHANGE_ROUNDS} times in a row, last by {name}; they are stopped"
        ))
    }

    fn run_change_listeners(&mut self, variable: VariableId) -> Option<()> {
        if self.change_listeners.is_none() {
            self.change_listeners = Some(self.list_change_listeners()?);
        }
        let listeners = self.change_listeners.as_ref()?.get(&variable).cloned().unwrap_or_default();

        for listener in listeners {
            self.count_action()?;
            let name = self.instance()?.scene().variables[variable].name.clone();
            self.report(SceneEventKind::Change(name), self.element_of(listener));
            self.run_listener(listener, None)?;
        }
        Some(())
    }

    fn list_change_listeners(&self) -> Option<ChangeListeners> {
        let instance = self.instance()?;
        let triggers = instance.scene().triggers.iter();
        let change_triggers = triggers.filter(|trigger| matches!(trigger.kind, TriggerKind::Change(_)));
        let mut owners: Vec<Entity> = change_triggers.map(|trigger| instance.owner_entity(trigger.owner)).collect();
        owners.sort_unstable();
        owners.dedup();

        let mut found = Vec::new();
        for owner in owners {
            let listeners = self.world.get::<ElementListeners>(owner).into_iter().flat_map(|own| own.iter());
            for (index, listener) in listeners.enumerate() {
                if let Some(TriggerKind::Change(variable)) = listener.state.source {
                    found.push((listener.state.order, variable, ListenerId { owner, index }));
                }
            }
        }
        found.sort_by_key(|&(order, ..)| order);

        let mut by_variable = ChangeListeners::new();
        for (_, variable, listener) in found {
            by_variable.entry(variable).or_default().push(listener);
        }
        Some(by_variable)
    }

    /// Reports that a limit has been reached, unless this scene has had the same message.
    pub(super) fn warn_once(&mut self, message: String) -> Option<()> {
        if self.queue()?.limit_warnings.insert(message.clone()) {
            self.warn(Code::Limit, message)?;
        }
        Some(())
    }
}
