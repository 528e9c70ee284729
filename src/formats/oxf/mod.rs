//! OXF, and OXB, which is the same document as BSON. `docs/authoring.md` gives the readings and the extensions.

mod assets;
pub(crate) mod document;
mod elements;
mod interaction;
mod label;
mod light;
mod lints;
mod physics;
pub(crate) mod schema;
mod values;
pub(crate) mod write;

use std::collections::HashMap;

use assets::Assets;
use glam::Vec3;
pub(super) use physics::attach_chosen;

use super::{
    Context,
    json::{Document, Field},
};
use crate::{
    scene::{Code, Diagnostic, Environment, Format, NodeId, Scene, Shadows, quoted},
    source::Source,
};

pub(super) fn read(
    document: &Document,
    format: Format,
    source: &Source,
    context: &Context,
) -> Result<Scene, Diagnostic> {
    let root = document.root();
    let (version, top) = (root.get("version"), root.get("scene"));
    let is_bare = root.members().all(|(key, _)| ROOT_FIELDS.contains(&key));
    if !(top.is_object() || version.exists() && is_bare && !top.exists()) {
        let message =
            format!("the document has no \"scene\" object, so it is not a scene that can be read ({})", super::KNOWN);
        return Err(top.error(Code::UnknownFormat, message));
    }
    root.only(ROOT_FIELDS);
    if let Some(number) =
        root.require("version", "1.0 is assumed").text().filter(|number| number.split('.').next() != Some("1"))
    {
        version.warn(Code::Version, format_args!("version {} is not known, and is read as 1.0", quoted(&number)));
    }
    top.only(&["name", "oid", "environment", "shadows", "elements", "assets", "interaction", "data"]);

    let scene = Scene { format, name: top.get("name").text().unwrap_or_default(), ..Scene::default() };
    let mut reader = Reader { scene, oids: HashMap::new(), elements: HashMap::new(), shared: Default::default() };
    if top.exists() {
        reader.claim(top.require("oid", "the scene's events cannot name it"));
    }
    let mut assets = Assets::list(top.get("assets"), &mut reader);
    assets.load_used(top, source, context, &document.report);
    reader.elements(top.get("elements"), None, 1, &mut assets)?;
    reader.environment(top.get("environment"), &mut assets);
    reader.shadows(top.get("shadows"));
    if top.get("data").is_object() && top.get("data").get("xode").exists() {
        physics::read(top.get("data").get("xode"), &mut reader.scene, source, context, &document.report);
    }
    if context.parents.len() == 1 {
        document.report.extend(attach_chosen(&mut reader.scene, context.fetcher)?);
    }
    reader.interaction(top.get("interaction"), top.get("oid").text());
    if context.fetcher.thorough {
        lints::audit(top);
    }
    Ok(Scene { diagnostics: document.report.finish(&source.name), ..reader.scene })
}

const ROOT_FIELDS: &[&str] = &["version", "date", "scene", "$schema", "_id"];

struct Reader<'a> {
    scene: Scene,
    /// Where each oid was first given.
    oids: HashMap<String, Field<'a>>,
    elements: HashMap<String, NodeId>,
    shared: elements::Shared,
}

impl<'a> Reader<'a> {
    /// Reads an `oid`, and warns if something else in the file already has it.
    fn claim(&mut self, oid: Field<'a>) -> Option<String> {
        let text = oid.text()?;
        if let Some(first) = self.oids.get(&text) {
            let place = first.place();
            let line = place.line.map(|line| format!(" on line {line}")).unwrap_or_default();
            let (oid_text, path) = (quoted(&text), place.path.unwrap_or_default());
            oid.warn(
                Code::DuplicateOid,
                format_args!(
                    "the oid {oid_text} is also given at {path}{line}; references go to the first of their kind"
                ),
            );
        } else {
            self.oids.insert(text.clone(), oid);
        }
        Some(text)
    }

    fn environment(&mut self, environment: Field<'a>, assets: &mut Assets<'a>) {
        environment.only(&["map", "ambientLight"]);
        let ambient = environment.get("ambientLight");
        ambient.only(&["color", "intensity"]);
        self.scene.environment = Environment {
            ambient: values::light_color(ambient.get("color")).unwrap_or(Vec3::ONE)
                * values::intensity(ambient.get("intensity")),
            map: assets.panorama(environment.get("map"), &mut self.scene),
            ..Environment::default()
        };
    }

    fn shadows(&mut self, shadows: Field<'a>) {
        shadows.only(&["enabled", "shadowPlane"]);
        let [enabled, plane] = ["enabled", "shadowPlane"].map(|key| shadows.get(key).bool().unwrap_or(false));
        if plane && !enabled {
            shadows
                .get("shadowPlane")
                .warn(Code::NoEffect, "the shadow plane shows nothing unless \"enabled\" is true");
        }
        self.scene.shadows = Shadows { enabled, plane };
    }
}
