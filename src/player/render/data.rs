//! A scene's assets in the form that Bevy draws and plays them.

use std::collections::HashMap;

use bevy::{light::EnvironmentMapLight, mesh::skinning::SkinnedMeshInverseBindposes, prelude::*};
use rayon::prelude::*;

use super::{
    GpuUploader, environment,
    material::SurfaceMaterial,
    meshes::{self, MeshPart},
    metering, probes,
    textures::Textures,
};
use crate::{
    player::{audio::Clips, picking::AlphaMasks, prepare::Role, video::VideoTexture},
    scene::{Diagnostic, ImageId, MaterialId, MeshId, NodeId, Scene, TextureSlot},
};

/// A mesh as a node uses it. Without a skin, its joint attributes are left out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct MeshUse {
    pub(super) mesh: MeshId,
    pub(super) has_skin: bool,
}

pub(in crate::player) struct RenderData {
    pub(super) meshes: HashMap<MeshUse, Vec<MeshPart>>,
    /// For each of the scene's materials, the template that [`material_cache`](super::material_cache) starts from.
    pub(in crate::player) materials: Vec<SurfaceMaterial>,
    pub(super) skins: Vec<Handle<SkinnedMeshInverseBindposes>>,
    /// The environment map, if it is the background.
    pub(super) skybox: Option<SurfaceMaterial>,
    /// What each reflection probe draws on.
    pub(super) probe_targets: Vec<Handle<Image>>,
    pub(super) environment_map: Option<EnvironmentMapLight>,
    /// A factor on all of the scene's lights.
    pub(super) exposure: f32,
    pub(in crate::player) videos: HashMap<NodeId, VideoTexture>,
    pub(in crate::player) clips: Clips,
    pub(in crate::player) warnings: Vec<Diagnostic>,
}

impl RenderData {
    pub(in crate::player) fn new(scene: &Scene, uploader: &GpuUploader, role: Role, alpha_masks: &AlphaMasks) -> Self {
        let is_model = role == Role::Model;
        let skybox = environment::skybox_material(scene).filter(|_| !is_model);
        let textures = || Textures::new(scene, skybox.as_ref(), uploader, alpha_masks);
        let environment_map = || if is_model { Ok(None) } else { environment::environment_map(scene, uploader) };
        let meshes = || convert_meshes(scene, uploader);
        let clips = || Clips::decode(scene, role);
        let ((mut textures, environment_map), (meshes, clips)) =
            rayon::join(|| rayon::join(textures, environment_map), || rayon::join(meshes, clips));

        let mut warnings = std::mem::take(&mut textures.warnings);
        let mut videos = HashMap::new();
        for video in open_videos(scene, uploader) {
            match video {
                Ok(Video { node, image, texture }) => {
                    textures.live.insert(image, texture.image.clone());
                    videos.insert(node, texture);
                }
                Err(warning) => warnings.push(warning),
            }
        }

        let mut probe_targets = Vec::new();
        for probe in &scene.probes {
            let target = uploader.add_image(probes::render_target(probe));
            textures.live.insert(probe.image, target.clone());
            probe_targets.push(target);
        }

        let mut convert = |material| SurfaceMaterial::new(material, &textures, &mut warnings);
        let mut materials: Vec<SurfaceMaterial> = scene.materials.iter().map(&mut convert).collect();
        blend_only_what_is_transparent(scene, &mut materials);
        let skybox = skybox.as_ref().map(convert);
        warnings.extend(environment_map.as_ref().err().cloned());
        Self {
            meshes,
            materials,
            skins: scene.skins.iter().map(|skin| uploader.add_skin(skin.joint_from_mesh.clone())).collect(),
            skybox,
            probe_targets,
            environment_map: environment_map.unwrap_or_default(),
            exposure: metering::exposure(scene),
            videos,
            clips,
            warnings,
        }
    }

    pub(in crate::player) fn material(&self, material: MaterialId) -> &SurfaceMaterial {
        &self.materials[material.0]
    }
}

/// Many exporters mark every material as blended. Drawn as opaque, such a one looks the same and needs no sorting.
fn blend_only_what_is_transparent(scene: &Scene, materials: &mut [SurfaceMaterial]) {
    let mut is_opaque: Vec<bool> = materials
        .iter()
        .zip(&scene.materials)
        .map(|(surface, material)| surface.is_blended_in_vain(material))
        .collect();

    for primitive in scene.meshes.iter().flat_map(|mesh| &mesh.primitives) {
        for material in primitive.variants.iter().map(|&(_, material)| material).chain([primitive.material]) {
            is_opaque[material.0] = is_opaque[material.0]
                && primitive.colors.iter().all(|color| color[3] >= 1.0)
                && primitive.point_colors.iter().all(|color| color[3] == u8::MAX);
        }
    }
    for (surface, is_opaque) in materials.iter_mut().zip(is_opaque) {
        surface.key.blended &= !is_opaque;
    }
}

/// Only the meshes that some node shows.
fn convert_meshes(scene: &Scene, uploader: &GpuUploader) -> HashMap<MeshUse, Vec<MeshPart>> {
    let mut uses = Vec::new();
    for node in &scene.nodes {
        uses.extend(node.mesh.map(|mesh| MeshUse { mesh, has_skin: node.skin().is_some() }));
        let levels = node.flags().lod_levels.iter().filter_map(|level| level.mesh);
        uses.extend(levels.map(|mesh| MeshUse { mesh, has_skin: false }));
    }
    uses.sort_unstable();
    uses.dedup();
    uses.into_par_iter().map(|usage| (usage, meshes::parts(scene, usage, uploader))).collect()
}

struct Video {
    node: NodeId,
    /// What stands for the video in the node's material.
    image: ImageId,
    texture: VideoTexture,
}

fn open_videos(scene: &Scene, uploader: &GpuUploader) -> Vec<Result<Video, Diagnostic>> {
    let open = |node: NodeId| {
        let file = &scene[node].media().filter(|media| media.file.video.is_some())?.file;
        let material = scene[scene[node].mesh?].primitives.first()?.material;
        let image = scene[material].texture(TextureSlot::Color)?.image;
        let texture = VideoTexture::new(file, uploader).map_err(|cause| file.failed(cause));
        Some(texture.map(|texture| Video { node, image, texture }))
    };
    (0..scene.nodes.len()).into_par_iter().map(NodeId).filter_map(open).collect()
}
