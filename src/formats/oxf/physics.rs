//! `scene.data.xode`, which gives an OXF scene its rig.

use bson::Document;

use super::{
    assets::{embedded, only_besides_embedded},
    values,
};
use crate::{
    formats::{Context, json::Field, report::Report, xode},
    scene::{Code, Scene},
    source::{Fetcher, LoadOptions, Source, XodeDialect},
};

pub(super) const DIALECTS: &[(&str, XodeDialect)] =
    &[("standard", XodeDialect::Standard), ("pyode", XodeDialect::Pyode)];

/// The field `data.xode`, if the scene has it. `data` is free-form, so it need not be an object.
pub(super) fn rig_field(scene: Field<'_>) -> Option<Field<'_>> {
    let data = scene.get("data");
    let rig = if data.is_object() { data.get("xode") } else { return None };
    rig.exists().then_some(rig)
}

/// Reads the rig and binds it to the elements. A rig that cannot be used costs a warning.
pub(super) fn read(field: Field, scene: &mut Scene, source: &Source, context: &Context, report: &Report) {
    only_besides_embedded(field, &["uri", "xml", "gravity", "dialect"]);
    let dialect = field.get("dialect").choice("dialect", DIALECTS, "the rig's content decides");
    scene.gravity = values::vector(field.get("gravity"), 0.0);

    let is_replaced = context.fetcher.options.physics.is_some() && context.is_root();
    if is_replaced || !field.is_object() {
        field.skip();
        return;
    }

    let Some((content_field, rig)) = open(field, source, context.fetcher) else { return };
    context.fetcher.keep(&rig);
    match xode::attach(scene, &rig, dialect, context.fetcher) {
        Ok(warnings) => report.extend(warnings),
        Err(error) => {
            content_field.warn(Code::BadAsset, format_args!("nothing is simulated, because of {}", error.cause()));
        }
    }
}

/// Records the load options that change how a rig moves in a document's `scene.data.xode`, if it has that.
pub(crate) fn record_options(document: &mut Document, options: &LoadOptions) {
    let data = document.get_document_mut("scene").and_then(|scene| scene.get_document_mut("data"));
    let Ok(rig) = data.and_then(|data| data.get_document_mut("xode")) else { return };

    if let Some((name, _)) = DIALECTS.iter().find(|(_, dialect)| options.xode_dialect == Some(*dialect)) {
        rig.insert("dialect", *name);
    }
    if let Some(gravity) = options.gravity.filter(|gravity| gravity.is_finite()) {
        rig.insert("gravity", values::vector_document(gravity));
    }
}

/// The rig's XODE and the field that it came from: `xml`, else embedded bytes, else `uri`.
fn open<'a>(field: Field<'a>, scene: &Source, fetcher: &Fetcher) -> Option<(Field<'a>, Source)> {
    let inside_scene = |name: String, bytes| Source { name, location: scene.location.clone(), bytes };
    let xml = field.get("xml");
    let uri = field.get("uri");
    let reference = uri.str();

    if let Some(text) = xml.str() {
        if reference.is_some() {
            uri.warn(Code::NoEffect, "\"xml\" is given too, and is used instead");
        }
        let name = format!("{} (inline XODE)", scene.name);
        return Some((xml, inside_scene(name, text.trim_start().to_owned().into())));
    }
    if let Some(file) = embedded(field) {
        let name = format!("the rig (embedded in {})", scene.name);
        return Some((file.field, inside_scene(name, file.content.bytes())));
    }

    let Some(reference) = reference else {
        field.warn(Code::MissingField, "there is no \"uri\" or \"xml\", so nothing is simulated");
        return None;
    };
    let rig = fetcher.follow(scene, reference).inspect_err(|error| uri.warn(Code::MissingAsset, error)).ok()?;
    Some((uri, rig))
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
