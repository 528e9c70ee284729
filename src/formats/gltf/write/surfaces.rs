//! Gives a node its mesh, or the several meshes that a graph shows in turn.

use serde_json::{Value, json};

use super::{
    Writer,
    behaviour::{Surface, SurfaceMaterial},
    materials::{MaterialStyle, approximate_as_pbr},
    meshes::MeshUse,
    nodes::{Instance, NodeEntry, set_extra},
    numbers,
};
use crate::{formats::view_hints, scene::NodeId};

/// The pixels that all the planes of one label may have together.
const PIXELS_OF_PLANES: u32 = 8_000_000;

impl Writer<'_> {
    /// Gives a node its mesh, skin and morph weights.
    pub(super) fn attach_mesh(&mut self, instance: &mut Instance, id: NodeId, entry: &mut NodeEntry) {
        let scene = instance.scene;
        let node = &scene[id];
        let skin = node.skin().and_then(|skin| self.skin_index(instance, skin, &mut entry.children));
        let Some(mesh) = node.mesh.filter(|_| !node.placeholder) else { return };

        let style = self.material_style(instance, id);
        let usage = MeshUse { scene, node: id, mesh, is_skinned: skin.is_some(), variant: node.flags().variant, style };
        if self.attach_alternatives(instance, usage, skin, entry) {
            return;
        }
        let Some(mesh) = self.use_mesh(instance, id, usage) else { return };

        // glTF's visibility is inherited, so a hidden mesh with visible children moves to a child of its own.
        let is_hidden = instance.selection.root != Some(id) && !node.flags().mesh_visible;
        let needs_child = (is_hidden && !entry.children.is_empty()) || self.separates_content(instance, id);
        let mut child = json!({});
        let holder = if needs_child { &mut child } else { &mut entry.json };

        holder["mesh"] = mesh.into();
        if let Some(skin) = skin {
            holder["skin"] = skin.into();
        }
        if !node.weights().is_empty() {
            holder["weights"] = numbers(node.weights());
        }
        if is_hidden {
            self.hide(holder);
        }
        let hints = view_hints::of_node(node);
        if !hints.is_empty() {
            set_extra(holder, view_hints::KEY, hints.into());
        }

        let index = if needs_child { self.add_content(instance, id, child, entry) } else { instance.indices[&id] };
        instance.mesh_holders.insert(id, index);
    }

    /// Whether what an element shows needs a node of its own, so that hovering it differs from hovering its children.
    pub(super) fn separates_content(&self, instance: &Instance, id: NodeId) -> bool {
        let has_children = || !instance.scene.hierarchy().children(id).is_empty();
        instance.owner.is_none() && self.plan.hovers_each_element && has_children()
    }

    /// Adds a child that holds what a node shows, and returns its index.
    pub(super) fn add_content(
        &mut self,
        instance: &Instance,
        id: NodeId,
        child: Value,
        entry: &mut NodeEntry,
    ) -> usize {
        let index = self.glb.add("nodes", child);
        entry.children.push(index);
        if self.separates_content(instance, id) {
            self.written.contents.insert(id, index);
        }
        index
    }

    /// Materials that a graph or a clip changes are copied, so that the change reaches nothing else.
    fn material_style(&mut self, instance: &Instance, id: NodeId) -> MaterialStyle {
        let opacity = instance.opacities[&id] * instance.scene[id].flags().mesh_opacity;
        let mut style = MaterialStyle::at_opacity(opacity);
        if instance.animates_materials {
            style.copy = instance.first_index();
        }
        if let Some(needs) = self.plan.material_needs(instance.target(id), instance.scene, id, self.losses) {
            style.copy = Some(instance.indices[&id]);
            style.blends = needs.blends;
            style.is_driven = true;
        }
        style
    }

    /// Writes a mesh for a node, and records its materials for the clips and the graph that change them.
    fn use_mesh(&mut self, instance: &mut Instance, id: NodeId, usage: MeshUse) -> Option<usize> {
        let mesh = self.mesh_index(usage)?;
        if usage.style.copy.is_none() {
            return Some(mesh);
        }

        let MeshUse { scene, node, style, .. } = usage;
        let mut materials: Vec<SurfaceMaterial> = Vec::new();
        for primitive in usage.primitives() {
            let material = primitive.material_in(usage.variant);
            let index = self.material_index(scene, node, primitive, material, style);
            if std::ptr::eq(scene, instance.scene) {
                instance.materials.entry(material).or_default().insert(index, style.opacity());
            }
            if materials.iter().all(|known| known.index != index) {
                materials.push(SurfaceMaterial { index, color: approximate_as_pbr(&scene[material]).color });
            }
        }
        if style.is_driven {
            self.written.surfaces.push(Surface { target: instance.target(id), opacity: style.opacity(), materials });
        }
        Some(mesh)
    }

    /// Writes a label's planes or a mesh's variants as consecutive nodes, of which only the first is shown. Returns
    /// false if the node has no such alternatives.
    fn attach_alternatives(
        &mut self,
        instance: &mut Instance,
        usage: MeshUse,
        skin: Option<usize>,
        entry: &mut NodeEntry,
    ) -> bool {
        let plan = self.plan;
        let id = usage.node;
        let Some(target) = instance.own_target(id) else { return false };

        let mut alternatives = Vec::new();
        if let Some(label) = plan.labels.get(&target) {
            let share = PIXELS_OF_PLANES / label.planes.len().max(1) as u32;
            let mut style = usage.style;
            style.label_pixels = style.label_pixels.min(share);
            for &node in &label.planes {
                let plane = &plan.planes[node];
                let Some(mesh) = plane.mesh else { continue };
                let usage = MeshUse { scene: &plan.planes, node, mesh, style, ..usage };
                alternatives.push((usage, json!({ "text": plane.name.as_str() })));
            }
        } else if let Some(variants) = plan.variants.get(&target) {
            for &variant in variants {
                let name = variant.map_or("", |variant| &usage.scene.variants[variant]);
                alternatives.push((MeshUse { variant, ..usage }, json!({ "variant": name })));
            }
        }

        let mut children = Vec::new();
        for (usage, extras) in alternatives {
            let mut child = json!({ "extras": extras });
            if let Some(mesh) = self.use_mesh(instance, id, usage) {
                child["mesh"] = mesh.into();
                if let Some(skin) = skin {
                    child["skin"] = skin.into();
                }
            }
            if !children.is_empty() {
                self.hide(&mut child);
            }
            children.push(self.glb.add("nodes", child));
        }

        let Some(&first) = children.first() else { return false };
        self.written.alternatives.insert(target, first..first + children.len());
        self.add_content(instance, id, json!({ "children": children }), entry);
        true
    }
}
