//! An object's vertices and triangles.

use roxmltree::Node;

use super::{
    Part, attribute, children, number,
    properties::{Properties, Surface},
};
use crate::{
    formats::import::{Importer, Indexed, TriangleMesh, linear_color, split_by_material},
    scene::{Code, MaterialId, Mesh, quoted},
};

/// The attributes in which slicers keep the filaments that have been painted on a triangle.
const PAINT: [&str; 2] = ["paint_color", "mmu_segmentation"];

/// The attributes of a triangle, read in one pass since there may be millions.
#[derive(Default)]
struct Triangle<'a> {
    vertices: [Option<u32>; 3],
    group: Option<&'a str>,
    properties: [Option<usize>; 3],
    is_painted: bool,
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
                _ => triangle.is_painted |= PAINT.contains(&attribute.name()),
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
}

pub(super) fn read(
    object: Node,
    mesh: Node,
    part: &Part,
    properties: &mut Properties,
    importer: &mut Importer,
) -> Mesh {
    let warn = |importer: &Importer, element: Node, code: Code, message: &str| {
        importer.report.add(code, || part.location(element).warning(code, message));
    };
    for other in mesh
        .children()
        .filter(|child| !matches!(child.tag_name().name(), "" | "vertices" | "triangles" | "trianglesets"))
    {
        warn(
            importer,
            other,
            Code::Unsupported,
            &format!("{} is not supported, and is left out", quoted(other.tag_name().name())),
        );
    }

    let mut positions = Vec::new();
    for vertex in children(mesh, "vertices").flat_map(|list| children(list, "vertex")) {
        let coordinates = ["x", "y", "z"].map(|axis| attribute(vertex, axis).and_then(number));
        if coordinates.contains(&None) {
            warn(
                importer,
                vertex,
                Code::NotFinite,
                "a coordinate is missing or is not a finite number, and is read as 0",
            );
        }
        positions.push(coordinates.map(|coordinate| coordinate.unwrap_or(0.0) as f32));
    }

    let default_group = attribute(object, "pid");
    let default_property = attribute(object, "pindex").and_then(|index| index.parse().ok()).unwrap_or(0);
    let mut triangles = Triangles::default();
    for element in children(mesh, "triangles").flat_map(|list| children(list, "triangle")) {
        let triangle = Triangle::read(element);
        let [Some(a), Some(b), Some(c)] =
            triangle.vertices.map(|vertex| vertex.filter(|&vertex| (vertex as usize) < positions.len()))
        else {
            let message = format!(
                "the triangle names a vertex that is not among the mesh's {}, and is left out",
                positions.len()
            );
            warn(importer, element, Code::BadReference, &message);
            continue;
        };
        if triangle.is_painted {
            let message = "a slicer's painted filaments are not supported, and are not shown";
            importer.report.first("paint", || part.location(element).warning(Code::Unsupported, message));
        }

        // Without a first property a triangle has the object's, and without the others it has the first all over.
        let (group, indices) = match triangle.properties {
            [Some(first), second, third] => {
                (triangle.group.or(default_group), [first, second.unwrap_or(first), third.unwrap_or(first)])
            }
            [None, ..] => (default_group, [default_property; 3]),
        };
        let surface = group.and_then(|group| {
            let surface = properties.surface(group, indices, importer);
            if surface.is_none() {
                let message =
                    format!("the property group {} is missing, or lacks one of the entries {indices:?}", quoted(group));
                warn(importer, element, Code::BadReference, &message);
            }
            surface
        });
        triangles.push([a, b, c], surface.unwrap_or_else(|| Surface::plain(importer)));
    }

    let corners = 0..triangles.indices.len() as u32;
    let by_corner = |count: usize| if count == 0 { Vec::new() } else { corners.clone().collect() };
    let indexed = TriangleMesh {
        colors: Indexed { values: &triangles.colors, indices: by_corner(triangles.colors.len()) },
        uvs: [Indexed { values: &triangles.uvs, indices: by_corner(triangles.uvs.len()) }, Indexed::default()],
        positions: Indexed { values: &positions, indices: triangles.indices },
        ..TriangleMesh::default()
    };
    Mesh { primitives: split_by_material(indexed.weld(MaterialId(0)).0, &triangles.materials) }
}
