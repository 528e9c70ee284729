//! Chooses which of a file's scenes is shown.

use std::collections::HashSet;

use super::nodes::{IndexedNode, child_indices};
use crate::{formats::json::Field, scene::Code};

/// The root nodes of the default scene. If that has no mesh, those of the first scene that has one.
///
/// In a file where no scene has a mesh, or that has no scenes, every node without a parent is a root.
pub(super) fn root_nodes(root: Field<'_>) -> Vec<IndexedNode<'_>> {
    let nodes: Vec<Field> = root.get("nodes").items().collect();
    let scenes = root.get("scenes");
    let roots_of =
        |scene: Field| scene.get("nodes").items().filter_map(|node| root.get("nodes").lookup(node, "node")).collect();
    let Some(default_scene) = default_scene(root) else { return parentless(&nodes) };

    // Nodes that have been searched have no mesh under them, so no scene needs to search them again.
    let mut searched = HashSet::new();
    let mut has_mesh = |scene: Field| {
        let roots = scene.peek("nodes").items().filter_map(Field::index).collect();
        reaches_mesh(&nodes, roots, &mut searched)
    };
    let default_roots = roots_of(default_scene);
    if has_mesh(default_scene) || !nodes.iter().any(|node| node.peek("mesh").exists()) {
        return default_roots;
    }

    let warn = |instead: &str| {
        default_scene.warn(Code::EmptyView, format_args!("the default scene has nothing to draw, so {instead} shown"));
    };
    if let Some((index, scene)) = scenes.items().enumerate().find(|&(_, scene)| has_mesh(scene)) {
        warn(&format!("scene {index} is"));
        return roots_of(scene);
    }
    warn("all of the file's nodes are");
    parentless(&nodes)
}

/// The scene that `scene` names, else the first.
pub(super) fn default_scene(root: Field<'_>) -> Option<Field<'_>> {
    let scenes = root.get("scenes");
    scenes.lookup(root.get("scene"), "scene").map(|(_, scene)| scene).or(scenes.items().next())
}

pub(super) fn parentless<'a>(nodes: &[Field<'a>]) -> Vec<IndexedNode<'a>> {
    let children: HashSet<usize> = nodes.iter().copied().flat_map(child_indices).collect();
    nodes.iter().copied().enumerate().filter(|(index, _)| !children.contains(index)).collect()
}

fn reaches_mesh(nodes: &[Field], mut pending: Vec<usize>, searched: &mut HashSet<usize>) -> bool {
    while let Some(index) = pending.pop() {
        let Some(&node) = nodes.get(index).filter(|_| searched.insert(index)) else { continue };
        if node.peek("mesh").exists() {
            return true;
        }
        pending.extend(child_indices(node));
    }
    false
}
