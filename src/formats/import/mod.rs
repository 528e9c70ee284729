//! What the readers of mesh formats share: OBJ, STL, PLY, FBX, 3MF and USD.

mod chunked_text;
mod coordinates;
#[cfg(test)]
mod corpus_tests;
mod files;
mod materials;
pub(super) mod scanner;
mod timeline;
mod triangulate;
mod weld;
#[cfg(test)]
mod window_tests;

use std::{collections::HashMap, fmt::Display};

pub(super) use chunked_text::{ChunkedText, LOOK_AHEAD};
pub(super) use coordinates::{Convention, local_origin};
use glam::{DAffine3, DVec3};
pub(super) use materials::{Channel, FLIP_V, linear_color, srgb_bytes};
pub(super) use timeline::{Timeline, linear_channel};
pub(super) use triangulate::{Triangulator, push_triangle};
pub(super) use weld::{Indexed, NO_INDEX, TriangleMesh, split_by_material};

use super::{report::Report, shear};
use crate::{
    scene::{
        Code, Diagnostic, Environment, ImageId, MaterialId, Mesh, Node, NodeId, NodeKind, NodeTransform, Primitive,
        Scene, Severity, SourceLocation, unit_quat,
    },
    source::{Fetcher, Source},
};

/// The scene that a model file is being read into, with the file's diagnostics.
pub(super) struct Importer<'a> {
    pub(super) source: &'a Source,
    pub(super) fetcher: &'a Fetcher,
    pub(super) report: Report,
    pub(super) scene: Scene,
    /// By the name of the file that refers to the image, and the reference. `None` has had its warning.
    images: HashMap<(String, String), Option<ImageId>>,
    image_traits: HashMap<ImageId, materials::ImageTraits>,
    /// Images that hold metallic and roughness, by the images that they were packed from.
    packed_images: HashMap<[(ImageId, Channel); 2], Option<ImageId>>,
    plain_materials: HashMap<materials::PlainMaterial, MaterialId>,
    /// How many files have been searched for in vain.
    failed_searches: usize,
}

impl<'a> Importer<'a> {
    pub(super) fn new(source: &'a Source, fetcher: &'a Fetcher) -> Self {
        let scene = Scene { environment: Environment::of_model(), ..Scene::default() };
        Self {
            source,
            fetcher,
            report: Report::default(),
            scene,
            images: HashMap::new(),
            image_traits: HashMap::new(),
            packed_images: HashMap::new(),
            plain_materials: HashMap::new(),
            failed_searches: 0,
        }
    }

    /// The file as a whole.
    pub(super) fn file(&self) -> SourceLocation {
        SourceLocation::file(&self.source.name)
    }

    pub(super) fn warn(&self, location: SourceLocation, code: Code, message: impl Display) {
        self.report.add(code, || location.warning(code, message));
    }

    pub(super) fn note(&self, location: SourceLocation, code: Code, message: impl Display) {
        self.report.add(code, || location.diagnostic(Severity::Note, code, message));
    }

    /// Charges the scene's budget for memory that is about to be filled.
    pub(super) fn spend(&self, bytes: usize) -> Result<(), Diagnostic> {
        self.fetcher.spend(bytes).map_err(|error| self.file().error(Code::Limit, error))
    }

    /// Adds a node, whose id is its number.
    pub(super) fn add_node(&mut self, node: Node) -> NodeId {
        let id = self.scene.nodes.len().to_string();
        self.scene.add_node(Node { id: id.into(), ..node })
    }

    /// Adds a node that a matrix places. A sheared matrix takes two nodes, of which the inner one is returned.
    pub(super) fn add_node_at(&mut self, parent_from_node: DAffine3, mut node: Node) -> NodeId {
        let mut outer = parent_from_node;
        let split = shear::split(outer.matrix3);
        if let Some((unsheared, _)) = split {
            outer.matrix3 = unsheared;
        }

        let transform = self.finite_transform(NodeTransform::from_matrix(outer.as_affine3a()));
        if transform.position.as_dvec3().distance(outer.translation) < 1e6 {
            self.scene.recentering.exact_positions.insert(NodeId(self.scene.nodes.len()), outer.translation);
        }

        node.transform = transform;
        if let Some((_, rotation)) = split {
            node.parent = Some(self.add_node(Node { parent: node.parent, transform, ..Node::default() }));
            node.transform = self.finite_transform(NodeTransform { rotation, ..NodeTransform::default() });
        }
        self.add_node(node)
    }

    /// The transform with a unit rotation, or with a warning the identity if it is not finite.
    pub(super) fn finite_transform(&self, transform: NodeTransform) -> NodeTransform {
        let NodeTransform { position, rotation, scale } = transform;
        match unit_quat(rotation.to_array()) {
            Some(rotation) if position.is_finite() && scale.is_finite() => NodeTransform { position, rotation, scale },
            _ => {
                self.warn(self.file(), Code::BadTransform, "a transform is not finite, and is ignored");
                NodeTransform::default()
            }
        }
    }

    /// Adds a node with a mesh of its own, whose vertices are relative to `origin`.
    pub(super) fn add_mesh_node(&mut self, name: &str, primitives: Vec<Primitive>, origin: DVec3) -> NodeId {
        let mesh = Some(self.scene.add_mesh(Mesh { primitives }));
        let node = Node { name: name.into(), kind: NodeKind::Mesh, mesh, ..Node::default() };
        self.add_node_at(DAffine3::from_translation(origin), node)
    }

    /// The primitive, with new normals if its own would light it from the wrong side.
    pub(super) fn with_sound_normals(&self, primitive: Primitive) -> Primitive {
        if !primitive.normals_contradict_faces() {
            return primitive;
        }
        self.note(self.file(), Code::BadNormals, "a mesh's normals contradict its faces, and are generated anew");
        primitive.with_creased_normals()
    }

    /// Warns if a triangulator has met a polygon that was beyond it.
    pub(super) fn check_triangulation(&self, triangulator: &Triangulator) {
        if triangulator.gave_up {
            self.warn(self.file(), Code::Limit, triangulate::GAVE_UP);
        }
    }

    pub(super) fn finish(mut self) -> Scene {
        self.scene.diagnostics = self.report.finish(&self.source.name);
        self.scene
    }

    /// As [`Importer::finish`], for a format that holds nothing but geometry. With none, the first warning is the
    /// error.
    pub(super) fn finish_with_geometry(self) -> Result<Scene, Diagnostic> {
        let file = self.file();
        let scene = self.finish();
        if scene.meshes.iter().flat_map(|mesh| &mesh.primitives).any(|primitive| primitive.index_count() > 0) {
            return Ok(scene);
        }

        let is_cause = |found: &&Diagnostic| found.severity > Severity::Note && found.kind() != Code::MissingAsset;
        Err(match scene.diagnostics.iter().find(is_cause) {
            Some(cause) => {
                let message = format!("the file has no geometry that can be used: {}", cause.message);
                cause.location.clone().error(cause.kind(), message)
            }
            None => file.error(Code::MissingElement, "the file has no geometry"),
        })
    }
}

/// A number in single precision, or 0 if it is not finite there.
#[inline]
pub(super) fn finite(number: f64) -> f32 {
    let single = number as f32;
    if single.is_finite() { single } else { 0.0 }
}
