//! An object's vertices and triangles.

use roxmltree::Node;

use super::{
    Part, attribute, children,
    filaments::Filaments,
    number,
    paint::{self, Midpoints, Piece},
    properties::{Properties, Surface},
};
use crate::{
    formats::import::{Importer, Indexed, TriangleMesh, linear_color, split_by_material},
    scene::{Code, MaterialId, Mesh, MeshId, quoted},
};

/// The attributes of a triangle, read in one pass since there may be millions.
#[derive(Default)]
struct Triangle<'a> {
    vertices: [Option<u32>; 3],
    group: Option<&'a str>,
    properties: [Option<usize>; 3],
    paint: Option<&'a str>,
}

impl<'a> Triangle<'a> {
    fn read(element: Node<'a, '_>) -> Self {
        let mut triangle = Self::default();
        for attribute in element.attributes() {
            let value = attribute.value().trim();
            match attribute.name().as_bytes() {
                [b'v', corner @ b'1'..=b'3'] => triangle.vertices[usize::from(corner - b'1')] = value.parse().ok(),
                [b'p', corner @ b'1'..=b'3'] => triangle.properties[usize::from(corner - b'1')] = value.parse().ok(),
                b"pid" => triangle.group = Some(value),
                _ if paint::ATTRIBUTES.contains(&attribute.name()) && !value.is_empty() => triangle.paint = Some(value),
                _ => {}
            }
        }
        triangle
    }
}

/// The triangles of one mesh. Colours and texture coordinates are left empty while no triangle has any.
#[derive(Default)]
struct Triangles {
    indices: Vec<u32>,
    materials: Vec<MaterialId>,
    colors: Vec<[f32; 4]>,
    uvs: Vec<[f32; 2]>,
}

impl Triangles {
    fn push(&mut self, vertices: [u32; 3], surface: Surface) {
        if let Some(colors) = surface.colors {
            self.colors.resize(self.indices.len(), [1.0; 4]);
            self.colors.extend(colors.map(linear_color));
        }
        if let Some(uvs) = surface.uvs {
            self.uvs.resize(self.indices.len(), [0.0; 2]);
            self.uvs.extend(uvs);
        }
        self.indices.extend(vertices);
        self.materials.push(surface.material);
    }

    fn into_mesh(self, positions: &[[f32; 3]]) -> Mesh {
        let corners = 0..self.indices.len() as u32;
        let by_corner = |count: usize| if count == 0 { Vec::new() } else { corners.clone().collect() };
        let indexed = TriangleMesh {
            colors: Indexed { values: &self.colors, indices: by_corner(self.colors.len()) },
            uvs: [Indexed { values: &self.uvs, indices: by_corner(self.uvs.len()) }, Indexed::default()],
            positions: Indexed { values: positions, indices: self.indices },
            ..TriangleMesh::default()
        };
        Mesh { primitives: split_by_material(indexed.weld(MaterialId(0)).0, &self.materials) }
    }
}

pub(super) fn triangle_elements<'a, 'i>(mesh: Node<'a, 'i>) -> impl Iterator<Item = Node<'a, 'i>> {
    children(mesh, "triangles").flat_map(|list| children(list, "triangle"))
}

/// Reads the meshes of one model part.
pub(super) struct MeshReader<'a, 'p, 'i> {
    pub(super) part: &'a Part<'a>,
    pub(super) properties: &'a mut Properties<'p>,
    pub(super) filaments: &'a mut Filaments,
    pub(super) importer: &'a mut Importer<'i>,
}

/// The vertices of one mesh: those of the file, and then those that paint has added.
struct Vertices {
    positions: Vec<[f32; 3]>,
    stated_count: usize,
    midpoints: Midpoints,
}

impl MeshReader<'_, '_, '_> {
    /// Adds a mesh to the scene for each volume, given how many of the triangles each has.
    pub(super) fn read(&mut self, object: Node, mesh: Node, volume_sizes: &[usize]) -> Vec<MeshId> {
        let is_known = |child: &Node| matches!(child.tag_name().name(), "" | "vertices" | "triangles" | "trianglesets");
        for other in mesh.children().filter(|child| !is_known(child)) {
            let message = format!("{} is not supported, and is left out", quoted(other.tag_name().name()));
            self.warn(other, Code::Unsupported, &message);
        }

        let positions = self.read_positions(mesh);
        let mut vertices = Vertices { stated_count: positions.len(), positions, midpoints: Midpoints::default() };
        let default_property = attribute(object, "pindex").and_then(|index| index.parse().ok()).unwrap_or(0);
        let default = attribute(object, "pid").map(|group| (group, default_property));

        let mut elements = triangle_elements(mesh);
        let mut meshes = Vec::new();
        for &size in volume_sizes {
            let mut triangles = Triangles::default();
            for element in elements.by_ref().take(size) {
                self.add_triangle(element, default, &mut vertices, &mut triangles);
            }
            meshes.push(self.importer.scene.add_mesh(triangles.into_mesh(&vertices.positions)));
        }
        meshes
    }

    fn warn(&self, element: Node, code: Code, message: &str) {
        self.importer.report.add(code, || self.part.location(element).warning(code, message));
    }

    fn read_positions(&self, mesh: Node) -> Vec<[f32; 3]> {
        let mut positions = Vec::new();
        for vertex in children(mesh, "vertices").flat_map(|list| children(list, "vertex")) {
            let coordinates = ["x", "y", "z"].map(|axis| attribute(vertex, axis).and_then(number));
            if coordinates.contains(&None) {
                let message = "a coordinate is missing or is not a finite number, and is read as 0";
                self.warn(vertex, Code::NotFinite, message);
            }
            positions.push(coordinates.map(|coordinate| coordinate.unwrap_or(0.0) as f32));
        }
        positions
    }

    /// `default` is the object's property group, and its entry in that.
    fn add_triangle(
        &mut self,
        element: Node,
        default: Option<(&str, usize)>,
        vertices: &mut Vertices,
        triangles: &mut Triangles,
    ) {
        let triangle = Triangle::read(element);
        let count = vertices.stated_count;
        let [Some(a), Some(b), Some(c)] =
            triangle.vertices.map(|vertex| vertex.filter(|&vertex| (vertex as usize) < count))
        else {
            let message = format!("the triangle names a vertex that is not among the mesh's {count}, and is left out");
            return self.warn(element, Code::BadReference, &message);
        };

        if let Some(paint) = triangle.paint {
            match vertices.midpoints.split([a, b, c], paint, &mut vertices.positions) {
                Some(pieces) => return self.add_painted(element, pieces, triangles),
                None => self.warn(element, Code::Syntax, "the triangle's painted filaments are malformed, and ignored"),
            }
        }

        // Without a first property a triangle has the object's, and without the others it has the first all over.
        let entries = match triangle.properties {
            [Some(first), second, third] => {
                let group = triangle.group.or(default.map(|(group, _)| group));
                group.map(|group| (group, [first, second.unwrap_or(first), third.unwrap_or(first)]))
            }
            [None, ..] => default.map(|(group, entry)| (group, [entry; 3])),
        };
        let surface = entries.and_then(|(group, indices)| {
            let surface = self.properties.surface(group, indices, self.importer);
            if surface.is_none() {
                let message =
                    format!("the property group {} is missing, or lacks one of the entries {indices:?}", quoted(group));
                self.warn(element, Code::BadReference, &message);
            }
            surface
        });
        triangles.push([a, b, c], surface.unwrap_or_else(|| Surface::plain(self.importer)));
    }

    fn add_painted(&mut self, element: Node, pieces: Vec<Piece>, triangles: &mut Triangles) {
        for Piece { vertices, filament } in pieces {
            let location = || self.part.location(element);
            let painted = (filament > 0).then(|| self.filaments.material(filament, location, self.importer)).flatten();
            triangles.push(vertices, painted.map_or_else(|| Surface::plain(self.importer), Surface::of));
        }
    }
}
