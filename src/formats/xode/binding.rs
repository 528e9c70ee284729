//! Attaches a rig to a scene of any format, and binds its bodies to the scene's nodes.

use std::collections::{HashMap, HashSet};

use super::{Rig, read_rig};
use crate::{
    formats::report::Report,
    scene::{Code, Diagnostic, NodeId, Scene, SourceLocation, physics::Physics, quoted},
    source::{Fetcher, Source, XodeDialect, threads::contained},
};

/// Gives a scene the rig of the `physics` load option, if there is one, and returns the warnings.
pub(in crate::formats) fn attach_chosen(scene: &mut Scene, fetcher: &Fetcher) -> Result<Vec<Diagnostic>, Diagnostic> {
    let Some(path) = &fetcher.options.physics else { return Ok(Vec::new()) };
    attach(scene, &fetcher.open_option(path)?, None, fetcher)
}

/// Gives a scene the rig in an XODE file, in place of any that it has, and returns the warnings.
///
/// The load options override `dialect`. On an error the scene is left as it was.
pub(in crate::formats) fn attach(
    scene: &mut Scene,
    source: &Source,
    dialect: Option<XodeDialect>,
    fetcher: &Fetcher,
) -> Result<Vec<Diagnostic>, Diagnostic> {
    let rig = contained(|| read_rig(source, fetcher.options.xode_dialect.or(dialect)));
    let Rig { mut physics, diagnostics, .. } =
        rig.map_err(|bug| SourceLocation::file(&source.name).error(Code::Internal, bug))??;
    fetcher.references.add_scene(source);

    let report = Report::default();
    report.extend(diagnostics);
    bind(&mut physics, scene, &report);

    scene.gravity = scene.gravity.or(physics.gravity);
    scene.physics = Some(physics);
    Ok(report.finish(&source.name))
}

/// Body number N moves the node with the id `body:N`, else the node whose id or name is the body's name.
fn bind(physics: &mut Physics, scene: &Scene, report: &Report) {
    let nodes = nodes_by_id_or_name(scene);
    let mut bound = HashSet::new();

    for (index, body) in physics.bodies.iter_mut().enumerate() {
        let node = nodes.get(format!("body:{index}").as_str()).or(nodes.get(body.name.as_str()));
        let warning =
            |code, cause: String| body.location.clone().warning(code, format!("the body moves nothing: {cause}"));
        match node {
            Some(&node) if bound.insert(node) => body.node = Some(node),
            Some(&node) => report.add(Code::NoEffect, || {
                warning(Code::NoEffect, format!("an earlier body moves {}", quoted(scene[node].display_name())))
            }),
            None if body.name.is_empty() => {}
            None => report.add(Code::UnknownElement, || warning(Code::UnknownElement, scene.no_such_node(&body.name))),
        }
    }

    for geom in physics.geoms.iter_mut().filter(|geom| geom.body.is_none()) {
        geom.node = nodes.get(geom.name.as_str()).copied();
    }
}

/// [`Scene::find`] as a table: ids win over names, and earlier nodes over later ones.
fn nodes_by_id_or_name(scene: &Scene) -> HashMap<&str, NodeId> {
    let mut nodes = HashMap::new();
    for node in scene.node_ids() {
        nodes.entry(scene[node].id.as_str()).or_insert(node);
    }
    for node in scene.node_ids() {
        nodes.entry(scene[node].name.as_str()).or_insert(node);
    }
    nodes.remove("");
    nodes
}
