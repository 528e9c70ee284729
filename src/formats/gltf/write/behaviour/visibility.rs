//! Showing and hiding. A hidden element takes no clicks, so `selectable` and `hoverable` follow `visible`.
//!
//! The graph keeps each node's visibility in a variable, since Babylon.js reads `visible` as false under a hidden node.

use super::{
    Compiler,
    builder::{Flow, Operand, Timing, Variable},
    target::Target,
};
use crate::{
    formats::gltf::write::pointers::NodeFlag,
    scene::{ActionStep, graph::ValueType},
};

#[derive(Clone, Copy)]
pub(super) struct Visibility {
    /// False as soon as the node begins to fade out.
    is_shown: Variable,
    /// Sets the node's flags to `is_shown`.
    apply: Flow,
}

/// Consecutive nodes of which one is shown.
#[derive(Clone, Copy)]
pub(super) struct Alternatives {
    /// The index of the node that is shown.
    shown: Variable,
    hide: Flow,
    show: Flow,
}

impl Compiler<'_> {
    fn visibility(&mut self, target: Target) -> Option<Visibility> {
        if let Some(&known) = self.visibilities.get(&target) {
            return Some(known);
        }

        let index = *self.written.nodes.get(&target)?;
        let node = target.node(self.scene);
        let is_shown = self.state(&target.label(self.scene, "visible"), node.visible);
        let mut flows = Vec::new();
        for (flag, follows) in NodeFlag::ALL.into_iter().zip([true, node.flags().selectable, node.flags().hoverable]) {
            flag.declare(self.glb, index);
            if follows {
                flows.push(self.graph.set(&flag.pointer(index), ValueType::Bool, is_shown));
            }
        }

        let visibility = Visibility { is_shown, apply: self.graph.sequence(flows) };
        self.restores.push(visibility.apply);
        self.visibilities.insert(target, visibility);
        Some(visibility)
    }

    /// Shows or hides all that a step reaches. Without a target, that is every element.
    pub(super) fn set_visibility(&mut self, step: &ActionStep, target: Option<Target>, shows: bool) -> Flow {
        let timing = Timing { seconds: step.duration, easing: step.modifiers.easing };
        let reached = Target::reached(self.scene, step, target, shows);
        self.graph.sequence(reached.into_iter().map(|target| self.show_or_hide(target, shows, timing)))
    }

    pub(super) fn toggle_visibility(&mut self, step: &ActionStep, target: Target) -> Flow {
        let is_shown = self.visibility(target)?.is_shown;
        let [hide, show] = [false, true].map(|shows| self.set_visibility(step, Some(target), shows));
        self.graph.branch(is_shown, hide, show)
    }

    fn show_or_hide(&mut self, target: Target, shows: bool, timing: Timing) -> Flow {
        let graph = self.graph;
        let Visibility { is_shown, apply } = self.visibility(target)?;
        let record = graph.assign(is_shown, shows);
        let Some(&fade) = self.fades.get(&target) else { return graph.sequence([record, apply]) };

        let alpha = Operand::from(f64::from(shows));
        let at_once = self.drive(fade, alpha, Timing::AT_ONCE, apply);
        if timing.is_instant() {
            return graph.sequence([record, at_once]);
        }

        // A node stays visible until it has faded out altogether.
        let gradually = if shows {
            graph.sequence([apply, self.drive(fade, alpha, timing, None)])
        } else {
            self.drive(fade, alpha, timing, apply)
        };
        graph.sequence([record, graph.branch(graph.binary("math/eq", fade.value, alpha), at_once, gradually)])
    }

    /// Shows the alternative at this position among a target's, in place of the one that is shown.
    pub(super) fn show_alternative(&mut self, target: Target, position: Operand) -> Flow {
        let graph = self.graph;
        let nodes = self.written.alternatives.get(&target)?.clone();
        let alternatives = *self.alternatives.entry(target).or_insert_with(|| {
            for node in nodes.clone() {
                for flag in NodeFlag::ALL {
                    flag.declare(self.glb, node);
                }
            }

            let shown = graph.variable(&target.label(self.scene, "shown node"), nodes.start);
            let [hide, show] = [false, true].map(|value| {
                let inputs = [("node", shown.into()), ("value", value.into())];
                graph.sequence(
                    NodeFlag::ALL.map(|flag| graph.set_with(&flag.pointer("[node]"), ValueType::Bool, &inputs)),
                )
            });
            Alternatives { shown, hide, show }
        });

        let choose = graph.assign(alternatives.shown, graph.binary("math/add", position, nodes.start));
        graph.sequence([alternatives.hide, choose, alternatives.show])
    }
}
