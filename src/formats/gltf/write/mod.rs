//! Writes any scene as a GLB. The models that it uses go into the same file, and their instances share meshes.

mod animation;
mod audio;
mod behaviour;
mod glb;
mod host_model;
mod lights;
mod materials;
mod meshes;
mod nodes;
mod original;
mod pointers;
mod surfaces;

use std::collections::HashMap;

pub(crate) use animation::is_transform;
use behaviour::{Plan, Written};
use glam::{DVec3, Vec3};
use glb::GlbBuilder;
use host_model::HostModel;
use materials::MaterialKey;
use meshes::{GeometryKey, MeshKey};
pub(crate) use original::repacked;
use serde_json::{Value, json};

use crate::{
    formats::{losses::Losses, relight::Relighting, view_hints},
    scene::{ImageId, Material, MediaFile, NodeId, Scene},
};

/// The nodes of a scene that go into one GLB.
pub(crate) struct Selection<'a> {
    /// Parents come before their children.
    pub(crate) nodes: &'a [NodeId],
    /// The common ancestor, if an OXF element stands for it. The element then holds its name and visibility.
    pub(crate) root: Option<NodeId>,
    /// If false, the element holds the root's transform too.
    pub(crate) keeps_root_transform: bool,
    /// For the whole scene, of which these nodes may be a part.
    pub(crate) relighting: &'a Relighting,
}

impl<'a> Selection<'a> {
    fn without_root(nodes: &'a [NodeId], relighting: &'a Relighting) -> Self {
        Self { nodes, root: None, keeps_root_transform: true, relighting }
    }
}

pub(crate) struct Glb {
    pub(crate) bytes: Vec<u8>,
    /// For each of the file's animations, the index of the scene's clip that it came from.
    pub(crate) clips: Vec<usize>,
}

/// An id together with its scene, which tells apart the meshes, materials and images of different models.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct InScene<Id> {
    scene: *const Scene,
    id: Id,
}

impl<Id> InScene<Id> {
    fn new(scene: &Scene, id: Id) -> Self {
        Self { scene, id }
    }
}

/// The maps hold the glTF indices of what has been written. `None` is for what could not be.
struct Writer<'a> {
    glb: GlbBuilder,
    losses: &'a mut Losses,
    plan: &'a Plan<'a>,
    host: Option<&'a HostModel>,
    written: Written,
    meshes: HashMap<MeshKey, Option<usize>>,
    /// The primitives' JSON, without their materials.
    geometry: HashMap<GeometryKey, Vec<Value>>,
    materials: HashMap<MaterialKey, usize>,
    images: HashMap<InScene<ImageId>, Option<usize>>,
    /// Whether an image has any pixel that is not opaque.
    transparency: HashMap<InScene<ImageId>, bool>,
    audio: HashMap<*const MediaFile, Option<usize>>,
    /// Becomes [`Glb::clips`].
    clips: Vec<usize>,
    has_skin: bool,
}

/// Writes a whole scene. Returns `None` if it is too large for a GLB.
pub(crate) fn whole_scene(scene: &Scene, losses: &mut Losses) -> Option<Vec<u8>> {
    losses.add_if(scene.physics.is_some(), "physics");
    if let Some(original) = &scene.original {
        losses.add_if(scene.environment.map.is_some(), "the environment map");
        return repacked(original, losses);
    }

    let plan = Plan::new(scene, losses);
    let (host, glb) = HostModel::choose(scene, &plan, losses).unzip();
    let has_graph = plan.has_graph() || host.is_some();

    let ambient = scene.environment.ambient;
    let has_animated_model = scene.models.iter().any(|model| !model.clips.is_empty());
    list_lost_effects(scene, losses);
    if !plan.has_graph() {
        list_lost_behaviour(scene, losses);
    }
    losses.add_if(
        has_animated_model && !has_graph,
        "when the models' animations play; in a GLB they start by themselves",
    );
    losses.add_if(ambient != Vec3::ZERO && ambient != Vec3::ONE, "ambient light");
    losses.add_if(scene.shadows.enabled, "the settings of shadows");

    let nodes: Vec<NodeId> = scene.node_ids().collect();
    let relighting = Relighting::fit(scene);
    let writer = Writer::new(glb.unwrap_or_default(), &plan, host.as_ref(), losses);
    Some(writer.write(scene, &Selection::without_root(&nodes, &relighting))?.bytes)
}

/// Lists what is lost when a scene's nodes are written anew, and with no graph.
pub(crate) fn list_lost_behaviour(scene: &Scene, losses: &mut Losses) {
    let has_constraint = scene.nodes.iter().any(|node| node.flags().constraint.is_some());
    losses.add_if(has_constraint, "billboards, infinite distance, and cameras that follow a target");
    losses.add_if(scene.graph.is_some(), "the behaviour graph");
}

/// Lists the scene's features that neither GLB nor OXF can hold.
pub(crate) fn list_lost_effects(scene: &Scene, losses: &mut Losses) {
    let environment = &scene.environment;
    let has_lod = scene.nodes.iter().any(|node| !node.flags().lod_levels.is_empty());
    let has_walking =
        environment.walker.is_some() || scene.nodes.iter().any(|node| node.flags().blocks_walking.is_some());
    let is_graded =
        |material: &Material| material.light_response.exposure != 1.0 || material.light_response.contrast != 1.0;

    losses.add_if(has_lod, "the coarser levels of detail");
    losses.add_if(has_walking, "the settings for walking");
    losses.add_if(scene.materials.iter().any(is_graded), "exposure and contrast");
    losses.add_if(environment.map.is_some(), "the environment map");
    losses.add_if(environment.sky.is_some() || environment.ground.is_some(), "the background");
    losses.add_if(environment.fog.is_some(), "fog");
    losses.add_if(!scene.emitters.is_empty(), "particles");
    losses.add_if(!scene.lens_flares.is_empty(), "lens flares");
    losses.add_if(scene.metadata.contains_key("coordinateSystem"), "the coordinate system");
}

/// Writes some of a scene's nodes. Returns `None` if they are too large for a GLB.
pub(crate) fn selection(scene: &Scene, selection: &Selection, losses: &mut Losses) -> Option<Glb> {
    Writer::new(GlbBuilder::default(), &Plan::default(), None, losses).write(scene, selection)
}

impl<'a> Writer<'a> {
    fn new(glb: GlbBuilder, plan: &'a Plan<'a>, host: Option<&'a HostModel>, losses: &'a mut Losses) -> Self {
        Self {
            glb,
            losses,
            plan,
            host,
            written: Written::default(),
            meshes: HashMap::new(),
            geometry: HashMap::new(),
            materials: HashMap::new(),
            images: HashMap::new(),
            transparency: HashMap::new(),
            audio: HashMap::new(),
            clips: Vec::new(),
            has_skin: false,
        }
    }

    fn write(mut self, scene: &Scene, selection: &Selection) -> Option<Glb> {
        let mut roots = self.write_instance(scene, selection, 1.0, None);
        behaviour::write(self.plan, &self.written, &mut self.glb, self.losses);
        if scene.origin() != DVec3::ZERO {
            // The shift stays in one node of its own, in double precision, so that reading the file can undo it again.
            roots = vec![self.glb.add("nodes", json!({ "translation": scene.origin().to_array(), "children": roots }))];
        } else if self.has_skin && roots.len() > 1 {
            // glTF demands that a skin's joints have a common root.
            roots = vec![self.glb.add("nodes", json!({ "children": roots }))];
        }

        let mut entry = json!({});
        let mut hints = view_hints::of_lighting(scene, selection.relighting.ambient);
        if selection.root.is_none() {
            entry["name"] = json!(scene.name);
            hints.extend(view_hints::of_scene(scene, true));
            // Otherwise the first camera would be taken for the active one.
            if scene.camera.is_none() && !self.glb.list_mut("cameras").is_empty() {
                hints.insert(view_hints::USE_CAMERA.into(), false.into());
            }
        }
        if !hints.is_empty() {
            entry["extras"] = json!({ view_hints::KEY: hints });
        }
        if !roots.is_empty() {
            entry["nodes"] = json!(roots);
        }
        if let Some(extensions) = self.host.and_then(|host| host.scene_extensions.clone()) {
            entry["extensions"] = extensions;
        }
        self.glb.add("scenes", entry);
        Some(Glb { bytes: self.glb.finish()?, clips: self.clips })
    }
}

/// An `f32` as the JSON number with the fewest digits, so that 0.1 stays 0.1. What is not finite becomes 0.
pub(super) fn number(value: f32) -> Value {
    shortest_f64(value).into()
}

pub(super) fn numbers(values: &[f32]) -> Value {
    values.iter().copied().map(number).collect()
}

/// The `f64` that prints as this `f32` does. Negative zero, and what is not finite, become 0.
pub(crate) fn shortest_f64(value: f32) -> f64 {
    if value == 0.0 || !value.is_finite() {
        return 0.0;
    }
    value.to_string().parse().unwrap_or(0.0)
}
