//! `oxplay info`: a scene's tree, counts and bounds.

use glam::Affine3A;
use serde::Serialize;

use crate::scene::{Counts, Diagnostic, NodeId, Scene, Severity};
use crate::session::output::{self, BodyLine, Placement, tidy};

#[derive(Serialize)]
struct Info<'a> {
    format: &'static str,
    name: &'a str,
    counts: Counts,
    bounds: Option<Corners>,
    nodes: Vec<NodeInfo<'a>>,
    bodies: Vec<BodyLine<'a>>,
    diagnostics: Vec<&'a Diagnostic>,
    #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
    metadata: &'a serde_json::Map<String, serde_json::Value>,
}

#[derive(Serialize)]
struct Corners {
    min: [f32; 3],
    max: [f32; 3],
}

#[derive(Serialize)]
struct NodeInfo<'a> {
    id: &'a str,
    name: &'a str,
    kind: &'static str,
    parent: Option<&'a str>,
    #[serde(flatten)]
    placement: Placement,
}

pub(super) fn print_json(scene: &Scene) {
    let bodies = scene.physics.iter().flat_map(|physics| &physics.bodies).map(|body| BodyLine::new(body, body.pose));
    let nodes =
        scene.nodes.iter().zip(scene.world_from_nodes(Affine3A::IDENTITY)).map(|(node, world_from_node)| NodeInfo {
            id: &node.id,
            name: &node.name,
            kind: node.kind.name(),
            parent: node.parent.map(|parent| scene[parent].id.as_str()),
            placement: world_from_node.into(),
        });
    output::json(&Info {
        format: scene.format,
        name: &scene.name,
        counts: scene.counts(),
        bounds: scene.bounds().map(|bounds| Corners { min: tidy(bounds.min), max: tidy(bounds.max) }),
        nodes: nodes.collect(),
        bodies: bodies.collect(),
        metadata: &scene.metadata,
        diagnostics: scene.diagnostics.iter().filter(|diagnostic| diagnostic.severity > Severity::Note).collect(),
    });
}

pub(super) fn print_text(scene: &Scene) {
    output::line(format_args!("{} ({})", scene.name, scene.format));
    scene.metadata.iter().for_each(|(key, value)| output::line(format_args!("{key}: {value}")));
    print_tree(scene);
    let Counts { nodes, triangles, points, lights, cameras, animations, bodies, joints, .. } = scene.counts();
    let counts = [
        (nodes, "node", "nodes"),
        (triangles, "triangle", "triangles"),
        (points, "point", "points"),
        (lights, "light", "lights"),
        (cameras, "camera", "cameras"),
        (animations, "animation", "animations"),
        (bodies, "body", "bodies"),
        (joints, "joint", "joints"),
    ];
    let shown = counts.iter().enumerate().filter(|(index, (count, ..))| *count > 0 || *index < 2);
    let words: Vec<String> =
        shown.map(|(_, (count, one, many))| format!("{count} {}", if *count == 1 { one } else { many })).collect();
    output::line(words.join(", "));
    if let Some(bounds) = scene.bounds() {
        let short = |number: f32| format!("{number:.3e}").parse::<f32>().unwrap_or(number).to_string();
        let [min, max, size] = [bounds.min, bounds.max, bounds.size()].map(|corner| tidy(corner).map(short));
        output::line(format_args!("{} m, from ({}) to ({})", size.join(" x "), min.join(", "), max.join(", ")));
    }
}

fn print_tree(scene: &Scene) {
    // The last list holds the nodes at the top.
    let mut children = vec![Vec::new(); scene.nodes.len() + 1];
    for node in scene.node_ids() {
        children[scene[node].parent.map_or(scene.nodes.len(), |parent| parent.0)].push(node);
    }
    let level = |nodes: &[NodeId], indent: &str| -> Vec<(NodeId, String, bool)> {
        nodes.iter().rev().enumerate().map(|(from_end, &node)| (node, indent.to_owned(), from_end == 0)).collect()
    };
    let mut waiting = level(&children[scene.nodes.len()], "");
    while let Some((id, indent, is_last)) = waiting.pop() {
        let node = &scene[id];
        let mut facts = vec![node.kind.name().to_owned()];
        facts.extend((!node.visible).then(|| "hidden".to_owned()));
        facts.extend(node.placeholder.then(|| "not loaded".to_owned()));
        facts.extend(node.media.as_ref().map(|media| format!("{:.1} s", media.file.duration)));
        let clips: Vec<&str> = scene.clips_of(id).iter().map(|clip| clip.name.as_str()).collect();
        facts.extend((!clips.is_empty()).then(|| format!("animations: {}", clips.join(" | "))));
        output::line(format_args!(
            "{indent}{} {} [{}]",
            if is_last { "└─" } else { "├─" },
            node.display_name(),
            facts.join(", ")
        ));
        waiting.extend(level(&children[id.0], &format!("{indent}{}  ", if is_last { ' ' } else { '│' })));
    }
}
