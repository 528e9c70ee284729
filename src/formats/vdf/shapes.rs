//! Shapes: vertices and facets, which become one mesh for each material table that they are drawn with.

use std::{cell::RefCell, collections::BTreeMap};

use glam::Vec3;

use super::{
    materials::{MaterialList, RenderingMode, VdfMaterial},
    tag::Tag,
};
use crate::scene::{Code, Material, Mesh, Primitive, Scene, TextureSlot, Topology, color::to_linear};

/// Marks a vertex that the primitive being built has not used so far.
const UNUSED: u32 = u32::MAX;

/// What a vertex may have besides its position.
#[derive(Clone, Copy, PartialEq)]
struct Attributes {
    normal: Option<Vec3>,
    /// sRGB.
    color: Option<Vec3>,
    texture_uv: Option<[f32; 2]>,
    opacity_uv: Option<[f32; 2]>,
    bump_uv: Option<[f32; 2]>,
}

static NO_ATTRIBUTES: Attributes =
    Attributes { normal: None, color: None, texture_uv: None, opacity_uv: None, bump_uv: None };

/// The front or the back of a facet.
struct Face {
    /// The facet's index among the tree's items.
    facet: u32,
    /// How many of [`Shape::indices`] it has. One index is a point, and two are a line.
    index_count: usize,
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
    positions: Vec<[f32; 3]>,
    /// Up to the last vertex that has any.
    attributes: Vec<Attributes>,
    faces: Vec<Face>,
    /// The vertex indices of one face after another, counter-clockwise.
    indices: Vec<u32>,
    /// Each vertex's index in the primitive that is being built. It is kept so that a small primitive of a large
    /// shape costs little.
    new_indices: RefCell<Vec<u32>>,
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

/// Appends a polygon's edges as a line list.
fn append_outline(polygon: &[u32], output: &mut Vec<u32>) {
    for (corner, &index) in polygon.iter().enumerate() {
        output.extend([index, polygon[(corner + 1) % polygon.len()]]);
    }
}

/// Appends a polygon as a triangle fan, without degenerate triangles.
#[inline]
fn append_triangles(polygon: &[u32], output: &mut Vec<u32>) {
    for corner in 2..polygon.len() {
        let [first, second, third] = [polygon[0], polygon[corner - 1], polygon[corner]];
        if first != second && second != third && first != third {
            output.extend_from_slice(&[first, second, third]);
        }
    }
}

impl<'a> Shape<'a> {
    pub(super) fn read(tag: Tag<'a>) -> Self {
        let mut shape = Self {
            tag,
            material_table: None,
            positions: Vec::new(),
            attributes: Vec::new(),
            faces: Vec::new(),
            indices: Vec::new(),
            new_indices: RefCell::default(),
        };
        for vertex in tag.list_entries("vertex_list", "vertex") {
            shape.read_vertex(vertex);
        }
        for facet in tag.list_entries("facet_list", "facet") {
            shape.read_facet(facet);
        }
        shape.material_table = material_table(tag);
        shape
    }

    fn read_vertex(&mut self, tag: Tag) {
        if tag.get("point3d").is_none() {
            tag.warn(Code::MissingField, "the vertex has no Point3D, and is put at the origin");
        }
        let position = tag.vector("point3d").unwrap_or_default();

        let uv = |name| tag.reals(name).map(|[u, v]| [u, 1.0 - v]);
        let attributes = Attributes {
            normal: tag.vector("normal3d").and_then(Vec3::try_normalize),
            color: tag.color("color"),
            texture_uv: uv("texture_point2d"),
            opacity_uv: uv("opacity_point2d"),
            bump_uv: uv("bump_point2d"),
        };
        if attributes != NO_ATTRIBUTES {
            self.attributes.resize(self.positions.len(), NO_ATTRIBUTES);
            self.attributes.push(attributes);
        }
        self.positions.push(position.into());
    }

    #[inline]
    fn attributes(&self, vertex: u32) -> &Attributes {
        self.attributes.get(vertex as usize).unwrap_or(&NO_ATTRIBUTES)
    }

    /// Appends a facet's vertex indices, which are clockwise. `None`, with a warning, if they cannot be used.
    fn read_facet_indices(&mut self, facet: Tag) -> Option<()> {
        let Some(list) = facet.get("vertex_index_list") else {
            facet.warn(Code::MissingField, "the facet has no Vertex_index_list, and is skipped");
            return None;
        };
        let start = self.indices.len();
        list.for_each_integer(|index| self.indices.push(index))?;
        facet.check_count("vertex_count", self.indices.len() - start);

        let count = self.positions.len();
        if let Some(index) = self.indices[start..].iter().find(|&&index| index as usize >= count) {
            let message = format!("the index {index} is beyond the shape's {count} vertices; the facet is skipped");
            list.warn(Code::OutOfRange, message);
            return None;
        }
        Some(())
    }

    /// Adds a facet's front face, and its back face if it is double-sided.
    fn read_facet(&mut self, tag: Tag) {
        let start = self.indices.len();
        if self.read_facet_indices(tag).is_none() {
            self.indices.truncate(start);
            tag.mark_all_read();
            return;
        }
        let front_material = tag.get("front_material").and_then(Tag::integer);
        let back_material = tag.get("back_material").and_then(Tag::integer);
        let is_decal = tag.get("base_facet").and_then(Tag::integer).is_some();
        let is_double_sided = tag.flag("is_doublesided").or(tag.flag("is_double_sided")) == Some(true);

        let facet = tag.item as u32;
        let end = self.indices.len();
        let index_count = end - start;
        self.faces.push(Face { facet, index_count, table_entry: front_material, is_back: false, is_decal });

        // What is clockwise from the front is counter-clockwise from the back.
        if is_double_sided && index_count > 2 {
            let table_entry = back_material.or(front_material);
            self.faces.push(Face { facet, index_count, table_entry, is_back: true, is_decal });
            self.indices.extend_from_within(start..end);
        }
        self.indices[start..end].reverse();
    }

    /// The index of a face's material in a list of `count`. Without a table, the face indexes the list directly.
    fn resolve_material(&self, face: &Face, table: Option<&[u32]>, count: usize) -> Option<usize> {
        let entry = face.table_entry.unwrap_or(0) as usize;
        let index = match table {
            Some(table) => table.get(entry).map(|&index| index as usize),
            None => Some(entry),
        };

        let index = index.filter(|&index| index < count);
        if index.is_none() && face.table_entry.is_some() {
            let message = format_args!("the facet's material {entry} leads to none in the list; it is grey");
            self.tag.tree.warn(face.facet as usize, Code::BadReference, message);
        }
        index
    }

    /// About how many bytes each mesh of this shape takes.
    pub(super) fn memory_cost(&self) -> usize {
        self.indices.len() * 256
    }

    /// Builds a mesh, and adds its materials to the scene. An object's table takes the place of the shape's.
    pub(super) fn build_mesh(&self, object_table: Option<&[u32]>, materials: &MaterialList, scene: &mut Scene) -> Mesh {
        let table = object_table.or(self.material_table.as_deref());

        let mut groups: BTreeMap<PrimitiveKey, Vec<u32>> = BTreeMap::new();
        let mut start = 0;
        for face in &self.faces {
            let polygon = &self.indices[start..][..face.index_count];
            start += face.index_count;

            let material = self.resolve_material(face, table, materials.entries.len());
            let is_wireframe = materials.get(material).mode == RenderingMode::Wireframe;
            let key = PrimitiveKey {
                material,
                indices_per_element: polygon.len().min(if is_wireframe { 2 } else { 3 }),
                is_back: face.is_back,
                is_decal: face.is_decal,
                has_vertex_colors: polygon.iter().any(|&vertex| self.attributes(vertex).color.is_some()),
            };

            let indices = groups.entry(key).or_default();
            if polygon.len() <= 2 {
                indices.extend(polygon);
            } else if is_wireframe {
                append_outline(polygon, indices);
            } else {
                append_triangles(polygon, indices);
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
    fn compact_vertices(&self, indices: &mut [u32]) -> Vec<u32> {
        let mut new_indices = self.new_indices.borrow_mut();
        new_indices.resize(self.positions.len(), UNUSED);

        let mut vertices = Vec::new();
        for index in indices {
            let new_index = &mut new_indices[*index as usize];
            if *new_index == UNUSED {
                *new_index = vertices.len() as u32;
                vertices.push(*index);
            }
            *index = *new_index;
        }

        for &vertex in &vertices {
            new_indices[vertex as usize] = UNUSED;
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
        let used = self.compact_vertices(&mut indices);
        let positions = used.iter().map(|&vertex| self.positions[vertex as usize]).collect();
        let vertices: Vec<&Attributes> = used.into_iter().map(|vertex| self.attributes(vertex)).collect();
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
    fn uv_sets(&self, vertices: &[&Attributes], material: &Material) -> [Vec<[f32; 2]>; 2] {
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

        let has_own_bump_uv = |vertex: &&Attributes| vertex.bump_uv.is_some() && vertex.bump_uv != vertex.texture_uv;
        if has_opacity_map && material.texture(TextureSlot::Bump).is_some() && vertices.iter().any(has_own_bump_uv) {
            let message = "beside an opacity map, a bump map uses Texture_Point2D, and Bump_Point2D is ignored";
            self.tag.warn(Code::Approximated, message);
        }
        uvs
    }
}

/// The normals that the file gives. A vertex without one takes the average of its triangles' normals.
fn vertex_normals(primitive: &Primitive, vertices: &[&Attributes], is_back: bool) -> Vec<[f32; 3]> {
    let mut face_sums = vec![Vec3::ZERO; vertices.len()];
    for triangle in 0..primitive.triangle_count() {
        let indices = primitive.triangle(triangle);
        let [a, b, c] = indices.map(|index| Vec3::from(primitive.positions[index]));
        for index in indices {
            face_sums[index] += (b - a).cross(c - a);
        }
    }

    let sign = if is_back { -1.0 } else { 1.0 };
    let normal = |(vertex, face_sum): (&&Attributes, Vec3)| match vertex.normal {
        Some(normal) => (normal * sign).to_array(),
        None => face_sum.normalize_or_zero().to_array(),
    };
    vertices.iter().zip(face_sums).map(normal).collect()
}
