//! What an event or an action is about: an element, or a part of its model.

use crate::scene::{ActionStep, Node, NodeId, Scene};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Target {
    pub(crate) element: NodeId,
    /// A node of the element's model.
    pub(crate) part: Option<NodeId>,
}

impl Target {
    pub(crate) fn element(element: NodeId) -> Self {
        Self { element, part: None }
    }

    /// What a step applies to in this element. `None` if it does nothing there, or takes no target.
    pub(super) fn of_step(scene: &Scene, step: &ActionStep, element: NodeId) -> Option<Self> {
        if !step.action.has_target() || scene.cannot_apply(&step.action, element).is_some() {
            return None;
        }
        let part = match &step.part {
            Some(name) => Some(scene.model_of(element)?.find_part(name)?),
            None => None,
        };
        Some(Self { element, part })
    }

    /// All that a step shows or hides. Without a target, that is every element.
    pub(super) fn reached(scene: &Scene, step: &ActionStep, target: Option<Self>, shows: bool) -> Vec<Self> {
        let Some(target) = target else { return scene.node_ids().map(Self::element).collect() };
        let mut reached = vec![target];
        if !step.modifiers.recursive {
            return reached;
        }

        let mut next = 0;
        while let Some(&parent) = reached.get(next) {
            let (tree, node) = parent.in_own_scene(scene);
            reached.extend(tree.hierarchy().children(node).iter().map(|&child| match parent.part {
                Some(_) => Self { part: Some(child), ..parent },
                None => Self::element(child),
            }));
            next += 1;
        }
        if shows {
            reached.extend(target.self_and_ancestors(scene).skip(1));
        }
        reached
    }

    fn in_own_scene(self, scene: &Scene) -> (&Scene, NodeId) {
        scene.model_of(self.element).zip(self.part).unwrap_or((scene, self.element))
    }

    pub(super) fn node(self, scene: &Scene) -> &Node {
        let (tree, node) = self.in_own_scene(scene);
        &tree[node]
    }

    /// Up through the model's parts, and then through the elements.
    pub(super) fn self_and_ancestors(self, scene: &Scene) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), move |&target| match (target.part, target.node(scene).parent) {
            (Some(_), part) => Some(Self { part, ..target }),
            (None, parent) => parent.map(Self::element),
        })
    }

    /// Whether `other` is this or a part under it. Other elements do not count.
    pub(super) fn covers(self, scene: &Scene, other: Self) -> bool {
        self.element == other.element && other.self_and_ancestors(scene).any(|ancestor| ancestor == self)
    }

    /// A name for one of the graph's own variables.
    pub(super) fn label(self, scene: &Scene, what: &str) -> String {
        let element = scene[self.element].display_name();
        match self.part {
            Some(_) => format!("{element}/{}: {what}", self.node(scene).display_name()),
            None => format!("{element}: {what}"),
        }
    }
}
