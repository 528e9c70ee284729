//! Makes a node for each build item, and for each component beneath it.

use std::collections::HashMap;

use glam::DAffine3;

use super::{Instance, Model, Object, ObjectKey};
use crate::{
    formats::import::{Convention, Importer},
    scene::{Code, Diagnostic, Node, NodeId, NodeKind, quoted},
    source::{UpAxis, limits},
};

struct Builder<'a, 'i> {
    importer: &'a mut Importer<'i>,
    objects: &'a HashMap<ObjectKey, Object>,
    /// The objects whose components are being added, from the outermost.
    ancestors: Vec<&'a ObjectKey>,
}

pub(super) fn add_items(
    importer: &mut Importer,
    objects: &HashMap<ObjectKey, Object>,
    root: &Model,
) -> Result<(), Diagnostic> {
    let convention = Convention { up: UpAxis::Z, meters_per_unit: root.meters_per_unit };
    let scene_from_file = DAffine3::from_mat3(convention.scene_from_file());

    let mut builder = Builder { importer, objects, ancestors: Vec::new() };
    for item in &root.items {
        builder.add(item, scene_from_file * item.parent_from_object, None)?;
    }
    if root.items.is_empty() {
        return Err(importer
            .file()
            .error(Code::MissingElement, "the model's build has no item, so there is nothing to show"));
    }
    Ok(())
}

impl<'a> Builder<'a, '_> {
    fn add(
        &mut self,
        instance: &'a Instance,
        parent_from_node: DAffine3,
        parent: Option<NodeId>,
    ) -> Result<(), Diagnostic> {
        // Objects that each use the next one twice would make exponentially many nodes.
        self.importer.spend(limits::NODE_COST)?;
        let (_, id) = &instance.object;
        let location = || instance.location.clone();
        let Some(object) = self.objects.get(&instance.object) else {
            self.importer.warn(location(), Code::BadReference, format_args!("no object has the id {}", quoted(id)));
            return Ok(());
        };
        if self.ancestors.contains(&&instance.object) {
            self.importer.warn(
                location(),
                Code::Cycle,
                format_args!("the object {} is a component of itself", quoted(id)),
            );
            return Ok(());
        }
        // A sheared component takes two nodes.
        if self.ancestors.len() >= limits::NODE_DEPTH / 2 {
            return Err(location()
                .error(Code::Limit, format!("components are nested more than {} deep", limits::NODE_DEPTH / 2)));
        }

        let name = if object.name.is_empty() { format!("Object {id}") } else { object.name.clone() };
        self.importer.spend(name.len())?;
        let kind = if object.mesh.is_some() { NodeKind::Mesh } else { NodeKind::Group };
        let node = self
            .importer
            .add_node_at(parent_from_node, Node { name, kind, parent, mesh: object.mesh, ..Node::default() });

        self.ancestors.push(&instance.object);
        for component in &object.components {
            self.add(component, component.parent_from_object, Some(node))?;
        }
        self.ancestors.pop();
        Ok(())
    }
}
