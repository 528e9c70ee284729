//! `oxplay info`: a scene's tree, counts and bounds.

use glam::{Affine3A, DVec3, Vec3};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::args;
use crate::{
    formats,
    scene::{Counts, Diagnostic, NodeId, Scene, Severity},
    session::{
        Failure,
        options::CommonOptions,
        output::{self, BodyLine, Placement, tidy},
        progress::with_progress,
    },
    source::{Fetcher, Location},
};

pub(super) fn info(arguments: &args::Info, common: &CommonOptions) -> Result<(), Failure> {
    let fetcher = Fetcher::new(common.load.clone(), Default::default());
    let loaded = with_progress(&fetcher.progress, || formats::open(Location::from_user(&arguments.scene), &fetcher));
    if arguments.json
        && let Err(error) = &loaded
    {
        output::json(&json!({ "diagnostics": [error] }));
    }
    let scene = loaded?;

    output::diagnostics(scene.diagnostics());
    if arguments.json {
        print_json(&scene);
    } else {
        print_text(&scene);
    }
    Ok(())
}

/// The output of `--json`. Scripts depend on its fields.
#[derive(Serialize)]
struct SceneInfo<'a> {
    format: &'static str,
    name: &'a str,
    counts: Counts,
    bounds: Option<BoundingBox>,
    #[serde(serialize_with = "serialize_nodes")]
    nodes: &'a Scene,
    bodies: Vec<BodyLine<'a>>,
    variants: &'a [String],
    clips: Vec<&'a str>,
    models: Vec<ModelInfo<'a>>,
    diagnostics: Vec<&'a Diagnostic>,
    #[serde(skip_serializing_if = "Map::is_empty")]
    metadata: &'a Map<String, Value>,
}

#[derive(Serialize)]
struct BoundingBox {
    min: [f32; 3],
    max: [f32; 3],
}

#[derive(Serialize)]
struct NodeInfo<'a> {
    id: &'a str,
    name: &'a str,
    kind: &'static str,
    parent: Option<&'a str>,
    /// An index into `models`.
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<usize>,
    #[serde(flatten)]
    placement: Placement,
}

/// The names that events and actions can use in a model.
#[derive(Serialize)]
struct ModelInfo<'a> {
    name: &'a str,
    variants: Vec<&'a str>,
    parts: Vec<&'a str>,
    clips: Vec<&'a str>,
}

impl<'a> ModelInfo<'a> {
    fn of(model: &'a Scene) -> Self {
        let parts = model.nodes.iter().map(|node| node.display_name()).collect();
        Self { name: &model.name, variants: model.all_variants(), parts, clips: clip_names(model) }
    }
}

fn clip_names(scene: &Scene) -> Vec<&str> {
    scene.clips.iter().map(|clip| clip.name.as_str()).collect()
}

/// Makes each node's entry only as it is written.
fn serialize_nodes<S: Serializer>(scene: &&Scene, serializer: S) -> Result<S::Ok, S::Error> {
    let node_info = |(id, mut world_from_node): (NodeId, Affine3A)| {
        let node = &scene[id];
        if scene.origin() != DVec3::ZERO {
            world_from_node.translation = scene.authored_position(id, world_from_node).as_vec3a();
        }
        NodeInfo {
            id: &node.id,
            name: &node.name,
            kind: node.kind.name(),
            parent: node.parent.map(|parent| scene[parent].id.as_str()),
            model: node.model.map(|model| model.0),
            placement: world_from_node.into(),
        }
    };
    serializer.collect_seq(scene.node_ids().zip(scene.world_from_nodes(Affine3A::IDENTITY)).map(node_info))
}

fn print_json(scene: &Scene) {
    let bodies = scene.physics.iter().flat_map(|physics| &physics.bodies);

    output::json(&SceneInfo {
        format: scene.format(),
        name: &scene.name,
        counts: scene.counts(),
        bounds: scene
            .bounds()
            .map(|bounds| BoundingBox { min: tidy(in_file(scene, bounds.min)), max: tidy(in_file(scene, bounds.max)) }),
        nodes: scene,
        bodies: bodies.map(|body| BodyLine::new(body, body.pose.to_transform())).collect(),
        variants: &scene.variants,
        clips: clip_names(scene),
        models: scene.models.iter().map(|model| ModelInfo::of(model)).collect(),
        diagnostics: scene.diagnostics.iter().filter(|diagnostic| diagnostic.severity > Severity::Note).collect(),
        metadata: &scene.metadata,
    });
}

fn print_text(scene: &Scene) {
    output::line(format_args!("{} ({})", scene.name, scene.format()));
    for (key, value) in &scene.metadata {
        output::line(format_args!("{key}: {value}"));
    }
    print_tree(scene);
    print_names("variants", &Vec::from_iter(scene.variants()));
    print_names("clips", &clip_names(scene));
    for model in &scene.models {
        let ModelInfo { name, variants, parts, clips } = ModelInfo::of(model);
        // A single part is the whole model, which needs no name.
        if variants.is_empty() && clips.is_empty() && parts.len() < 2 {
            continue;
        }
        output::line(format_args!("model {name}"));
        print_names("  variants", &variants);
        print_names("  parts", &parts);
        print_names("  clips", &clips);
    }
    output::line(describe_counts(&scene.counts()));

    if let Some(bounds) = scene.bounds() {
        let size = format_vector(bounds.size(), " x ");
        let min = format_vector(in_file(scene, bounds.min), ", ");
        let max = format_vector(in_file(scene, bounds.max), ", ");
        output::line(format_args!("{size} m, from ({min}) to ({max})"));
    }
}

/// Prints nothing for an empty list. What has no name is shown by its index.
fn print_names(heading: &str, names: &[&str]) {
    let shown = |(index, name): (usize, &&str)| if name.is_empty() { index.to_string() } else { (*name).to_owned() };
    if !names.is_empty() {
        output::line(format_args!("{heading}: {}", Vec::from_iter(names.iter().enumerate().map(shown)).join(" | ")));
    }
}

/// A point in the file's own coordinates.
fn in_file(scene: &Scene, point: Vec3) -> Vec3 {
    (scene.origin() + point.as_dvec3()).as_vec3()
}

/// Nodes and triangles are always named, and the rest where there are any.
fn describe_counts(counts: &Counts) -> String {
    let phrase =
        |count, singular: &str, plural: &str| format!("{count} {}", if count == 1 { singular } else { plural });
    let mut phrases = vec![phrase(counts.nodes, "node", "nodes"), phrase(counts.triangles, "triangle", "triangles")];
    let mut add_if_any = |count, singular, plural| {
        if count > 0 {
            phrases.push(phrase(count, singular, plural));
        }
    };
    add_if_any(counts.points, "point", "points");
    add_if_any(counts.lights, "light", "lights");
    add_if_any(counts.cameras, "camera", "cameras");
    add_if_any(counts.animations, "animation", "animations");
    add_if_any(counts.bodies, "body", "bodies");
    add_if_any(counts.joints, "joint", "joints");
    phrases.join(", ")
}

/// The components to four significant digits.
fn format_vector(vector: Vec3, separator: &str) -> String {
    let round = |number: f32| format!("{number:.3e}").parse().unwrap_or(number);
    tidy(vector).map(|component| round(component).to_string()).join(separator)
}

/// The siblings that are still to be printed at one depth of the tree.
struct TreeLevel<'a> {
    nodes: &'a [NodeId],
    /// In bytes.
    indent: usize,
}

fn print_tree(scene: &Scene) {
    let hierarchy = scene.hierarchy();
    let mut lines = output::Lines::default();
    // Starts with the indent of the deepest level.
    let mut row = String::new();

    let mut levels = vec![TreeLevel { nodes: hierarchy.roots(), indent: 0 }];
    while let Some(TreeLevel { nodes, indent }) = levels.pop() {
        let [node, later_siblings @ ..] = nodes else { continue };
        let (branch, trunk) = if later_siblings.is_empty() { ("└─ ", "   ") } else { ("├─ ", "│  ") };
        row.truncate(indent);
        row.push_str(branch);
        describe_node(scene, *node, &mut row);
        lines.print(&row);

        row.truncate(indent);
        row.push_str(trunk);
        levels.push(TreeLevel { nodes: later_siblings, indent });
        levels.push(TreeLevel { nodes: hierarchy.children(*node), indent: row.len() });
    }
}

/// Appends a node's name, and its facts in brackets.
fn describe_node(scene: &Scene, id: NodeId, row: &mut String) {
    let node = &scene[id];
    row.push_str(node.display_name());
    row.push_str(" [");
    row.push_str(node.kind.name());
    if !node.visible {
        row.push_str(", hidden");
    }
    if node.placeholder {
        row.push_str(", not loaded");
    }
    if let Some(media) = node.media() {
        row.push_str(&format!(", {:.1} s", media.file.duration));
    }
    for (index, clip) in scene.clips_of(id).iter().enumerate() {
        row.push_str(if index == 0 { ", animations: " } else { " | " });
        row.push_str(&clip.name);
    }
    row.push(']');
}
