//! The slow work between a [`Scene`] and its entities, which is done off the main thread.

use std::sync::{Arc, LazyLock};

use bevy::prelude::*;
use rayon::{ThreadPool, prelude::*};

use super::picking::{AlphaMasks, PickShape};
#[cfg(feature = "plugin")]
use super::render::{GpuUploader, RenderData};
use crate::{
    scene::{Bounds, Diagnostic, Media, MeshId, Node, Scene},
    source::threads,
};

/// A scene that is ready to be spawned any number of times.
pub(crate) struct PreparedScene {
    pub(crate) scene: Arc<Scene>,
    /// For each primitive of each mesh.
    pub(super) shapes: Vec<Vec<Arc<PickShape>>>,
    pub(super) alpha_masks: AlphaMasks,
    /// For each of the scene's models.
    pub(super) models: Vec<Arc<PreparedScene>>,
    /// None in an app that does not draw.
    #[cfg(feature = "plugin")]
    pub(super) render: Option<RenderData>,
}

/// Whether a scene is played by itself, or shown by a node of another. A model's environment is not used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Scene,
    Model,
}

/// Prepares scenes on any thread. Their GPU assets wait in it until they are uploaded.
#[derive(Clone)]
pub(super) struct Preparer {
    #[cfg(feature = "plugin")]
    uploader: Option<GpuUploader>,
}

#[cfg_attr(not(feature = "plugin"), expect(unused_variables, reason = "without a renderer nothing is uploaded"))]
impl Preparer {
    pub(super) fn new(world: &World) -> Self {
        Self {
            #[cfg(feature = "plugin")]
            uploader: GpuUploader::for_world(world),
        }
    }

    pub(super) fn prepare(&self, scene: Arc<Scene>, role: Role) -> PreparedScene {
        let prepare_model = |model: &Arc<Scene>| Arc::new(self.prepare(model.clone(), Role::Model));
        let models = || scene.models.par_iter().map(prepare_model).collect();
        let shapes = || scene.meshes.par_iter().map(PickShape::of_mesh).collect();
        let geometry = || rayon::join(models, shapes);
        let alpha_masks = AlphaMasks::new(&scene);

        #[cfg(not(feature = "plugin"))]
        let (models, shapes) = geometry();
        #[cfg(feature = "plugin")]
        let (render, (models, shapes)) = rayon::join(
            || self.uploader.as_ref().map(|uploader| RenderData::new(&scene, uploader, role, &alpha_masks)),
            geometry,
        );

        PreparedScene {
            scene,
            shapes,
            alpha_masks,
            models,
            #[cfg(feature = "plugin")]
            render,
        }
    }

    /// Prepares a scene that only holds the mesh, and uploads it at once. It is for a label or an image that changes.
    pub(super) fn prepare_mesh(world: &mut World, mut scene: Scene, mesh: MeshId) -> PreparedScene {
        scene.add_node(Node { mesh: Some(mesh), ..default() });
        let preparer = Self::new(world);

        // The shared threads may be busy with a large scene, and this has to be ready within the frame.
        let prepared = threads::in_pool(SMALL_JOBS.as_ref(), || preparer.prepare(Arc::new(scene), Role::Model));
        preparer.upload_all(world);
        prepared
    }

    pub(super) fn has_uploads(&self) -> bool {
        #[cfg(feature = "plugin")]
        if let Some(uploader) = &self.uploader {
            return !uploader.is_empty();
        }
        false
    }

    /// Uploads a frame's share of what is waiting.
    pub(super) fn upload_some(&self, world: &mut World) {
        #[cfg(feature = "plugin")]
        if let Some(uploader) = &self.uploader {
            uploader.upload_some(world);
        }
    }

    pub(super) fn upload_all(&self, world: &mut World) {
        #[cfg(feature = "plugin")]
        if let Some(uploader) = &self.uploader {
            uploader.upload_all(world);
        }
    }
}

static SMALL_JOBS: LazyLock<Option<ThreadPool>> = LazyLock::new(|| threads::pool("small", 0));

impl Role {
    /// A node's sound or video, if it plays in this role. Of a model's, only glTF's audio emitters do.
    pub(super) fn media_of(self, node: &Node) -> Option<&Media> {
        node.media().filter(|_| self == Self::Scene || node.flags().emitter.is_some())
    }
}

impl PreparedScene {
    /// The problems that preparing found, beyond the scene's own diagnostics.
    pub(super) fn warnings(&self) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        #[cfg(feature = "plugin")]
        if let Some(render) = &self.render {
            warnings.extend_from_slice(&render.warnings);
        }
        for model in &self.models {
            warnings.extend(model.warnings());
        }
        warnings
    }

    /// The mesh's bounding box in its own space, neither skinned nor morphed.
    pub(super) fn mesh_bounds(&self, mesh: MeshId) -> Option<Bounds> {
        self.shapes[mesh.0].iter().filter_map(|shape| shape.bounds).reduce(Bounds::union)
    }
}
