//! What a scene's actions can change. The writer needs this before it writes a node, to make copies and alternatives.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    labels::{LabelChanges, LabelPlan},
    states::Explorer,
    target::Target,
};
use crate::{
    formats::{Format, losses::Losses},
    scene::{Action, ActionStep, AlphaMode, Constraint, MeshId, NodeId, NodeKind, Scene, Trigger, TriggerKind},
    source::limits::EXPORTED_ACTIONS,
};

#[derive(Default)]
pub(crate) struct Plan<'a> {
    /// `None` if there is no behaviour to write.
    pub(super) scene: Option<&'a Scene>,
    /// Those of the scene's that a graph can have.
    pub(super) triggers: Vec<&'a Trigger>,
    pub(crate) has_reset: bool,
    /// The scene has hover events of its own, which fire for each element.
    pub(crate) hovers_each_element: bool,
    /// What is shown or hidden over time.
    pub(super) faded: BTreeSet<Target>,
    /// The targets of `setOpacity`.
    pub(super) translucent: BTreeSet<Target>,
    /// The images, models and parts that `setColor` applies to, each with whether any of its colours has alpha.
    pub(super) colored: BTreeMap<Target, bool>,
    /// For each element, the clips of its model that can play.
    pub(super) clips: BTreeMap<NodeId, BTreeSet<usize>>,
    /// For each mesh that `setVariant` changes, the variants that it can be in. It starts in the first.
    pub(crate) variants: BTreeMap<Target, Vec<Option<usize>>>,
    pub(crate) labels: BTreeMap<Target, LabelPlan>,
    /// The planes of `labels`. Each node is named by its text.
    pub(crate) planes: Scene,
    moved: BTreeSet<NodeId>,
    /// The elements that have an action on one of their parts.
    with_changed_parts: BTreeSet<NodeId>,
}

/// What a graph needs of the materials that it changes, besides a copy of its own.
pub(crate) struct MaterialNeeds {
    pub(crate) blends: bool,
}

impl<'a> Plan<'a> {
    /// Lists the events and actions that will not be written.
    pub(crate) fn new(scene: &'a Scene, losses: &mut Losses) -> Self {
        // The actions of other formats mean other things, even where they have the same names.
        let is_oxf = Format::of(scene).is_some_and(Format::is_composition);
        let (triggers, lost): (Vec<_>, _) = scene.triggers.iter().partition(|own| is_oxf && has_counterpart(own.kind));
        for trigger in lost {
            losses.add(format!("{} events", trigger.kind.name()));
            for step in steps_of(trigger).filter(|_| !is_oxf) {
                losses.add(format!("{} actions", step.action.name()));
            }
        }
        if !is_oxf || (scene.triggers.is_empty() && billboards(scene).next().is_none()) {
            return Self::default();
        }

        let is_scene_hover = |trigger: &&Trigger| {
            trigger.owner.is_none() && matches!(trigger.kind, TriggerKind::HoverEnter | TriggerKind::HoverExit)
        };
        let hovers_each_element = triggers.iter().any(is_scene_hover);
        let mut plan = Self { scene: Some(scene), triggers, hovers_each_element, ..Self::default() };

        let Some(changes) = plan.add_steps(scene, losses) else {
            losses.add(format!("all events and actions, since they make more than {EXPORTED_ACTIONS} changes"));
            return Self { scene: Some(scene), ..Self::default() };
        };
        let mut explorer = Explorer::new(scene, &plan.triggers);
        for (element, changes) in changes {
            let label = LabelPlan::new(scene, element, changes, &mut explorer, &mut plan.planes, losses);
            plan.labels.extend(label.map(|label| (Target::element(element), label)));
        }
        plan
    }

    /// Returns how the labels can change, or `None` if the graph would be too large.
    fn add_steps(&mut self, scene: &'a Scene, losses: &mut Losses) -> Option<BTreeMap<NodeId, LabelChanges>> {
        let mut labels = BTreeMap::new();
        for (element, template) in &scene.text_templates {
            labels.insert(*element, LabelChanges { own_template: Some(template.clone()), ..LabelChanges::default() });
        }

        let mut budget = EXPORTED_ACTIONS;
        for trigger in self.triggers.clone() {
            for step in steps_of(trigger) {
                self.has_reset |= step.action == Action::ResetScene;
                for element in elements_of_step(scene, trigger, step) {
                    let target = element.and_then(|element| Target::of_step(scene, step, element));
                    budget = budget.checked_sub(1 + self.add_step(scene, step, target, &mut labels, losses))?;
                }
            }
        }
        Some(labels)
    }

    /// Returns how many nodes the step reaches besides its target.
    fn add_step(
        &mut self,
        scene: &Scene,
        step: &ActionStep,
        target: Option<Target>,
        labels: &mut BTreeMap<NodeId, LabelChanges>,
        losses: &mut Losses,
    ) -> usize {
        if let Some(Target { element, part: Some(_) }) = target {
            self.with_changed_parts.insert(element);
        }

        match (&step.action, target) {
            (Action::EnableVisibility | Action::ToggleVisibility, Some(_)) | (Action::EnableAll, _) => {
                return self.add_visibility(step, Target::reached(scene, step, target, true));
            }
            (Action::DisableVisibility, Some(_)) | (Action::DisableAll, _) => {
                return self.add_visibility(step, Target::reached(scene, step, target, false));
            }
            (Action::SetPosition(_) | Action::SetRotation(_) | Action::SetScale(_), Some(target)) => {
                self.moved.insert(target.element);
            }
            (Action::SetOpacity(_), Some(target)) => drop(self.translucent.insert(target)),
            (Action::SetText(text), Some(target)) => labels.entry(target.element).or_default().add_text(text),
            (&Action::SetColor(color), Some(target)) => match scene[target.element].kind {
                NodeKind::Label => labels.entry(target.element).or_default().add_background(color),
                NodeKind::Light => {}
                _ => *self.colored.entry(target).or_default() |= color[3] < u8::MAX,
            },
            (Action::SetVariant(name), Some(target)) => {
                return self.add_variant(scene, target, name.as_deref(), losses);
            }
            (Action::PlayAnimation(playback), Some(Target { element, .. })) => {
                self.clips.entry(element).or_default().extend(playback.clip.indices_in(scene.clips_of(element)));
            }
            _ => {}
        }
        0
    }

    fn add_visibility(&mut self, step: &ActionStep, reached: Vec<Target>) -> usize {
        if step.duration > 0.0 {
            self.faded.extend(&reached);
        }
        reached.len()
    }

    fn add_variant(&mut self, scene: &Scene, scope: Target, name: Option<&str>, losses: &mut Losses) -> usize {
        let Some(model) = scene.model_of(scope.element) else { return 0 };
        let has_inner_variants = model.models.iter().any(|inner| !inner.all_variants().is_empty());
        losses.add_if(has_inner_variants, "setVariant on the models inside a model");

        let variant = name.and_then(|name| model.find_variant(name));
        let mut count = 0;
        for part in model.node_ids() {
            let node = &model[part];
            let target = Target { part: Some(part), ..scope };
            let has_variants =
                |mesh: MeshId| model[mesh].primitives.iter().any(|primitive| !primitive.variants.is_empty());
            if !node.mesh.is_some_and(has_variants) || !scope.covers(scene, target) {
                continue;
            }
            if !node.weights().is_empty() {
                losses.add("setVariant on meshes with morph targets");
                continue;
            }

            let variants = self.variants.entry(target).or_insert_with(|| vec![node.flags().variant]);
            if !variants.contains(&variant) {
                variants.push(variant);
            }
            count += 1;
        }
        count
    }

    /// Whether a graph is written. Hidden nodes then take no clicks, and no clip plays by itself.
    pub(crate) fn has_graph(&self) -> bool {
        self.scene.is_some()
    }

    pub(crate) fn moves(&self, element: NodeId) -> bool {
        self.moved.contains(&element)
    }

    /// Whether the target, or anything above it, is shown or hidden over time.
    pub(crate) fn fades(&self, target: Target) -> bool {
        self.scene.is_some_and(|scene| target.self_and_ancestors(scene).any(|scope| self.faded.contains(&scope)))
    }

    /// Whether an action changes the parts, clips or materials of an element's model.
    pub(crate) fn changes_inside(&self, element: NodeId) -> bool {
        let Some(scene) = self.scene else { return false };
        let whole = Target::element(element);
        self.with_changed_parts.contains(&element)
            || self.clips.contains_key(&element)
            || self.colored.contains_key(&whole)
            || self.variants.keys().any(|target| target.element == element)
            || whole.self_and_ancestors(scene).any(|target| self.translucent.contains(&target))
    }

    /// `None` if the graph leaves the materials of a node's mesh alone. `target` stands for the node.
    pub(crate) fn material_needs(
        &self,
        target: Target,
        model: &Scene,
        node: NodeId,
        losses: &mut Losses,
    ) -> Option<MaterialNeeds> {
        let lineage: Vec<Target> = target.self_and_ancestors(self.scene?).collect();
        let in_element = lineage.iter().filter(|scope| scope.element == target.element);
        let color_has_alpha = in_element.filter_map(|scope| self.colored.get(scope).copied()).reduce(|a, b| a || b);
        let is_faded = self.fades(target);

        // Blending for the sake of a fade would spoil the sorting of a solid model for good. It does a plane no harm.
        let is_plane = target.part.is_none();
        let blends = (is_faded && is_plane)
            || color_has_alpha == Some(true)
            || lineage.iter().any(|scope| self.translucent.contains(scope));

        let primitives = &model[model[node].mesh?].primitives;
        let blended = primitives.iter().filter(|primitive| model[primitive.material].alpha == AlphaMode::Blend).count();
        if is_faded && !blends && blended < primitives.len() {
            losses.add("the fading of opaque models, which appear at its start and vanish at its end");
        }
        (blends || color_has_alpha.is_some() || (is_faded && blended > 0)).then_some(MaterialNeeds { blends })
    }
}

/// A step is written once for each of these. `None` is for a step that applies to no element.
fn elements_of_step(scene: &Scene, trigger: &Trigger, step: &ActionStep) -> Vec<Option<NodeId>> {
    let can_be_subject = |&element: &NodeId| match trigger.kind {
        TriggerKind::Finish => scene[element].media().is_some() || !scene.clips_of(element).is_empty(),
        TriggerKind::HoverEnter | TriggerKind::HoverExit => {
            scene[element].mesh.is_some() || scene[element].model.is_some()
        }
        _ => true,
    };
    let needs_subject = step.target.is_none() && step.action.has_target();
    let is_per_element = needs_subject || trigger.kind != TriggerKind::Click;

    if trigger.owner.is_none() && trigger.kind.has_subject() && is_per_element {
        scene.node_ids().filter(can_be_subject).map(|subject| step.target.or(Some(subject))).collect()
    } else {
        vec![step.target.or(trigger.owner)]
    }
}

fn has_counterpart(kind: TriggerKind) -> bool {
    matches!(
        kind,
        TriggerKind::Load
            | TriggerKind::Click
            | TriggerKind::HoverEnter
            | TriggerKind::HoverExit
            | TriggerKind::ProximityEnter(_)
            | TriggerKind::ProximityExit(_)
            | TriggerKind::Timer(_)
            | TriggerKind::Change(_)
            | TriggerKind::Finish
    )
}

/// An OXF's trigger has one list of steps.
pub(super) fn steps_of(trigger: &Trigger) -> impl Iterator<Item = &ActionStep> {
    trigger.lists.iter().flat_map(|list| list.steps.iter())
}

/// Each element that faces the viewer, and whether it stays upright.
pub(super) fn billboards(scene: &Scene) -> impl Iterator<Item = (NodeId, bool)> {
    scene.node_ids().filter_map(|node| match scene[node].flags().constraint? {
        Constraint::FaceViewer { upright } => Some((node, upright)),
        _ => None,
    })
}
