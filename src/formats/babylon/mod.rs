//! Babylon.js's `.babylon`. `docs/formats.md` gives the readings. Nothing in a file is ever executed.

mod actions;
mod animation;
mod cameras;
mod geometry;
mod keyframes;
mod lenient;
mod lights;
mod materials;
mod meshes;
mod nodes;
mod parametric;
mod particles;
mod physics;
mod property_paths;
mod skeletons;
mod sounds;
#[cfg(test)]
mod tests;
mod textures;

use std::collections::HashMap;

use glam::Vec3;
use lenient::{Index, Lenient, Space};

use super::{
    Context,
    json::{Document, Field},
    report::Report,
};
use crate::{
    scene::{AlphaMode, Code, Diagnostic, Environment, Fog, FogMode, Format, Scene, color::to_linear},
    source::{Fetcher, Source},
};

pub(super) fn recognises(root: Field) -> bool {
    const SIGNS: [&str; 9] = [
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
    !root.get("scene").exists() && SIGNS.iter().any(|key| root.get(key).exists())
}

struct Reader<'a> {
    root: Field<'a>,
    source: &'a Source,
    fetcher: &'a Fetcher,
    report: &'a Report,
    space: Space,
    scene: Scene,
    tree: nodes::Tree<'a>,
    palette: materials::Palette<'a>,
    pictures: HashMap<String, Option<crate::scene::ImageId>>,
    animated: animation::Animated<'a>,
}

pub(super) fn read(document: &Document, source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let root = document.root();
    let space = Space { mirrored: root.get("useRightHandedSystem").flag() != Some(true) };
    let mut reader = Reader {
        root,
        source,
        fetcher: context.fetcher,
        report: &document.report,
        space,
        scene: Scene { format: Format::Babylon, ..Scene::default() },
        tree: nodes::Tree::default(),
        palette: materials::Palette::new(root),
        pictures: HashMap::new(),
        animated: animation::Animated::default(),
    };
    let textures = root.get("materials").list().into_iter().flat_map(|material| {
        materials::TEXTURES.iter().flat_map(|(keys, _)| *keys).map(move |key| material.member(key))
    });
    let pictures =
        textures.filter(|texture| !texture.member("base64String").exists()).map(|texture| texture.member("name"));
    let meshes = root.get("meshes").list().into_iter().map(|mesh| mesh.member("delayLoadingFile"));
    context
        .fetcher
        .anticipate(source, meshes.chain(pictures).filter_map(Field::plain_str).filter(|name| !name.is_empty()));
    reader.nodes()?;
    reader.environment();
    reader.meshes()?;
    reader.cameras();
    reader.lights();
    reader.effects();
    let sounds = reader.sounds();
    reader.animations();
    reader.actions(&sounds);
    reader.physics();
    for key in ["spriteManagers", "postProcesses", "effectLayers", "layers"]
        .into_iter()
        .filter(|key| !root.get(key).list().is_empty())
    {
        root.get(key).warn(Code::Unsupported, format_args!("\"{key}\" is not supported, and is ignored"));
    }

    let mut scene = reader.scene;
    let is_see_through = scene.materials.iter().any(|material| material.alpha == AlphaMode::Blend)
        || scene.nodes.iter().any(|node| node.flags().mesh_opacity < 1.0);
    scene.environment.blends_in_srgb =
        is_see_through && scene.materials.iter().all(|material| material.transmission == 0.0);
    // The studio also stands in for an environment that is missing.
    let wants_light = root.get("environmentTexture").exists() || scene.nodes.iter().all(|node| node.light.is_none());
    scene.environment.studio = scene.environment.map.is_none() && wants_light;
    Ok(Scene { diagnostics: document.report.finish(&source.name), ..scene })
}

impl<'a> Reader<'a> {
    fn environment(&mut self) {
        let root = self.root;
        let color = |key: &str| {
            root.get(key).vector().unwrap_or(Vec3::new(0.2, 0.2, 0.3)).clamp(Vec3::ZERO, Vec3::ONE).map(to_linear)
        };
        let density = root.get("fogDensity").number().unwrap_or(0.1).abs();
        let law = match root.get("fogMode").number().map(|mode| mode as u8) {
            Some(1) => Some(FogMode::Exponential(density)),
            Some(2) => Some(FogMode::Squared(density)),
            Some(3) => Some(FogMode::Linear([
                root.get("fogStart").number().unwrap_or(0.0),
                root.get("fogEnd").number().unwrap_or(1000.0),
            ])),
            _ => None,
        };
        let texture = root.get("environmentTexture");
        let turn = root.get("environmentTextureRotationY").or(texture.member("rotationY")).number().unwrap_or(0.0);
        self.scene.environment = Environment {
            sky: Some(color("clearColor")),
            fog: law.map(|law| Fog { color: color("fogColor"), mode: law }),
            per_mesh_ambient: Some(root.get("ambientColor").vector().unwrap_or_default()),
            map: self.cube(texture),
            rotation: self.space.angles(Vec3::Y * turn).y,
            background_blur: (root.get("createDefaultSkybox").flag() == Some(true))
                .then(|| root.get("skyboxBlurLevel").number().unwrap_or(0.0).clamp(0.0, 1.0)),
            ..Environment::default()
        };
    }

    /// The entries of one of the file's lists, by their ids.
    fn index(&self, list: &str) -> Index<'a> {
        Index::new(self.root.get(list).list())
    }

    /// Warns of a feature, at the first place that uses it.
    fn once(&self, field: Field, code: Code, message: &'static str) {
        self.report.first(message, || field.place().warning(code, message));
    }

    /// Accounts for memory that `field` is about to fill.
    fn spend(&self, field: Field, bytes: usize) -> Option<()> {
        self.fetcher
            .spend(bytes)
            .map_err(|error| field.warn(Code::Limit, format_args!("{error}; this is left out")))
            .ok()
    }

    /// The first of the files that these fields name. Exporters write paths that held only on their own machine, so
    /// the bare name is tried too.
    fn follow(&self, names: &[Field]) -> Option<Source> {
        let written = || names.iter().filter_map(|field| Some((field, field.name()?)));
        let bare = written()
            .filter_map(|(field, name)| Some((field, name.rsplit_once(['/', '\\'])?.1.to_owned())))
            .filter(|_| !self.source.location.is_remote());
        let mut first_fault = None;
        for (field, name) in written().chain(bare) {
            match self.fetcher.follow(self.source, &name) {
                Ok(source) => return Some(source),
                Err(error) => _ = first_fault.get_or_insert((field, error)),
            }
        }
        first_fault.into_iter().for_each(|(field, error)| field.warn(Code::MissingAsset, error));
        None
    }
}
