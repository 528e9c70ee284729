//! A scene's assets in the form that Bevy draws and plays them.

use std::collections::HashMap;

use bevy::{light::EnvironmentMapLight, mesh::skinning::SkinnedMeshInverseBindposes, prelude::*};
use rayon::prelude::*;

use super::{Workshop, environment, lights, material::Finish, meshes, textures::Textures};
use crate::{
    player::media::{Clips, decode_clips, video::Screen},
    scene::{Diagnostic, ImageId, Material, MaterialId, MeshId, NodeId, Scene, TextureSlot},
};

pub(crate) struct Looks {
    /// What draws each mesh, with a skin or without.
    pub(super) pieces: HashMap<(MeshId, bool), Vec<meshes::Piece>>,
    /// For each of the scene's materials.
    pub(super) finishes: Vec<Finish>,
    pub(super) skins: Vec<Handle<SkinnedMeshInverseBindposes>>,
    /// The environment map, if it is the background.
    pub(super) backdrop: Option<Finish>,
    /// What each probe draws on.
    pub(super) probes: Vec<Handle<Image>>,
    pub(super) panorama: Option<EnvironmentMapLight>,
    /// A factor on all of the scene's lights.
    pub(super) exposure: f32,
    pub(crate) screens: HashMap<NodeId, Screen>,
    pub(crate) clips: Clips,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Looks {
    /// `is_top` is false for a scene that serves as a model, whose own environment and sound are not played.
    pub(crate) fn new(scene: &Scene, workshop: &Workshop, is_top: bool) -> Self {
        let mut used: Vec<(MeshId, bool)> =
            scene.nodes.iter().filter_map(|node| Some((node.mesh?, node.skin.is_some()))).collect();
        used.sort_unstable();
        used.dedup();
        let pieces = || {
            used.into_par_iter()
                .map(|(mesh, skinned)| ((mesh, skinned), meshes::pieces(scene, &scene[mesh], skinned, workshop)))
                .collect()
        };
        let panorama = || if is_top { environment::panorama(scene, workshop) } else { Ok(None) };
        let backdrop = environment::backdrop(scene).filter(|_| is_top);
        let clips = || if is_top { decode_clips(scene) } else { Clips::default() };
        let ((mut textures, panorama), (pieces, clips)) = rayon::join(
            || rayon::join(|| Textures::new(scene, backdrop.as_ref(), workshop), panorama),
            || rayon::join(pieces, clips),
        );

        let mut warnings = std::mem::take(&mut textures.warnings);
        let mut screens = HashMap::new();
        for (node, picture, screen) in screens_of(scene, workshop) {
            match screen {
                Ok(screen) => {
                    textures.videos.insert(picture, screen.image.clone());
                    screens.insert(node, screen);
                }
                Err(warning) => warnings.push(warning),
            }
        }
        let probes: Vec<_> =
            scene.probes.iter().map(|probe| workshop.server.add(super::probes::blank(probe))).collect();
        textures.videos.extend(scene.probes.iter().map(|probe| probe.image).zip(probes.iter().cloned()));
        let mut finish = |material: &Material| Finish::new(material, &textures, &mut warnings);
        Self {
            pieces,
            finishes: scene.materials.iter().map(&mut finish).collect(),
            backdrop: backdrop.as_ref().map(finish),
            probes,
            skins: scene.skins.iter().map(|skin| workshop.server.add(skin.joint_from_mesh.clone().into())).collect(),
            panorama: panorama.unwrap_or_else(|warning| {
                warnings.push(warning);
                None
            }),
            exposure: lights::exposure(scene),
            screens,
            clips,
            warnings,
        }
    }

    pub(super) fn finish(&self, material: MaterialId) -> &Finish {
        &self.finishes[material.0]
    }
}

/// A screen for each video, with the picture that stands for it in the node's material.
fn screens_of(scene: &Scene, workshop: &Workshop) -> Vec<(NodeId, ImageId, Result<Screen, Diagnostic>)> {
    let screen = |node: NodeId| {
        let file = &scene[node].media.as_ref().filter(|media| media.file.video.is_some())?.file;
        let picture = scene[scene[scene[node].mesh?].primitives.first()?.material].texture(TextureSlot::Color)?.image;
        Some((node, picture, Screen::new(file, &workshop.server).map_err(|cause| file.failed(cause))))
    };
    (0..scene.nodes.len()).into_par_iter().map(NodeId).filter_map(screen).collect()
}
