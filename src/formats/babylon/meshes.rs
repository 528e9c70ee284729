//! Meshes and their instances: which geometry and materials each node draws, and how.

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

use super::{
    Reader,
    geometry::{ATTRIBUTE_KEYS, Geometry, GeometrySource, read_sub_meshes},
    index::Index,
    lenient::Lenient,
    nodes::{FileNode, NodeClass},
    parametric::PARAMETRIC_LISTS,
    primitives::MeshKey,
};
use crate::{
    formats::json::Field,
    scene::{AlphaMode, Code, Diagnostic, EnvMapping, Mesh, MeshId, NodeId, NodeKind, TextureSlot, Topology},
};

/// The value of `sideOrientation` that reverses the usual winding.
const CLOCKWISE_SIDE_ORIENTATION: f32 = 0.0;
const DEBUG_DISPLAY_KEYS: [&str; 4] = ["showBoundingBox", "showSubMeshesBoundingBox", "renderOverlay", "renderOutline"];

/// What says how a mesh is drawn. Exporters write it for meshes that have no vertices and serve as groups, too.
const DRAWING_KEYS: &[&str] = &[
    "type",
    "isVisible",
    "visibility",
    "materialId",
    "materialUniqueId",
    "subMeshes",
    "sideOrientation",
    "overrideMaterialSideOrientation",
    "hasVertexAlpha",
    "useFlatShading",
    "receiveShadows",
    "applyFog",
    "isBlocker",
    "skeletonId",
    "skeletonUniqueId",
    "morphTargetManagerId",
    "thinInstances",
];

fn is_lines_mesh(mesh: Field) -> bool {
    mesh.get("type").plain_str() == Some("LinesMesh")
}

/// The file's geometries: first the shared ones, then those that meshes hold themselves.
struct GeometryLibrary<'a> {
    sources: Vec<GeometrySource<'a>>,
    shared: Index<'a>,
}

impl<'a> GeometryLibrary<'a> {
    fn new(root: Field<'a>) -> Self {
        let lists = root.get("geometries");
        let mut sources = Vec::new();
        for (key, shape) in PARAMETRIC_LISTS {
            sources.extend(lists.member(key).list().into_iter().map(|field| GeometrySource::Parametric(shape, field)));
        }
        sources.extend(lists.member("vertexData").list().into_iter().map(GeometrySource::Vertices));

        let shared = Index::new(sources.iter().map(|source| source.field()).collect());
        Self { sources, shared }
    }

    /// The index of a mesh's geometry in `sources`.
    fn find_or_add(&mut self, mesh: Field<'a>) -> Option<usize> {
        let is_delay_loaded = mesh.get("delayLoadingFile").name().is_some();
        let shared = self.shared.get(mesh.get("geometryUniqueId")).or(self.shared.get(mesh.get("geometryId")));
        if shared.is_some() && !is_delay_loaded {
            return shared;
        }

        if is_delay_loaded || mesh.first_of(&["positions", "vertices"]).exists() {
            self.sources.push(GeometrySource::Vertices(mesh));
            return Some(self.sources.len() - 1);
        }
        self.shared.resolve(mesh.get("geometryId"), "geometry")
    }
}

impl<'a> Reader<'a> {
    pub(super) fn read_meshes(&mut self) -> Result<(), Diagnostic> {
        let mut geometries = GeometryLibrary::new(self.root);
        let morph_managers = self.index("morphTargetManagers");
        let skeletons = self.index("skeletons");

        let mut keys: Vec<(NodeId, MeshKey)> = Vec::new();
        for (tree_index, mesh) in self.tree.nodes.clone().into_iter().enumerate() {
            if mesh.class == NodeClass::Mesh
                && let Some(geometry) = geometries.find_or_add(mesh.field)
            {
                let mut key = self.mesh_key(tree_index, geometry, &morph_managers);
                if is_lines_mesh(mesh.field) && self.materials.has_own_material(mesh.field) {
                    mesh.field.skip_members(&["color", "alpha"]);
                } else if is_lines_mesh(mesh.field) {
                    let has_vertex_colors = geometries.sources[geometry].field().get("colors").exists();
                    key.materials = vec![self.add_line_material(mesh.field, has_vertex_colors)];
                }
                keys.push((mesh.node, key));
            }
        }

        let mut mesh_ids: HashMap<&MeshKey, MeshId> = HashMap::new();
        for (key, mesh) in self.build_meshes(&geometries.sources, &keys, &morph_managers) {
            self.enable_blending_for_vertex_alpha(&mesh);
            mesh_ids.insert(key, self.scene.add_mesh(mesh));
        }

        let keys_by_node: HashMap<NodeId, &MeshKey> = keys.iter().map(|(node, key)| (*node, key)).collect();
        for file_node in self.tree.filter(NodeClass::is_mesh_or_instance) {
            let source = self.tree.source_of(file_node);
            let key = keys_by_node.get(&source.node);
            let Some((key, &mesh)) = key.and_then(|key| mesh_ids.get_key_value(key)) else {
                file_node.field.skip_members(DRAWING_KEYS);
                file_node.field.skip_members(&DEBUG_DISPLAY_KEYS);
                file_node.field.skip_members(ATTRIBUTE_KEYS);
                continue;
            };

            self.assign_mesh(file_node, source.field, mesh);
            if let Some(manager) = key.morph_manager {
                self.assign_morph_weights(file_node.node, mesh, morph_managers.fields[manager]);
            }
            // Skeletons that were imported from different files often share an id.
            let skeleton_id = source.field.get("skeletonId");
            let skeleton = skeletons.get(source.field.get("skeletonUniqueId"));
            if let Some(skeleton) = skeleton.or_else(|| skeletons.resolve(skeleton_id, "skeleton")) {
                self.add_skin(file_node.node, source.field, skeletons.fields[skeleton])?;
            }
        }
        Ok(())
    }

    fn mesh_key(&mut self, tree_index: usize, geometry: usize, morph_managers: &Index) -> MeshKey {
        let mesh = self.tree.nodes[tree_index];
        let field = mesh.field;
        let materials = self.mesh_materials(field);
        let side_orientation = field
            .first_of(&["overrideMaterialSideOrientation", "sideOrientation"])
            .or(materials.first_field.get("sideOrientation"));
        let reverses_winding = match side_orientation.number() {
            Some(orientation) => orientation == CLOCKWISE_SIDE_ORIENTATION,
            None => !self.space.is_left_handed,
        };

        MeshKey {
            geometry,
            sub_meshes: read_sub_meshes(field),
            topology: self.read_topology(field, materials.first_field),
            materials: materials.ids,
            reverses_winding,
            has_vertex_alpha: field.flag_or("hasVertexAlpha", false),
            is_flat_shaded: field.flag_or("useFlatShading", false),
            thin_instances_of: field.get("thinInstances").is_object().then_some(tree_index),
            morph_manager: morph_managers.get(field.get("morphTargetManagerId")),
            shear_bits: mesh.shear.map(|shear| shear.to_cols_array().map(f32::to_bits)),
        }
    }

    fn read_topology(&self, mesh: Field, material: Field) -> Topology {
        if is_lines_mesh(mesh) {
            return Topology::Lines;
        }
        let is_point_cloud = material.flag_or("pointsCloud", false);
        match material.get("fillMode").constant() {
            Some(4) => Topology::Lines,
            Some(2 | 3) => Topology::Points,
            _ if is_point_cloud => Topology::Points,
            Some(5..) => {
                let message = "strips, loops and fans are not supported, and are drawn as lists of triangles";
                self.warn_once(material.get("fillMode"), Code::Unsupported, message);
                Topology::Triangles
            }
            Some(0 | 1) | None => Topology::Triangles,
        }
    }

    /// Builds one mesh for each distinct key. The geometries are parsed in parallel.
    fn build_meshes<'k>(
        &self,
        sources: &[GeometrySource],
        keys: &'k [(NodeId, MeshKey)],
        morph_managers: &Index,
    ) -> Vec<(&'k MeshKey, Mesh)> {
        let mut keys_by_geometry: Vec<Vec<&MeshKey>> = vec![Vec::new(); sources.len()];
        let mut seen = HashSet::new();
        for (_, key) in keys {
            if seen.insert(key) {
                keys_by_geometry[key.geometry].push(key);
            }
        }

        sources
            .par_iter()
            .zip(keys_by_geometry)
            .filter(|(_, keys)| !keys.is_empty())
            .filter_map(|(&source, keys)| self.build_meshes_of_geometry(source, keys, morph_managers))
            .flatten()
            .collect()
    }

    fn build_meshes_of_geometry<'k>(
        &self,
        source: GeometrySource,
        keys: Vec<&'k MeshKey>,
        morph_managers: &Index,
    ) -> Option<Vec<(&'k MeshKey, Mesh)>> {
        let geometry: Option<Geometry> = self.read_geometry(source);

        if geometry.is_none() {
            source.field().skip_members(ATTRIBUTE_KEYS);
        }
        let geometry = geometry?;
        let bytes_each = geometry.vertices.positions.len() * 64 + geometry.vertices.index_count() * 4;
        self.reserve_memory(source.field(), bytes_each.saturating_mul(keys.len()))?;

        // `repeat_n` moves the geometry into its last user, so one that is used once is never copied.
        let copies = std::iter::repeat_n(geometry, keys.len());
        let mut meshes = Vec::new();
        for (key, geometry) in keys.into_iter().zip(copies) {
            let mut mesh = self.build_mesh(source.field(), geometry, key, morph_managers);
            if let Some(tree_index) = key.thin_instances_of {
                let thin_instances = self.tree.nodes[tree_index].field.get("thinInstances");
                mesh = self.merge_thin_instances(mesh, thin_instances, key.has_vertex_alpha);
            }
            meshes.push((key, mesh));
        }
        Some(meshes)
    }

    fn enable_blending_for_vertex_alpha(&mut self, mesh: &Mesh) {
        for primitive in &mesh.primitives {
            if primitive.colors.iter().any(|color| color[3] < 1.0) {
                self.scene[primitive.material].alpha = AlphaMode::Blend;
            }
        }
    }

    /// Gives a node its mesh and its drawing flags. `source` is the node's own field, or the mesh that it repeats.
    fn assign_mesh(&mut self, FileNode { field, node, .. }: FileNode<'a>, source: Field<'a>, mesh: MeshId) {
        let is_skybox = self.scene[mesh].primitives.iter().any(|primitive| {
            let reflection = self.scene[primitive.material].texture(TextureSlot::Reflection);
            reflection.is_some_and(|texture| texture.mapping == EnvMapping::Skybox)
        });
        let material_has_fog = self.mesh_materials(source).first_field.flag_or("fogEnabled", true);

        let node = &mut self.scene[node];
        node.kind = NodeKind::Mesh;
        node.mesh = Some(mesh);

        let flags = node.flags_mut();
        flags.mesh_visible = field.flag_or("isVisible", true);
        flags.mesh_opacity = source.number_or("visibility", 1.0).clamp(0.0, 1.0);
        flags.receives_shadow = source.flag_or("receiveShadows", false);
        flags.receives_fog = source.flag_or("applyFog", true) && material_has_fog;
        flags.occludes_flares = source.flag_or("isBlocker", false);
        flags.in_first_view &= !is_skybox;
        // Only what a shadow generator lists casts a shadow.
        flags.casts_shadow = false;

        if field.any_flag(&DEBUG_DISPLAY_KEYS) {
            self.warn_once(field, Code::Unsupported, "bounding boxes, overlays and outlines are not drawn");
        }
    }

    fn assign_morph_weights(&mut self, node: NodeId, mesh: MeshId, manager: Field<'a>) {
        let morph_count = self.scene[mesh].primitives.first().map_or(0, |primitive| primitive.morphs.len());
        let mut targets = manager.get("targets").list();
        targets.truncate(morph_count);

        self.scene[node].set_weights(targets.iter().map(|target| target.number_or("influence", 0.0)).collect());
        self.animation_targets.add_morph_targets(node, &targets);
    }
}
