//! How a script names an element, or a part of an element's model.

use bevy::prelude::*;

use super::script::quote;
use crate::{
    player::{elements::SceneNode, instance::SceneInstance},
    scene::{NodeId, Scene, printable},
};

/// What a name in a script stands for.
#[derive(Clone, Copy)]
pub(super) struct Named {
    pub(super) element: NodeId,
    /// The element's entity, or its part's.
    pub(super) entity: Entity,
}

/// Finds an element by its id or name, else a part as `ELEMENT/PART`, else the first part of any model with that name.
pub(super) fn find(instance: &SceneInstance, name: &str) -> Result<Named, String> {
    let scene = instance.scene();
    if let Some(element) = find_element(scene, name) {
        return Ok(Named { element, entity: instance.node_entity(element) });
    }

    let part_of = |element: NodeId, part: &str| {
        let part = scene.part_of(element, part)?;
        let entity = instance.part_entity(element, part).ok_or_else(|| scene.no_such_node(name))?;
        Ok(Named { element, entity })
    };
    let mut fault = None;
    for (slash, _) in name.match_indices('/') {
        match find_element(scene, &name[..slash]).map(|element| part_of(element, &name[slash + 1..])) {
            Some(Ok(named)) => return Ok(named),
            Some(Err(cause)) => fault = Some(cause),
            None => {}
        }
    }

    let has_part = |&element: &NodeId| scene.model_of(element).is_some_and(|model| model.find_part(name).is_some());
    match scene.node_ids().find(has_part) {
        Some(element) => part_of(element, name),
        None => Err(fault.unwrap_or_else(|| scene.no_such_node(name))),
    }
}

/// A recording has an id's control characters as escapes, so that form serves too.
fn find_element(scene: &Scene, name: &str) -> Option<NodeId> {
    scene.find(name).or_else(|| scene.node_ids().find(|&node| printable(&scene[node].id) == name))
}

/// A quoted name by which [`find`] finds a node, or as near as it can: its part of the element's own model.
pub(crate) fn quoted_name(instance: &SceneInstance, element: NodeId, part: Option<&SceneNode>) -> String {
    let scene = instance.scene();
    let usable = |name: &str| !name.is_empty() && printable(name) == name;

    let node = &scene[element];
    let is_name_unique = usable(&node.name) && scene.find(&node.name) == Some(element);
    let mut name = if is_name_unique { node.name.to_string() } else { printable(&node.id) };
    if let Some((model, part)) = scene.model_of(element).zip(part) {
        let own = &model[part.node];
        let is_name_unique = usable(&own.name) && model.find_part(&own.name) == Some(part.node);
        name = format!("{name}/{}", if is_name_unique { own.name.to_string() } else { printable(&own.id) });
    }
    quote(&name)
}
