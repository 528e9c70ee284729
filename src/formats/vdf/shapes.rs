//! Shapes: vertices and facets, which become one mesh for each material table that they are drawn with.

use std::collections::{BTreeMap, HashMap};

use glam::Vec3;

use super::{
    materials::{MaterialList, RenderingMode, VdfMaterial},
    tag::Tag,
};
use crate::scene::{Code, Material, Mesh, Primitive, Scene, TextureSlot, Topology, color::to_linear};

struct Vertex {
    position: Vec3,
    normal: Option<Vec3>,
    /// sRGB.
    color: Option<Vec3>,
    texture_uv: Option<[f32; 2]>,
    opacity_uv: Option<[f32; 2]>,
    bump_uv: Option<[f32; 2]>,
}

/// The front or the back of a facet.
struct Face<'a> {
    facet: Tag<'a>,
    /// Counter-clockwise. One index is a point, and two are a line.
    indices: Vec<u32>,
    /// An index into the material table.
    table_entry: Option<u32>,
    is_back: bool,
    is_decal: bool,
}

/// What the faces of one primitive have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PrimitiveKey {
    /// An index into the material list.
    material: Option<usize>,
    /// 1 for points, 2 for lines and 3 for triangles.
    indices_per_element: usize,
    is_back: bool,
    is_decal: bool,
    /// Whether any of a face's vertices has a colour.
    has_vertex_colors: bool,
}

pub(super) struct Shape<'a> {
    pub(super) tag: Tag<'a>,
    material_table: Option<Vec<u32>>,
    vertices: Vec<Vertex>,
    faces: Vec<Face<'a>>,
}

/// The table of a shape or an object, which maps its facets' material numbers to indices into the material list.
pub(super) fn material_table(owner: Tag) -> Option<Vec<u32>> {
    let table = owner.get("material_table")?;
    let Some(entries) = table.get("entries").and_then(Tag::integers) else {
        table.check_count("count", 0);
        return None;
    };
    table.check_count("count", entries.len());
    Some(entries)
}

fn read_vertex(tag: Tag) -> Vertex {
    if tag.get("point3d").is_none() {
        tag.warn(Code::MissingField, "the vertex has no Point3D, and is put at the origin");
    }

    let uv = |name| tag.reals(name).map(|[u, v]| [u, 1.0 - v]);
    Vertex {
        position: tag.vector("point3d").unwrap_or_default(),
        normal: tag.vector("normal3d").and_then(Vec3::try_normalize),
        color: tag.color("color"),
        texture_uv: uv("texture_point2d"),
        opacity_uv: uv("opacity_point2d"),
        bump_uv: uv("bump_point2d"),
    }
}

/// A facet's vertex indices, or `None` with a warning if they cannot be used.
fn read_facet_indices(facet: Tag, vertex_count: usize) -> Option<Vec<u32>> {
    let Some(list) = facet.get("vertex_index_list") else {
        facet.warn(Code::MissingField, "the facet has no Vertex_index_list, and is skipped");
        return None;
    };
    let indices = list.integers()?;
    facet.check_count("vertex_count", indices.len());

    if let Some(index) = indices.iter().find(|&&index| index as usize >= vertex_count) {
        let message = format!("the index {index} is beyond the shape's {vertex_count} vertices; the facet is skipped");
        list.warn(Code::OutOfRange, message);
        return None;
    }
    Some(indices)
}

/// Appends a facet's front face, and its back face if it is double-sided.
fn read_facet<'a>(facet: Tag<'a>, vertex_count: usize, faces: &mut Vec<Face<'a>>) {
    let Some(clockwise) = read_facet_indices(facet, vertex_count) else {
        facet.item.mark_all_read();
        return;
    };
    let front_material = facet.get("front_material").and_then(Tag::integer);
    let back_material = facet.get("back_material").and_then(Tag::integer);
    let is_decal = facet.get("base_facet").and_then(Tag::integer).is_some();
    let is_double_sided = facet.flag("is_doublesided").or(facet.flag("is_double_sided")) == Some(true);

    let counter_clockwise = clockwise.iter().rev().copied().collect();
    faces.push(Face { facet, indices: counter_clockwise, table_entry: front_material, is_back: false, is_decal });

    // What is clockwise from the front is counter-clockwise from the back.
    if is_double_sided && clockwise.len() > 2 {
        let table_entry = back_material.or(front_material);
        faces.push(Face { facet, indices: clockwise, table_entry, is_back: true, is_decal });
    }
}

impl Face<'_> {
    /// The index of the face's material in a list of `material_count`. Without a table, it indexes the list directly.
    fn resolve_material(&self, table: Option<&[u32]>, material_count: usize) -> Option<usize> {
        let entry = self.table_entry.unwrap_or(0) as usize;
        let index = match table {
            Some(table) => table.get(entry).map(|&index| index as usize),
            None => Some(entry),
        };

        let index = index.filter(|&index| index < material_count);
        if index.is_none() && self.table_entry.is_some() {
            let message = format!("the facet's material {entry} leads to none in the list; it is grey");
            self.facet.warn(Code::BadReference, message);
        }
        index
    }

    /// Appends the polygon's edges as a line list.
    fn append_outline(&self, output: &mut Vec<u32>) {
        for (corner, &index) in self.indices.iter().enumerate() {
            output.extend([index, self.indices[(corner + 1) % self.indices.len()]]);
        }
    }

    /// Appends the polygon as a triangle fan, without degenerate triangles.
    fn append_triangles(&self, output: &mut Vec<u32>) {
        let first = self.indices[0];
        for &[second, third] in self.indices[1..].array_windows() {
            if first != second && second != third && first != third {
                output.extend([first, second, third]);
            }
        }
    }
}

impl<'a> Shape<'a> {
    pub(super) fn read(tag: Tag<'a>) -> Self {
        let vertices: Vec<Vertex> = tag.list_entries("vertex_list", "vertex").into_iter().map(read_vertex).collect();

        let mut faces = Vec::new();
        for facet in tag.list_entries("facet_list", "facet") {
            read_facet(facet, vertices.len(), &mut faces);
        }
        Self { tag, material_table: material_table(tag), vertices, faces }
    }

    /// About how many bytes each mesh of this shape takes.
    pub(super) fn memory_cost(&self) -> usize {
        self.faces.iter().map(|face| face.indices.len() * 256).sum()
    }

    /// Builds a mesh, and adds its materials to the scene. An object's table takes the place of the shape's.
    pub(super) fn build_mesh(&self, object_table: Option<&[u32]>, materials: &MaterialList, scene: &mut Scene) -> Mesh {
        let table = object_table.or(self.material_table.as_deref());

        let mut groups: BTreeMap<PrimitiveKey, Vec<u32>> = BTreeMap::new();
        for face in &self.faces {
            let material = face.resolve_material(table, materials.entries.len());
            let is_wireframe = materials.get(material).mode == RenderingMode::Wireframe;
            let has_vertex_colors = face.indices.iter().any(|&index| self.vertices[index as usize].color.is_some());
            let indices_per_element = face.indices.len().min(if is_wireframe { 2 } else { 3 });
            let key = PrimitiveKey {
                material,
                indices_per_element,
                is_back: face.is_back,
                is_decal: face.is_decal,
                has_vertex_colors,
            };

            let indices = groups.entry(key).or_default();
            if face.indices.len() <= 2 {
                indices.extend(&face.indices);
            } else if is_wireframe {
                face.append_outline(indices);
            } else {
                face.append_triangles(indices);
            }
        }

        let mut mesh = Mesh::default();
        for (key, indices) in groups.into_iter().filter(|(_, indices)| !indices.is_empty()) {
            let material = materials.get(key.material).clone();
            mesh.primitives.push(self.build_primitive(key, indices, material, scene));
        }
        mesh
    }

    /// Returns the vertices that `indices` use, and renumbers `indices` to match.
    fn compact_vertices(&self, indices: &mut [u32]) -> Vec<&Vertex> {
        let mut vertices = Vec::new();
        let mut new_indices = HashMap::new();
        for index in indices {
            let new_index = *new_indices.entry(*index).or_insert(vertices.len());
            if new_index == vertices.len() {
                vertices.push(&self.vertices[*index as usize]);
            }
            *index = new_index as u32;
        }
        vertices
    }

    fn build_primitive(
        &self,
        key: PrimitiveKey,
        mut indices: Vec<u32>,
        VdfMaterial { mut material, mode, .. }: VdfMaterial,
        scene: &mut Scene,
    ) -> Primitive {
        let vertices = self.compact_vertices(&mut indices);
        let topology = match key.indices_per_element {
            1 => Topology::Points,
            2 => Topology::Lines,
            _ => Topology::Triangles,
        };
        material.decal = key.is_decal;

        // Vertex colours are baked lighting, so they replace both the material's colour and the lights.
        let mut colors = Vec::new();
        if key.has_vertex_colors {
            for vertex in &vertices {
                let color = vertex.color.map_or(material.color.truncate(), |color| color.map(to_linear));
                colors.push(color.extend(1.0).to_array());
            }
            material.color = Vec3::ONE.extend(material.color.w);
            material.emissive = Vec3::ZERO;
            material.unlit = true;
        }

        let uvs = self.uv_sets(&vertices, &material);
        let is_smooth = mode == RenderingMode::Smooth && topology == Topology::Triangles && !material.unlit;
        let positions = vertices.iter().map(|vertex| vertex.position.into()).collect();
        let primitive = Primitive {
            indices: Some(indices),
            colors,
            uvs,
            ..Primitive::new(topology, scene.add_material(material), positions)
        };
        if !is_smooth {
            return primitive;
        }

        if vertices.iter().all(|vertex| vertex.normal.is_none()) {
            return primitive.with_creased_normals();
        }
        Primitive { normals: vertex_normals(&primitive, &vertices, key.is_back), ..primitive }
    }

    /// The first set is the texture map's. The second is the opacity map's, or else the bump map's.
    fn uv_sets(&self, vertices: &[&Vertex], material: &Material) -> [Vec<[f32; 2]>; 2] {
        let mut uvs: [Vec<[f32; 2]>; 2] = Default::default();
        if material.textures.is_empty() {
            return uvs;
        }

        let has_opacity_map = material.texture(TextureSlot::Opacity).is_some();
        for vertex in vertices {
            let second_uv = if has_opacity_map { vertex.opacity_uv } else { vertex.bump_uv };
            uvs[0].push(vertex.texture_uv.unwrap_or_default());
            uvs[1].push(second_uv.or(vertex.texture_uv).unwrap_or_default());
        }

        let has_own_bump_uv = |vertex: &&Vertex| vertex.bump_uv.is_some() && vertex.bump_uv != vertex.texture_uv;
        if has_opacity_map && material.texture(TextureSlot::Bump).is_some() && vertices.iter().any(has_own_bump_uv) {
            let message = "beside an opacity map, a bump map uses Texture_Point2D, and Bump_Point2D is ignored";
            self.tag.warn(Code::Approximated, message);
        }
        uvs
    }
}

/// The normals that the file gives. A vertex without one takes the average of its triangles' normals.
fn vertex_normals(primitive: &Primitive, vertices: &[&Vertex], is_back: bool) -> Vec<[f32; 3]> {
    let mut face_sums = vec![Vec3::ZERO; vertices.len()];
    for triangle in 0..primitive.triangle_count() {
        let indices = primitive.triangle(triangle);
        let [a, b, c] = indices.map(|index| vertices[index].position);
        for index in indices {
            face_sums[index] += (b - a).cross(c - a);
        }
    }

    let sign = if is_back { -1.0 } else { 1.0 };
    let normal = |(vertex, face_sum): (&&Vertex, Vec3)| match vertex.normal {
        Some(normal) => (normal * sign).to_array(),
        None => face_sum.normalize_or_zero().to_array(),
    };
    vertices.iter().zip(face_sums).map(normal).collect()
}
