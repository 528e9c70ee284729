//! OXF, and OXB, which is the same document as BSON. `docs/authoring.md` gives the readings and the extensions.

mod actions;
mod assets;
mod coordinates;
pub(crate) mod document;
pub(crate) mod edit;
mod elements;
mod events;
mod interaction;
mod label;
mod light;
mod lints;
mod logic;
mod oids;
mod physics;
pub(crate) mod schema;
#[cfg(test)]
mod tests;
mod values;
mod visibility;
pub(crate) mod write;

use std::sync::Arc;

use assets::Assets;
use elements::SharedMeshes;
use glam::Vec3;
use light::LightCounts;
use oids::Oids;
pub(crate) use physics::record_options;

use super::{
    Context,
    json::{Document, Field, FieldRules},
    known_formats, view_hints, xode,
};
use crate::{
    behaviour::variables::Variables,
    scene::{Code, Diagnostic, Environment, Look, Scene, Shadows, ToneMapping, quoted},
    source::Source,
};

const ROOT_FIELDS: &[&str] = &["version", "date", "scene", "$schema", "_id"];
const SCENE_FIELDS: &[&str] = &["name", "oid", "environment", "shadows", "elements", "assets", "interaction", "data"];

const FIELD_RULES: FieldRules = FieldRules {
    harmless: &["/date", "/$schema", "/_id", "name", "events/oid"],
    // Editors write these on every element, whatever its type.
    defaults: &[("opacity", "1"), ("subtype", "\"\""), ("asset", "\"\""), ("params", "{}")],
};

/// A document is OXF if it has a `scene` object, or a version and nothing foreign, which is an empty scene.
pub(super) fn recognises(root: Field) -> bool {
    let scene = root.get("scene");
    let has_foreign_field = root.peek_members().any(|(key, _)| !ROOT_FIELDS.contains(&key));
    scene.is_object() || (root.get("version").exists() && !scene.exists() && !has_foreign_field)
}

/// The error for a JSON or BSON document that is of no known format.
pub(super) fn not_a_scene(document: &Document) -> Diagnostic {
    let known = known_formats();
    let message = format!("the document has no \"scene\" object, so it is not a scene that can be read ({known})");
    document.root().get("scene").error(Code::UnknownFormat, message)
}

pub(super) fn read_binary(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let document = Document::from_bson(&source.name, &context.content)?;
    if !recognises(document.root()) {
        return Err(not_a_scene(&document));
    }
    read(&document, source, context)
}

pub(super) fn read(document: &Document, source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let root = document.root();
    root.only(ROOT_FIELDS);
    check_version(root.require("version", "1.0 is assumed"));

    let scene = root.get("scene");
    scene.only(SCENE_FIELDS);
    let mut reader = Reader::new(document);
    reader.scene.name = scene.get("name").text().unwrap_or_default();
    if scene.exists() {
        reader.oids.register(scene.require("oid", "the scene's events cannot name it"));
    }

    // Labels show variables, so those come first.
    reader.scene.variables = Arc::new(logic::read_declarations(scene.get("interaction").get("variables")));

    let mut assets = Assets::list(scene.get("assets"), &mut reader);
    assets.load_used(scene, source, context, &document.report);
    reader.read_elements(scene.get("elements"), None, 1, &mut assets)?;
    reader.scene.camera = reader.scene.node_ids().find(|&node| reader.scene[node].camera().is_some());
    reader.read_environment(scene.get("environment"), &mut assets);
    reader.read_shadows(scene.get("shadows"));

    // Actions are checked against the rig, so it comes first.
    if let Some(rig) = physics::rig_field(scene) {
        physics::read(rig, &mut reader.scene, source, context, &document.report);
    }
    if context.is_root() {
        document.report.extend(xode::attach_chosen(&mut reader.scene, context.fetcher)?);
    }
    view_hints::apply_to_scene(scene.get("data"), &mut reader.scene);
    reader.scene.view_as_model.get_or_insert(false);
    let events = reader.read_interaction(scene.get("interaction"), scene.get("oid").text());

    // The lints look at fields that playing does not use, so the accounting comes first.
    skip_free_form_data(scene.get("data"));
    document.warn_unread(&FIELD_RULES);
    if context.fetcher.thorough {
        lints::run(scene, &reader.scene);
        visibility::lint_disable_all(&reader.scene, &events);
    }
    Ok(Scene { diagnostics: document.report.finish(&source.name), ..reader.scene })
}

/// A scene's `data` may hold anything. Only the rig in it is accounted for.
fn skip_free_form_data(data: Field) {
    if data.is_object() {
        for (_, member) in data.peek_members().filter(|(key, _)| *key != "xode") {
            member.skip();
        }
    }
}

fn check_version(version: Field) {
    if let Some(number) = version.text().filter(|number| number.split('.').next() != Some("1")) {
        version.warn(Code::Version, format_args!("version {} is not known, and is read as 1.0", quoted(&number)));
    }
}

struct Reader<'a> {
    scene: Scene,
    oids: Oids<'a>,
    meshes: SharedMeshes,
    lights: LightCounts,
    /// The variables with their starting values, once a label has needed them.
    initial_values: Option<Variables>,
}

impl<'a> Reader<'a> {
    fn new(document: &'a Document) -> Self {
        Self {
            scene: Scene::default(),
            oids: Oids::new(document),
            meshes: SharedMeshes::default(),
            lights: LightCounts::default(),
            initial_values: None,
        }
    }

    fn read_environment(&mut self, environment: Field<'a>, assets: &mut Assets<'a>) {
        environment.only(&["map", "ambientLight", "studio", "toneMapping", "exposure"]);
        let ambient = environment.get("ambientLight");
        ambient.only(&["color", "intensity"]);

        let color = values::light_color(ambient.get("color")).unwrap_or(Vec3::ONE);
        let studio = environment.get("studio").bool().unwrap_or(false);
        // The studio takes the place of the default ambient light, which would wash it out.
        let has_ambient = ambient.exists() || !studio;
        self.scene.environment = Environment {
            ambient: if has_ambient { color * values::intensity(ambient.get("intensity")) } else { Vec3::ZERO },
            map: assets.panorama(environment.get("map"), &mut self.scene),
            studio,
            has_fixed_exposure: true,
            look: read_look(environment),
            ..Environment::default()
        };
    }

    fn read_shadows(&mut self, shadows: Field<'a>) {
        shadows.only(&["enabled", "shadowPlane"]);
        let enabled = shadows.get("enabled").bool().unwrap_or(false);
        let plane = shadows.get("shadowPlane").bool().unwrap_or(false);
        if plane && !enabled {
            let message = "the shadow plane shows nothing unless \"enabled\" is true";
            shadows.get("shadowPlane").warn(Code::NoEffect, message);
        }
        self.scene.shadows = Shadows { enabled, plane };
    }
}

fn read_look(environment: Field) -> Look {
    let tone_mapping = environment.get("toneMapping").choice("tone mapping", ToneMapping::NAMES, "there is none");
    let exposure = environment.get("exposure").within(-Look::MAX_EXPOSURE..=Look::MAX_EXPOSURE);
    Look { tone_mapping: tone_mapping.unwrap_or_default(), exposure: exposure.unwrap_or(0.0), is_staged: false }
}
