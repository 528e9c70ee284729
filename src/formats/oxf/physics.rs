//! `scene.data.xode`, and the binding of a rig's bodies to a scene's nodes.

use std::collections::{HashMap, HashSet};

use super::values;
use crate::{
    formats::{
        Context,
        json::Field,
        report::Report,
        xode::{self, Rig},
    },
    scene::{Code, Diagnostic, NodeId, Scene, SourceLocation, quoted},
    source::{Fetcher, LoadOptions, Location, Source, threads::contained},
};

/// Reads `scene.data.xode`, once the elements are there. A rig that cannot be used costs a warning.
pub(super) fn read(field: Field, scene: &mut Scene, source: &Source, context: &Context, report: &Report) {
    let embedded = super::assets::embedded(field);
    if embedded.is_none() {
        field.only(&["uri", "xml", "gravity"]);
    }
    scene.gravity = values::vector(field.get("gravity"), 0.0);
    let options = &context.fetcher.options;
    let is_replaced = options.physics.is_some() && context.parents.len() == 1;
    if is_replaced || !field.is_object() {
        return;
    }
    let (uri, xml) = (field.get("uri"), field.get("xml"));
    let (blamed, rig) = match (xml.str(), uri.str()) {
        (Some(text), address) => {
            if address.is_some() {
                uri.warn(Code::NoEffect, "\"xml\" is given too, and is used instead");
            }
            let (name, bytes) = (format!("{} (inline XODE)", source.name), text.trim_start().to_owned().into());
            (xml, Source { name, location: source.location.clone(), bytes })
        }
        (None, _) if let Some((field, bytes)) = embedded => (
            field,
            Source {
                name: format!("the rig (embedded in {})", source.name),
                location: source.location.clone(),
                bytes: bytes.clone(),
            },
        ),
        (None, Some(address)) => match context.fetcher.follow(source, address) {
            Ok(rig) => (uri, rig),
            Err(error) => return uri.warn(Code::MissingAsset, error),
        },
        (None, None) => {
            return field.warn(Code::MissingField, "there is no \"uri\" or \"xml\", so nothing is simulated");
        }
    };
    context.fetcher.keep(&rig);
    match attach(scene, &rig, options) {
        Ok(warnings) => report.extend(warnings),
        Err(error) => blamed.warn(Code::BadAsset, format_args!("nothing is simulated, because of {}", error.cause())),
    }
}

/// Gives a scene the rig that the user has chosen, if any, and returns the warnings.
pub(in crate::formats) fn attach_chosen(scene: &mut Scene, fetcher: &Fetcher) -> Result<Vec<Diagnostic>, Diagnostic> {
    let Some(path) = &fetcher.options.physics else { return Ok(Vec::new()) };
    attach(scene, &fetcher.open_option(path)?, &fetcher.options)
}

/// Gives a scene the rig in an XODE file, in place of any that it has, and returns the warnings.
///
/// Each body moves the node whose id or name is the body's name, unless a node has the id `body:N` for its
/// number. On an error the scene is left as it was.
fn attach(scene: &mut Scene, rig: &Source, options: &LoadOptions) -> Result<Vec<Diagnostic>, Diagnostic> {
    let read = contained(|| xode::read_rig(rig, options));
    let Rig { mut physics, diagnostics, .. } =
        read.map_err(|bug| SourceLocation::file(&rig.name).error(Code::Internal, bug))??;
    let report = Report::default();
    report.extend(diagnostics);

    // Later entries win, which gives the order of `Scene::find`.
    let nodes = || scene.nodes.iter().enumerate().rev().map(|(index, node)| (node, NodeId(index)));
    let keys = nodes().map(|(node, id)| (&*node.name, id)).chain(nodes().map(|(node, id)| (&*node.id, id)));
    let known: HashMap<&str, NodeId> = keys.filter(|(key, _)| !key.is_empty()).collect();
    let mut moved = HashSet::new();
    for (number, body) in physics.bodies.iter_mut().enumerate() {
        let numbered = known.get(format!("body:{number}").as_str());
        if numbered.is_none() && body.name.is_empty() {
            continue;
        }
        let warning =
            |code, cause: String| body.location.clone().warning(code, format!("the body moves nothing: {cause}"));
        match numbered.or(known.get(body.name.as_str())) {
            Some(&node) if moved.insert(node) => body.node = Some(node),
            Some(&node) => report.add(Code::NoEffect, || {
                warning(Code::NoEffect, format!("an earlier body moves {}", quoted(scene[node].display_name())))
            }),
            None => report.add(Code::UnknownElement, || warning(Code::UnknownElement, scene.no_such_node(&body.name))),
        }
    }
    for geom in physics.geoms.iter_mut().filter(|geom| geom.body.is_none()) {
        geom.node = known.get(geom.name.as_str()).copied();
    }
    scene.gravity = scene.gravity.or(physics.gravity);
    scene.physics = Some(physics);
    Ok(report.finish(&rig.name))
}

#[cfg(test)]
mod tests {
    use glam::Vec3;
    use serde_json::{Value, json};

    use super::*;
    use crate::testing::{self, codes};

    const RIG: &str = "<xode version='1.0r23'><world><space>
        <body name='Crate'/><body name='e2'/><body/>
        <body name='Barel'/><geom name='Barrel'><sphere radius='1'/></geom>
    </space></world></xode>";

    fn document(xode: Value) -> String {
        let element = |oid: &str, name: &str| json!({"oid": oid, "name": name, "type": "Group"});
        let mut outer = element("e1", "Barrel");
        outer["children"] = json!([element("e2", "Lid"), element("e3", "Crate")]);
        json!({"version": "1.0", "scene": {"oid": "s", "elements": [outer], "data": {"xode": xode}}}).to_string()
    }

    fn moved(scene: &Scene) -> Vec<Option<&str>> {
        let bodies = &scene.physics.as_ref().unwrap().bodies;
        bodies.iter().map(|body| body.node.map(|node| scene[node].display_name())).collect()
    }

    #[test]
    fn bodies_bind_by_name_or_oid_and_a_stray_one_is_reported() {
        let scene = testing::read(document(json!({"xml": RIG, "gravity": {"y": -2}}))).unwrap();
        assert_eq!(moved(&scene), [Some("Crate"), Some("Lid"), None, None]);
        assert_eq!(scene.physics.as_ref().unwrap().geoms[0].node, scene.find("Barrel"));
        assert_eq!(scene.gravity, Some(Vec3::new(0.0, -2.0, 0.0)));
        let [warning] = scene.diagnostics() else { panic!("{:?}", scene.diagnostics) };
        assert!(warning.message.ends_with("did you mean \"Barrel\"?"), "{warning}");
        assert_eq!(warning.position(), Some((3, 9)));
    }

    #[test]
    fn a_broken_rig_costs_only_the_physics() {
        for (xode, code) in [
            (json!({"xml": "<xode><body><mass><adjust total='0'/></mass></body></xode>"}), "bad-asset"),
            (json!({"xml": "{}"}), "bad-asset"),
            (json!({"uri": "absent.xode"}), "missing-asset"),
            (json!({}), "missing-field"),
            (json!(3), "wrong-type"),
        ] {
            let scene = testing::read(document(xode)).unwrap();
            assert_eq!((codes(&scene), scene.nodes.len(), scene.physics.is_none()), (vec![code], 3, true));
        }
    }

    #[test]
    fn the_option_replaces_the_scenes_own_rig() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            std::fs::write(folder.path().join(name), text).unwrap();
            folder.path().join(name)
        };
        write("own.xode", RIG);
        let path = write("scene.oxf", &document(json!({"uri": "own.xode"})));
        let load = |physics| crate::load(&path, &LoadOptions { physics, ..LoadOptions::default() });
        assert_eq!(moved(&load(None).unwrap()).len(), 4);
        let replaced = load(Some(write("other.xode", "<xode><body name='Lid'/></xode>"))).unwrap();
        assert_eq!((moved(&replaced), codes(&replaced)), (vec![Some("Lid")], vec![]));
        assert_eq!(load(Some(path.clone())).unwrap_err().code, "unknown-format");
    }
}
