//! Makes a node for each build item, and for each component beneath it.

use std::collections::{BTreeMap, HashMap};

use glam::DAffine3;

use super::{Instance, Model, Object, ObjectKey, Package, filaments::Filaments, project::Purpose, properties::Surface};
use crate::{
    formats::import::{Convention, Importer},
    scene::{Code, Diagnostic, MaterialId, MeshId, Node, NodeId, NodeKind, quoted},
    source::{UpAxis, limits},
};

struct Builder<'a, 'i> {
    importer: &'a mut Importer<'i>,
    objects: &'a HashMap<ObjectKey, Object>,
    /// The objects whose components are being added, from the outermost.
    ancestors: Vec<&'a ObjectKey>,
    filaments: &'a mut Filaments,
    /// The nodes that use each mesh, by the material of their filament.
    users: HashMap<MeshId, BTreeMap<Option<MaterialId>, Vec<NodeId>>>,
}

/// What a component takes from the object that it is in.
#[derive(Clone, Copy)]
struct Inherited {
    parent: Option<NodeId>,
    filament: usize,
}

pub(super) fn add_items(package: &mut Package, root: &Model) -> Result<(), Diagnostic> {
    let Package { importer, objects, filaments, .. } = package;
    if root.items.is_empty() {
        let message = "the model's build has no item, so there is nothing to show";
        return Err(importer.file().error(Code::MissingElement, message));
    }

    let convention = Convention { up: UpAxis::Z, meters_per_unit: root.meters_per_unit };
    let scene_from_file = DAffine3::from_mat3(convention.scene_from_file());

    let mut builder = Builder { importer, objects, ancestors: Vec::new(), filaments, users: HashMap::new() };
    for item in &root.items {
        builder.add(item, scene_from_file * item.parent_from_object, Inherited { parent: None, filament: 1 })?;
    }
    builder.apply_filaments()
}

impl<'a> Builder<'a, '_> {
    fn add(&mut self, instance: &'a Instance, parent_from_node: DAffine3, outer: Inherited) -> Result<(), Diagnostic> {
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

        let name = [&instance.settings.name, &object.settings.name].into_iter().find(|name| !name.is_empty());
        let name = name.cloned().unwrap_or_else(|| format!("Object {id}"));
        self.importer.spend(name.len())?;
        self.report_purpose(instance, &name);

        let node = Node {
            name: name.into(),
            kind: if object.mesh.is_some() { NodeKind::Mesh } else { NodeKind::Group },
            parent: outer.parent,
            mesh: object.mesh,
            visible: instance.settings.purpose == Purpose::Solid,
            ..Node::default()
        };
        let node = self.importer.add_node_at(parent_from_node, node);

        let filament = instance.settings.filament.or(object.settings.filament).unwrap_or(outer.filament);
        if let Some(mesh) = object.mesh {
            let material = self.filaments.material(filament, location, self.importer);
            self.users.entry(mesh).or_default().entry(material).or_default().push(node);
        }

        self.ancestors.push(&instance.object);
        for component in &object.components {
            self.add(component, component.parent_from_object, Inherited { parent: Some(node), filament })?;
        }
        self.ancestors.pop();
        Ok(())
    }

    fn report_purpose(&self, Instance { settings, location, .. }: &Instance, name: &str) {
        match settings.purpose {
            Purpose::Solid => {}
            Purpose::Negative => {
                let message = format!("the negative volume {} is hidden, and is not cut out", quoted(name));
                self.importer.warn(location.clone(), Code::Unsupported, message);
            }
            Purpose::Modifier if settings.filament.is_some() => {
                let message = format!("the modifier {} is hidden, and its filament is not shown", quoted(name));
                self.importer.warn(location.clone(), Code::Unsupported, message);
            }
            Purpose::Modifier => {
                let message = format!("the volume {} only guides the slicer, and is hidden", quoted(name));
                self.importer.note(location.clone(), Code::NoEffect, message);
            }
        }
    }

    /// Colours the triangles that have no colour of their own. A mesh is copied for each further filament that it has.
    fn apply_filaments(self) -> Result<(), Diagnostic> {
        /// At most, for a corner with a vertex of its own.
        const CORNER_BYTES: usize = 52;
        let Self { importer, mut users, .. } = self;

        for original in (0..importer.scene.meshes.len()).map(MeshId) {
            let mut uses = users.remove(&original).unwrap_or_default();
            while let Some((filament, nodes)) = uses.pop_last() {
                let Some(filament) = filament else { break };
                let mut mesh = original;
                if !uses.is_empty() {
                    let copy = importer.scene[original].clone();
                    importer.spend(copy.primitives.iter().map(|part| part.index_count() * CORNER_BYTES).sum())?;
                    mesh = importer.scene.add_mesh(copy);
                }

                let plain = Surface::plain(importer).material;
                for primitive in importer.scene[mesh].primitives.iter_mut().filter(|part| part.material == plain) {
                    primitive.material = filament;
                }
                for node in nodes {
                    importer.scene[node].mesh = Some(mesh);
                }
            }
        }
        Ok(())
    }
}
