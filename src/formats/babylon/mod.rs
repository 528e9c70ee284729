//! Babylon.js's `.babylon` scene files. `docs/formats.md` lists what is supported. No code in a file is ever run.
//!
//! [`Reader`] holds the state, and each submodule adds the methods that read one part of the file.

mod actions;
mod animation;
mod cameras;
mod environment;
mod field_rules;
mod geometry;
mod index;
mod keyframes;
mod lenient;
mod lens_flares;
mod lights;
mod lod;
mod materials;
mod meshes;
mod nodes;
mod parametric;
mod particles;
mod pbr_material;
mod pbr_plugins;
mod physics;
mod primitives;
mod property_paths;
mod reflections;
mod skeletons;
mod sounds;
mod space;
mod standard_material;
#[cfg(test)]
mod tests;
mod textures;
mod thin_instances;
mod walking;

use std::collections::HashMap;

use animation::AnimationTargets;
use field_rules::FIELD_RULES;
use index::Index;
use lenient::Lenient;
use materials::{MaterialLibrary, TEXTURE_KEYS};
use nodes::NodeTree;
use space::Space;

use super::{
    Context,
    json::{Document, Field},
    report::Report,
};
use crate::{
    scene::{Code, Diagnostic, ImageId, Scene},
    source::{Fetcher, Source},
};

/// The format has no signature, so a file is recognised by having one of these.
const TELLING_KEYS: [&str; 9] = [
    "meshes",
    "cameras",
    "lights",
    "materials",
    "transformNodes",
    "particleSystems",
    "sounds",
    "autoClear",
    "clearColor",
];
const UNSUPPORTED_LISTS: [&str; 4] = ["spriteManagers", "postProcesses", "effectLayers", "layers"];

pub(super) fn recognises(root: Field) -> bool {
    !root.get("scene").exists() && TELLING_KEYS.iter().any(|key| root.get(key).exists())
}

struct Reader<'a> {
    root: Field<'a>,
    source: &'a Source,
    fetcher: &'a Fetcher,
    report: &'a Report,
    space: Space,
    scene: Scene,
    tree: NodeTree<'a>,
    materials: MaterialLibrary<'a>,
    /// `None` is an image that could not be loaded, and has had its warning.
    images: HashMap<textures::ImageKey, Option<ImageId>>,
    animation_targets: AnimationTargets<'a>,
}

pub(super) fn read(document: &Document, source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let root = document.root();
    let mut reader = Reader {
        root,
        source,
        fetcher: context.fetcher,
        report: &document.report,
        space: Space { is_left_handed: !root.flag_or("useRightHandedSystem", false) },
        scene: Scene::default(),
        tree: NodeTree::default(),
        materials: MaterialLibrary::new(root),
        images: HashMap::new(),
        animation_targets: AnimationTargets::default(),
    };

    reader.prefetch_files();
    reader.read_nodes()?;
    reader.read_environment();
    reader.read_meshes()?;
    reader.read_lods();
    reader.read_cameras();
    reader.read_lights();
    reader.read_particle_systems();
    reader.read_lens_flares();
    let sounds = reader.read_sounds();
    reader.read_animations();
    reader.read_actions(&sounds);
    reader.read_physics();
    reader.finish_environment();

    for key in UNSUPPORTED_LISTS {
        if !root.get(key).list().is_empty() {
            root.get(key).warn(Code::Unsupported, format_args!("\"{key}\" is not supported, and is ignored"));
        }
    }
    Ok(Scene { diagnostics: document.finish(&FIELD_RULES), ..reader.scene })
}

impl<'a> Reader<'a> {
    /// Starts to download a remote scene's meshes and textures in parallel.
    fn prefetch_files(&self) {
        let mut names = Vec::new();
        for mesh in self.root.get("meshes").list() {
            names.push(mesh.peek_member("delayLoadingFile"));
        }
        for material in self.root.get("materials").list() {
            for key in TEXTURE_KEYS.iter().flat_map(|(_, keys)| *keys) {
                let texture = material.peek_member(key);
                if !texture.peek_member("base64String").exists() {
                    names.push(texture.peek_member("name"));
                }
            }
        }

        let names = names.into_iter().filter_map(Field::plain_str).filter(|name| !name.is_empty());
        self.fetcher.anticipate(self.source, names);
    }

    /// Indexes one of the file's top-level lists.
    fn index(&self, key: &str) -> Index<'a> {
        Index::new(self.root.get(key).list())
    }

    /// Warns of a feature at the first field that uses it, and not again.
    fn warn_once(&self, field: Field, code: Code, message: &'static str) {
        self.report.first(message, || field.location().warning(code, message));
    }

    /// Counts the memory that `field` is about to fill against the scene's limit. Beyond it, warns and returns `None`.
    fn reserve_memory(&self, field: Field, bytes: usize) -> Option<()> {
        let result = self.fetcher.spend(bytes);
        result.map_err(|error| field.warn(Code::Limit, format_args!("{error}; this is left out"))).ok()
    }

    /// Opens the first of the files that these fields name, or warns of the first failure.
    ///
    /// Exporters write paths that held only on their own machine, so each bare file name is tried too.
    fn open_first(&self, fields: &[Field]) -> Option<Source> {
        let mut candidates: Vec<(Field, String)> =
            fields.iter().filter_map(|&field| Some((field, field.name()?))).collect();
        if !self.source.location.is_remote() {
            for (field, path) in candidates.clone() {
                if let Some((_, file_name)) = path.rsplit_once(['/', '\\']) {
                    candidates.push((field, file_name.to_owned()));
                }
            }
        }

        let mut first_failure = None;
        for (field, path) in candidates {
            match self.fetcher.follow(self.source, &path) {
                Ok(source) => return Some(source),
                Err(error) => first_failure = first_failure.or(Some((field, error))),
            }
        }
        if let Some((field, error)) = first_failure {
            field.warn(Code::MissingAsset, error);
        }
        None
    }
}
