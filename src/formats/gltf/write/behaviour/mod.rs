//! Writes an OXF's events and actions as a `KHR_interactivity` graph.
//!
//! A [`Plan`] says what the actions can change. The writer follows it, and notes in [`Written`] where everything went.
//! The graph is then compiled from the two.

mod actions;
mod appearance;
mod builder;
mod events;
mod expression;
mod labels;
mod motion;
mod ordering;
mod plan;
mod playback;
mod states;
mod target;
#[cfg(test)]
mod tests;
mod visibility;

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    ops::Range,
};

use builder::{Flow, GraphBuilder, Operand, Timing, Variable};
use glam::Vec4;
use labels::LabelState;
pub(super) use plan::Plan;
use playback::{Animator, MediaState};
use serde_json::{Map, Value, json};
use states::Explorer;
pub(super) use target::Target;
use visibility::{Alternatives, Visibility};

use super::glb::GlbBuilder;
use crate::{
    formats::losses::Losses,
    scene::{NodeId, Scene},
};

const EXTENSION: &str = "KHR_interactivity";

/// The glTF indices of what a graph may refer to.
#[derive(Default)]
pub(super) struct Written {
    pub(super) nodes: HashMap<Target, usize>,
    /// The child that holds what an element shows, where hovering that must differ from hovering its children.
    pub(super) contents: HashMap<NodeId, usize>,
    /// The nodes of a label's planes, or of a mesh's variants.
    pub(super) alternatives: HashMap<Target, Range<usize>>,
    pub(super) surfaces: Vec<Surface>,
    pub(super) lights: HashMap<NodeId, usize>,
    /// The audio source of each element.
    pub(super) sources: HashMap<NodeId, usize>,
    /// By the element, and the index of the clip in its model.
    pub(super) clips: HashMap<(NodeId, usize), WrittenClip>,
}

/// A mesh with materials of its own, which the graph changes.
pub(super) struct Surface {
    pub(super) target: Target,
    /// As authored, with that of its ancestors.
    pub(super) opacity: f32,
    pub(super) materials: Vec<SurfaceMaterial>,
}

pub(super) struct SurfaceMaterial {
    pub(super) index: usize,
    /// The base colour, without any node's opacity.
    pub(super) color: Vec4,
}

pub(super) struct WrittenClip {
    pub(super) index: usize,
    /// The time of its last keyframe.
    pub(super) end: f32,
    pub(super) rest_pose: Vec<RestValue>,
}

/// The authored value of a property that a clip changes.
pub(super) struct RestValue {
    pub(super) pointer: String,
    pub(super) numbers: Vec<f32>,
    pub(super) is_boolean: bool,
}

/// A variable that properties are computed from, and that can be interpolated.
#[derive(Clone, Copy)]
struct Track {
    value: Variable,
    is_changing: Variable,
    /// Sets those properties.
    apply: Flow,
}

/// The maps hold the state that the graph has for each thing that changes.
struct Compiler<'a> {
    scene: &'a Scene,
    plan: &'a Plan<'a>,
    written: &'a Written,
    graph: &'a GraphBuilder,
    glb: &'a mut GlbBuilder,
    losses: &'a mut Losses,
    explorer: Explorer<'a>,

    /// The scene's own, in their order. The next two maps go by positions in this list.
    variables: Vec<Variable>,
    previous_values: HashMap<usize, Variable>,
    change_events: BTreeMap<usize, usize>,
    /// The number that stands for each string.
    strings: HashMap<String, usize>,

    visibilities: HashMap<Target, Visibility>,
    alternatives: HashMap<Target, Alternatives>,
    labels: HashMap<Target, LabelState>,
    fades: BTreeMap<Target, Track>,
    opacities: BTreeMap<Target, Track>,
    /// One for each material of each of an element's meshes.
    colors: HashMap<NodeId, Vec<(Target, Track)>>,
    angles: HashMap<Target, Track>,
    animators: BTreeMap<NodeId, Animator>,
    media: HashMap<NodeId, MediaState>,
    finish_events: BTreeMap<NodeId, usize>,

    /// The `event/onTick` node. A graph that needs none has none, so that a player can idle.
    tick: Option<Operand>,
    /// What each tick does before it looks for events.
    updates: Vec<Flow>,
    /// The indices of the variables whose tracks are among those updates.
    ticked_tracks: HashSet<usize>,

    /// What `resetScene` runs, and how often it has.
    reset: Flow,
    resets: Option<Variable>,
    /// The parts of a reset, in their order.
    cancellations: Vec<Flow>,
    resettable: Vec<Variable>,
    restores: Vec<Flow>,
    authored: BTreeMap<String, Operand>,
}

/// Adds the scene's behaviour to the file's graph, which is made if there is none.
pub(super) fn write(plan: &Plan, written: &Written, glb: &mut GlbBuilder, losses: &mut Losses) {
    let Some(scene) = plan.scene else { return };
    let mut extension = glb.take_root_extension(EXTENSION).unwrap_or_else(|| json!({ "graphs": [{}], "graph": 0 }));
    let index = extension["graph"].as_f64().unwrap_or(0.0) as usize;

    if let Some(entry) = extension.pointer_mut(&format!("/graphs/{index}")) {
        let existing = if let Value::Object(members) = entry.take() { members } else { Map::new() };
        let graph = GraphBuilder::extending(existing);
        Compiler::new(scene, plan, written, &graph, glb, losses).compile();
        *entry = graph.finish();
    }
    glb.add_root_extension(EXTENSION, extension);
}

impl<'a> Compiler<'a> {
    fn new(
        scene: &'a Scene,
        plan: &'a Plan<'a>,
        written: &'a Written,
        graph: &'a GraphBuilder,
        glb: &'a mut GlbBuilder,
        losses: &'a mut Losses,
    ) -> Self {
        Self {
            scene,
            plan,
            written,
            graph,
            glb,
            losses,
            explorer: Explorer::new(scene, &plan.triggers),
            variables: Vec::new(),
            previous_values: HashMap::new(),
            change_events: BTreeMap::new(),
            strings: HashMap::new(),
            visibilities: HashMap::new(),
            alternatives: HashMap::new(),
            labels: HashMap::new(),
            fades: BTreeMap::new(),
            opacities: BTreeMap::new(),
            colors: HashMap::new(),
            angles: HashMap::new(),
            animators: BTreeMap::new(),
            media: HashMap::new(),
            finish_events: BTreeMap::new(),
            tick: None,
            updates: Vec::new(),
            ticked_tracks: HashSet::new(),
            reset: None,
            resets: None,
            cancellations: Vec::new(),
            resettable: Vec::new(),
            restores: Vec::new(),
            authored: BTreeMap::new(),
        }
    }

    fn compile(mut self) {
        self.declare_variables();
        if self.plan.has_reset {
            self.reset = self.graph.reserve();
            self.resets = Some(self.graph.variable("resets", 0));
        }
        self.declare_change_events();
        self.declare_finish_events();
        self.declare_labels();
        self.declare_variants();
        self.declare_appearance();
        self.declare_animators();

        let load = self.connect_load();
        self.connect_clicks();
        self.connect_hovers();
        self.connect_changes();
        self.connect_finishes();
        let detectors = self.detectors();
        self.finish_reset(load);

        let flows = [std::mem::take(&mut self.updates), vec![self.turn_billboards()], detectors].concat();
        let each_tick = self.graph.sequence(flows);
        if each_tick.is_some() {
            self.graph.handle(self.tick_event(), each_tick);
        }
    }

    fn tick_event(&mut self) -> Operand {
        *self.tick.get_or_insert_with(|| self.graph.event("event/onTick", Value::Null))
    }

    /// In seconds. The first tick has none.
    fn tick_length(&mut self) -> Operand {
        let length = self.tick_event().socket("timeSinceLastTick");
        self.graph.select(self.graph.unary("math/isNaN", length), 0.0, length)
    }

    /// Declares a variable that a reset restores.
    fn state(&mut self, name: &str, initial: impl Into<Operand>) -> Variable {
        let variable = self.graph.variable(name, initial);
        self.resettable.push(variable);
        variable
    }

    fn restore_on_reset(&mut self, pointer: &str, authored: Operand) {
        self.authored.insert(pointer.to_owned(), authored);
    }

    fn set_literal(&self, pointer: &str, value: Operand) -> Flow {
        self.graph.set(pointer, value.literal()?.0, value)
    }

    fn track(&mut self, name: &str, initial: Operand, apply: Flow) -> Track {
        self.restores.push(apply);
        Track {
            value: self.state(name, initial),
            is_changing: self.state(&format!("{name} is changing"), false),
            apply,
        }
    }

    /// Takes a track to a value, and then runs `done`, unless another change has come between.
    fn drive(&mut self, track: Track, to: Operand, timing: Timing, done: Flow) -> Flow {
        let graph = self.graph;
        let end = graph.sequence([graph.assign(track.is_changing, false), track.apply, done]);
        if timing.is_instant() {
            return graph.sequence([graph.assign(track.value, to), end]);
        }

        if self.ticked_tracks.insert(track.value.index) {
            self.updates.push(graph.branch(track.is_changing, track.apply, None));
        }
        let interpolate = graph.interpolate(track.value, to, timing, end);
        graph.sequence([graph.assign(track.is_changing, true), track.apply, interpolate])
    }
}
