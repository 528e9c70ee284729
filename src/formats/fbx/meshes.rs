//! Meshes, lines, and NURBS surfaces and curves.

use glam::Vec3;

use super::{Reader, allocator, deformers, explain, vec3};
use crate::{
    formats::import::{Indexed, TriangleMesh, Triangulator, finite, split_by_material},
    scene::{Code, Diagnostic, Material, MaterialId, Mesh, MeshId, NodeKind, Primitive, SmoothingGroup, Topology},
};

/// Into how many pieces each span of a NURBS surface or curve is divided.
const SPAN_SUBDIVISION: usize = 4;

/// A mesh's faces as triangles.
#[derive(Default)]
struct Triangles {
    /// Three for each triangle: the numbers of the faces' corners, by which ufbx indexes all attributes.
    corners: Vec<u32>,
    materials: Vec<MaterialId>,
    smoothing_groups: Vec<SmoothingGroup>,
}

impl Triangles {
    fn indexed<'a, T>(&self, values: &'a [T], indices: &[u32]) -> Indexed<'a, T> {
        let indices = self.corners.iter().map_while(|&corner| indices.get(corner as usize).copied());
        Indexed { values, indices: indices.collect() }
    }
}

impl Reader<'_> {
    pub(super) fn add_geometry(&mut self) -> Result<(), Diagnostic> {
        for node in &self.fbx.nodes {
            let Some(&id) = self.nodes.get(&node.element.element_id) else { continue };
            let Some(mesh) = self.geometry_of(node)? else { continue };
            self.importer.scene[id].mesh = Some(mesh);
            self.importer.scene[id].kind = NodeKind::Mesh;

            if let Some(fbx_mesh) = &node.mesh {
                self.attach_deformers(fbx_mesh, id)?;
            }
        }
        Ok(())
    }

    fn geometry_of(&mut self, node: &ufbx::Node) -> Result<Option<MeshId>, Diagnostic> {
        let Some(attribute) = node.mesh.as_ref().map(|mesh| &mesh.element).or(node.attrib.as_deref()) else {
            return Ok(None);
        };
        let uv_sets = node.mesh.as_ref().map_or(&[][..], |mesh| &mesh.uv_sets);
        let materials: Vec<MaterialId> =
            node.materials.iter().map(|material| self.material(material, uv_sets)).collect();
        let key = (attribute.element_id, materials);
        if let Some(&known) = self.meshes.get(&key) {
            return Ok(Some(known));
        }

        let primitives = self.convert_geometry(attribute, &key.1)?;
        if primitives.is_empty() {
            return Ok(None);
        }
        let mesh = self.importer.scene.add_mesh(Mesh { primitives });
        self.meshes.insert(key, mesh);
        Ok(Some(mesh))
    }

    fn convert_geometry(
        &mut self,
        attribute: &ufbx::Element,
        materials: &[MaterialId],
    ) -> Result<Vec<Primitive>, Diagnostic> {
        let temp_allocator = allocator(self.importer.source);
        let result_allocator = allocator(self.importer.source);
        let tessellated = match attribute.as_data() {
            ufbx::ElementData::Mesh(mesh) => return self.convert_mesh(mesh, materials),
            ufbx::ElementData::LineCurve(curve) => return self.convert_lines(curve),
            ufbx::ElementData::NurbsSurface(surface) => {
                let options = ufbx::TessellateSurfaceOpts {
                    temp_allocator,
                    result_allocator,
                    span_subdivision_u: SPAN_SUBDIVISION,
                    span_subdivision_v: SPAN_SUBDIVISION,
                    ..Default::default()
                };
                ufbx::tessellate_nurbs_surface(surface, options).map(|mesh| self.convert_mesh(&mesh, materials))
            }
            ufbx::ElementData::NurbsCurve(curve) => {
                let options =
                    ufbx::TessellateCurveOpts { temp_allocator, result_allocator, span_subdivision: SPAN_SUBDIVISION };
                ufbx::tessellate_nurbs_curve(curve, options).map(|lines| self.convert_lines(&lines))
            }
            _ => return Ok(Vec::new()),
        };

        tessellated.unwrap_or_else(|error| {
            let (code, cause) = explain(&error);
            self.warn(attribute, code, format_args!("a NURBS shape is left out: {cause}"));
            Ok(Vec::new())
        })
    }

    fn convert_lines(&mut self, curve: &ufbx::LineCurve) -> Result<Vec<Primitive>, Diagnostic> {
        self.importer.spend(curve.point_indices.len() * 24)?;
        let mut positions = Vec::new();
        for segment in &curve.segments {
            let indices =
                curve.point_indices.iter().skip(segment.index_begin as usize).take(segment.num_indices as usize);
            let points: Vec<Vec3> =
                indices.filter_map(|&index| curve.control_points.get(index as usize).copied().map(vec3)).collect();
            positions.extend(points.array_windows().flat_map(|&[from, to]| [from.to_array(), to.to_array()]));
        }

        let color = vec3(curve.color).clamp(Vec3::ZERO, Vec3::ONE).extend(1.0);
        let material = self.importer.add_material(Material { color, unlit: true, ..Material::default() });
        Ok(vec![Primitive::new(Topology::Lines, material, positions)])
    }

    fn convert_mesh(&mut self, mesh: &ufbx::Mesh, materials: &[MaterialId]) -> Result<Vec<Primitive>, Diagnostic> {
        /// About what a corner comes to, with its share of a vertex.
        const CORNER_BYTES: usize = 32;
        self.importer.spend(mesh.num_triangles * 3 * CORNER_BYTES + mesh.num_vertices * 12)?;

        let positions: Vec<[f32; 3]> = mesh.vertices.iter().map(|&position| vec3(position).into()).collect();
        if mesh.vertex_indices.iter().any(|&index| index as usize >= positions.len()) {
            self.warn(
                &mesh.element,
                Code::BadReference,
                "the mesh's faces name vertices that it lacks, so it is left out",
            );
            return Ok(Vec::new());
        }
        let colors = vertex_colors(mesh);
        let triangles = self.triangulate(mesh, &positions, materials, !colors.is_empty());

        let normals: Vec<[f32; 3]> = mesh.vertex_normal.values.iter().map(|&normal| vec3(normal).into()).collect();
        let uv_sets = [0, 1].map(|set| mesh.uv_sets.get(set).map(|set| &set.vertex_uv));
        let uvs = uv_sets.map(|set| {
            Vec::from_iter(set.iter().flat_map(|set| &set.values).map(|uv| [finite(uv.x), finite(1.0 - uv.y)]))
        });

        let indexed = TriangleMesh {
            positions: triangles.indexed(&positions, &mesh.vertex_indices),
            normals: triangles.indexed(&normals, &mesh.vertex_normal.indices),
            uvs: [0, 1].map(|set| triangles.indexed(&uvs[set], uv_sets[set].map_or(&[], |set| &set.indices))),
            colors: triangles.indexed(&colors, if colors.is_empty() { &[] } else { &mesh.vertex_color.indices }),
            smoothing_groups: triangles.smoothing_groups,
        };
        let (mut whole, vertices) = indexed.weld(MaterialId(0));
        deformers::add_influences(mesh, &vertices, &mut whole);
        self.add_morphs(mesh, &vertices, &mut whole)?;

        let mut primitives = split_by_material(whole, &triangles.materials);
        primitives.extend(self.loose_parts(mesh, &positions));
        Ok(primitives)
    }

    fn triangulate(
        &mut self,
        mesh: &ufbx::Mesh,
        positions: &[[f32; 3]],
        materials: &[MaterialId],
        has_colors: bool,
    ) -> Triangles {
        let mut triangles = Triangles::default();
        let mut triangulator = Triangulator::default();
        for (number, face) in mesh.faces.iter().enumerate() {
            let slot = mesh.face_material.get(number).copied().unwrap_or(0);
            let material = materials.get(slot as usize).copied();
            let material = material.unwrap_or_else(|| self.importer.opaque_material(Topology::Triangles, has_colors));
            let smoothing = mesh.face_smoothing.get(number);
            let group =
                smoothing.map(|&is_smooth| if is_smooth { SmoothingGroup::BY_ANGLE } else { SmoothingGroup::FLAT });

            let vertices = face_vertices(mesh, face);
            for triangle in triangulator.triangulate(vertices.len(), |corner| positions[vertices[corner] as usize]) {
                triangles.corners.extend(triangle.map(|corner| face.index_begin + corner as u32));
                triangles.materials.push(material);
                triangles.smoothing_groups.extend(group);
            }
        }
        self.importer.check_triangulation(&triangulator);
        triangles
    }

    /// The faces of one or two corners as points and lines, or all vertices as points if there is no face at all.
    fn loose_parts(&mut self, mesh: &ufbx::Mesh, positions: &[[f32; 3]]) -> Vec<Primitive> {
        let mut primitives = Vec::new();
        for (topology, corners) in [(Topology::Points, 1), (Topology::Lines, 2)] {
            let faces = mesh.faces.iter().filter(|face| face.num_indices == corners);
            let mut vertices: Vec<u32> = faces.flat_map(|face| face_vertices(mesh, face)).copied().collect();
            if mesh.faces.is_empty() && topology == Topology::Points {
                vertices.extend(0..positions.len() as u32);
            }

            if !vertices.is_empty() {
                let material = self.importer.opaque_material(topology, false);
                let positions = vertices.iter().map(|&vertex| positions[vertex as usize]).collect();
                let mut primitive = Primitive::new(topology, material, positions);
                deformers::add_influences(mesh, &vertices, &mut primitive);
                primitives.push(primitive);
            }
        }
        primitives
    }
}

fn face_vertices<'a>(mesh: &'a ufbx::Mesh, face: &ufbx::Face) -> &'a [u32] {
    let start = face.index_begin as usize;
    mesh.vertex_indices.get(start..start + face.num_indices as usize).unwrap_or_default()
}

/// The first set of colours. Game assets keep masks there, so a mesh with a colour texture goes without, as does alpha.
fn vertex_colors(mesh: &ufbx::Mesh) -> Vec<[f32; 4]> {
    if mesh.materials.iter().any(|material| material.pbr.base_color.texture.is_some()) {
        return Vec::new();
    }
    let to_linear = |value: f64| crate::scene::color::to_linear(finite(value).clamp(0.0, 1.0));
    mesh.vertex_color
        .values
        .iter()
        .map(|color| [to_linear(color.x), to_linear(color.y), to_linear(color.z), 1.0])
        .collect()
}
