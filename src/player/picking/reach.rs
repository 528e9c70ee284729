//! Which nodes a pointer can reach.

use bevy::{ecs::system::SystemParam, prelude::*};

use crate::{
    player::{
        elements::{Flags, SceneMember, SceneNode, VisibilityHelper},
        instance::SceneInstance,
    },
    scene::NodeFlags,
};

#[derive(SystemParam)]
pub(in crate::player) struct Reachability<'w, 's> {
    pub(super) visibility: VisibilityHelper<'w, 's>,
    nodes: Query<'w, 's, (&'static SceneNode, &'static SceneMember)>,
    instances: Query<'w, 's, &'static SceneInstance>,
    flags: Query<'w, 's, (&'static Flags, &'static ChildOf)>,
}

impl Reachability<'_, '_> {
    /// Whether a node is visible. In a glTF with a behaviour graph it is enough that the whole model is, since such
    /// files use hidden meshes as colliders.
    pub(in crate::player) fn is_reachable(&self, node: Entity) -> bool {
        let graph_root = || {
            let (own, member) = self.nodes.get(node).ok()?;
            let model = self.instances.get(member.instance).ok()?.models.get(own.model)?;
            model.scene().graph.is_some().then_some(model.root)
        };
        self.visibility.is_visible(graph_root().unwrap_or(node))
    }

    /// Whether a node and all of its ancestors have a flag that descendants inherit.
    pub(super) fn inherits(&self, node: Entity, flag: fn(&NodeFlags) -> bool) -> bool {
        let mut lineage =
            std::iter::successors(self.flags.get(node).ok(), |(_, parent)| self.flags.get(parent.parent()).ok());
        lineage.all(|(flags, _)| flag(flags))
    }
}
