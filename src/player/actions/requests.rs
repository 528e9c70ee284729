//! Checks an app's [`RunAction`] as a reader checks a file's actions.

use bevy::prelude::*;

use super::ActionEvent;
use crate::{
    behaviour::graph::check_event,
    player::{
        ElementImage, ElementLabel, ElementLight, RunAction,
        elements::{Elements, SceneNode},
        instance::SceneInstance,
    },
    scene::{Action, Scene, checked_url, quoted},
};

/// The error says why the action cannot run.
pub(super) fn check_request(
    In((entity, request)): In<(Entity, RunAction)>,
    instances: Query<&SceneInstance>,
    elements: Elements,
    nodes: Query<&SceneNode>,
    contents: Query<(Has<ElementLabel>, Has<ElementImage>, Has<ElementLight>)>,
) -> Result<ActionEvent, String> {
    let instance = instances.get(entity).map_err(|error| error.to_string())?;
    let scene = instance.scene();
    let action = check_arguments(request.action, scene)?;
    let event = |action, target| ActionEvent { entity, action, target, duration: request.time, modifiers: default() };
    if !action.has_target() {
        return Ok(event(action, None));
    }

    let name = request.element.unwrap_or_default();
    if let Action::SetVariant(variant) = &action
        && name.is_empty()
    {
        let fault = variant.as_deref().and_then(|variant| scene.lacks_variant(variant));
        return fault.map_or(Ok(event(action, Some(entity))), Err);
    }

    if let Action::SendEvent(custom) = &action
        && name.is_empty()
    {
        check_event(scene, custom)?;
        return Ok(event(action, Some(entity)));
    }

    let target =
        elements.find(instance, &name).filter(|_| !name.is_empty()).ok_or_else(|| scene.no_such_node(&name))?;
    let (is_label, is_image, is_light) = contents.get(target).unwrap_or_default();
    let fault = match (nodes.get(target), &action) {
        (Ok(node), Action::SendEvent(custom)) => {
            let model = scene.model_of(node.node).unwrap_or(scene);
            scene.cannot_apply(&action, node.node).or_else(|| check_event(model, custom).err())
        }
        (Ok(node), _) => scene.cannot_apply(&action, node.node),
        (Err(_), Action::SetText(_)) if is_label => None,
        (Err(_), Action::SetColor(_)) if is_label || is_image || is_light => None,
        (Err(_), _) if applies_to_any_element(&action) => None,
        (Err(_), _) => Some(format!("{} does nothing to {}, which the app has added", action.name(), quoted(&name))),
    };
    fault.map_or(Ok(event(action, Some(target))), Err)
}

fn check_arguments(mut action: Action, scene: &Scene) -> Result<Action, String> {
    const FOREIGN: &str = "only a scene's own triggers can change its values";

    if !action.is_finite() {
        return Err(format!("{} was given a number that is not finite", action.name()));
    }
    match &mut action {
        Action::LaunchUrl(url) => *url = checked_url(url)?,
        Action::Change(_) => return Err(FOREIGN.to_owned()),
        Action::SetMotor(motor) => drop(scene.motor_joint(&motor.joint)?),
        Action::SetVariable(assignment) => {
            let value = assignment.value().ok_or(FOREIGN)?;
            scene.variables.assignable(&assignment.variable, value.value_type())?;
        }
        _ => {}
    }
    Ok(action)
}

fn applies_to_any_element(action: &Action) -> bool {
    matches!(
        action,
        Action::EnableVisibility
            | Action::DisableVisibility
            | Action::ToggleVisibility
            | Action::SetPosition(_)
            | Action::SetRotation(_)
            | Action::SetScale(_)
            | Action::SetOpacity(_)
    )
}
