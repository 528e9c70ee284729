//! Makes a mesh or a point cloud of a PLY file's elements.

use glam::Vec3;
use rayon::prelude::*;

use super::{
    faces::{self, Triangles},
    header::Header,
    rows::Table,
    vertices::{self, Vertices},
};
use crate::{
    formats::{
        import::{Importer, Indexed, TriangleMesh, linear_color, split_by_material},
        little_endian::zero_non_finite,
    },
    scene::{AlphaMode, Code, Diagnostic, Material, MaterialId, Primitive, Texture, TextureSlot, Topology, VertexSet},
};

/// The elements that are read, and those that describe the scanner and change nothing that is seen.
pub(super) const ELEMENTS: &[&str] = &["vertex", "face", "tristrips", "edge", "camera", "range_grid"];

pub(super) fn build_scene(importer: &mut Importer, header: &Header, tables: &[Table]) -> Result<(), Diagnostic> {
    let table = |name: &str| tables.iter().find(|table| table.element.name == name && table.rows > 0);
    let Some(vertex_table) = table("vertex") else { return Ok(()) };
    let mut vertices = vertices::read(vertex_table, importer)?;
    let origin = vertices.origin;

    let face_table = table("face");
    let strip_table = table("tristrips");
    let edge_table = table("edge");
    let mut primitives = Vec::new();
    if face_table.or(strip_table).or(edge_table).is_none() {
        primitives.push(point_cloud(vertices, importer));
    } else {
        if zero_non_finite(vertices.positions.as_flattened_mut()) > 0 {
            importer.warn(importer.file(), Code::NotFinite, "some coordinates are not finite, and are read as 0");
        }
        let count = vertices.positions.len();
        primitives
            .extend(edge_table.map(|table| lines(&vertices, &faces::read_edges(table, count, importer), importer)));

        let faces = face_table.map(|table| faces::read_faces(table, &vertices.positions, importer));
        let triangles = faces.or_else(|| strip_table.map(|table| faces::read_strips(table, count, importer)));
        if let Some(triangles) = triangles.filter(|triangles| !triangles.indices.is_empty()) {
            primitives.extend(surface(vertices, triangles, header, importer));
        }
    }

    importer.add_mesh_node(&importer.source.location.stem(), primitives, origin);
    Ok(())
}

fn linear_colors(colors: &[[u8; 4]]) -> Vec<[f32; 4]> {
    colors.par_iter().with_min_len(1 << 14).map(|&color| linear_color(color)).collect()
}

fn point_cloud(vertices: Vertices, importer: &mut Importer) -> Primitive {
    let material = importer.opaque_material(Topology::Points, !vertices.colors.is_empty());
    let points =
        Primitive { point_colors: vertices.colors, ..Primitive::new(Topology::Points, material, vertices.positions) };

    let is_finite = |position: &[f32; 3]| Vec3::from(*position).is_finite();
    if points.positions.iter().all(is_finite) {
        return points;
    }
    let kept: Vec<u32> =
        (0..points.positions.len() as u32).filter(|&index| is_finite(&points.positions[index as usize])).collect();
    let message = format!("{} points are not finite, and are left out", points.positions.len() - kept.len());
    importer.warn(importer.file(), Code::NotFinite, message);
    points.select_vertices(&kept)
}

fn lines(vertices: &Vertices, indices: &[u32], importer: &mut Importer) -> Primitive {
    let positions = indices.iter().map(|&index| vertices.positions[index as usize]).collect();
    let colors: Vec<_> =
        indices.iter().filter_map(|&index| vertices.colors.get(index as usize).copied().map(linear_color)).collect();
    let material = importer.plain_material(Topology::Lines, &colors);
    Primitive { colors, ..Primitive::new(Topology::Lines, material, positions) }
}

fn surface(
    mut vertices: Vertices,
    mut triangles: Triangles,
    header: &Header,
    importer: &mut Importer,
) -> Vec<Primitive> {
    let has_uvs = !vertices.uvs.is_empty() || !triangles.uvs.is_empty();
    let textured: Vec<Option<MaterialId>> = if has_uvs { textured_materials(header, importer) } else { Vec::new() };

    // Scanners store the texture's colours in the vertices too, and multiplying the two would darken the model.
    if textured.iter().any(Option::is_some) {
        vertices.colors.clear();
        triangles.colors.clear();
    }
    // MeshLab writes white faces beside coloured vertices.
    if triangles.colors.iter().all(|&color| color == [255; 4]) {
        triangles.colors.clear();
    }

    let texture_numbers = std::mem::take(&mut triangles.textures);
    let has_normals = vertices.normals.iter().any(|&normal| normal != [0.0; 3]);
    let mut primitive = if triangles.uvs.is_empty() && triangles.colors.is_empty() {
        with_shared_vertices(vertices, triangles.indices, has_normals)
    } else {
        with_face_attributes(&vertices, triangles)
    };
    if has_normals {
        primitive = importer.with_sound_normals(primitive);
    }

    let plain = importer.plain_material(Topology::Triangles, &primitive.colors);
    let material_of = |number: u32| textured.get(number as usize).copied().flatten().unwrap_or(plain);
    if texture_numbers.is_empty() {
        return vec![Primitive { material: material_of(0), ..primitive }];
    }
    split_by_material(primitive, &Vec::from_iter(texture_numbers.into_iter().map(material_of)))
}

fn textured_materials(header: &Header, importer: &mut Importer) -> Vec<Option<MaterialId>> {
    let mut materials = Vec::new();
    for (reference, location) in &header.textures {
        materials.push(importer.find_image(importer.source, reference, location).map(|image| {
            let textures = vec![(TextureSlot::Color, Texture::new(image))];
            importer.add_material(Material {
                textures,
                alpha: AlphaMode::FromImage,
                double_sided: true,
                ..Material::default()
            })
        }));
    }
    materials
}

/// The usual case, in which the file's vertices are the primitive's.
fn with_shared_vertices(vertices: Vertices, indices: Vec<u32>, has_normals: bool) -> Primitive {
    let has_unused = !uses_all(&indices, vertices.positions.len());
    let mut primitive = Primitive {
        normals: vertices.normals,
        uvs: [vertices.uvs, Vec::new()],
        colors: linear_colors(&vertices.colors),
        indices: Some(indices),
        ..Primitive::new(Topology::Triangles, MaterialId(0), vertices.positions)
    };
    if has_unused {
        primitive = primitive.section(0..primitive.index_count());
    }
    if has_normals { primitive } else { primitive.with_creased_normals() }
}

fn uses_all(indices: &[u32], vertex_count: usize) -> bool {
    let used = VertexSet::new(vertex_count);
    indices.par_chunks(1 << 16).for_each(|indices| {
        for &index in indices {
            used.insert(index);
        }
    });
    used.len() == vertex_count
}

fn with_face_attributes(vertices: &Vertices, triangles: Triangles) -> Primitive {
    fn by_vertex<'a, T>(values: &'a [T], indices: &[u32]) -> Indexed<'a, T> {
        Indexed { values, indices: if values.is_empty() { Vec::new() } else { indices.to_vec() } }
    }

    let corners = 0..triangles.indices.len() as u32;
    let has_face_colors = !triangles.colors.is_empty();
    let colors = linear_colors(if has_face_colors { &triangles.colors } else { &vertices.colors });
    let colors = if has_face_colors {
        Indexed { values: &colors, indices: corners.clone().map(|corner| corner / 3).collect() }
    } else {
        by_vertex(&colors, &triangles.indices)
    };
    let uvs = if triangles.uvs.is_empty() {
        by_vertex(&vertices.uvs, &triangles.indices)
    } else {
        Indexed { values: &triangles.uvs, indices: corners.collect() }
    };

    let mesh = TriangleMesh {
        normals: by_vertex(&vertices.normals, &triangles.indices),
        positions: Indexed { values: &vertices.positions, indices: triangles.indices },
        uvs: [uvs, Indexed::default()],
        colors,
        smoothing_groups: Vec::new(),
    };
    mesh.weld(MaterialId(0)).0
}
