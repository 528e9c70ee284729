//! Points as round dots of a size that can be seen. The GPU's own points are one pixel wide.
//!
//! The points lie in a texture, at 16 bytes each, and the vertex shader puts a triangle on each of them.

use std::collections::HashMap;

use bevy::{
    asset::RenderAssetUsages,
    mesh::PrimitiveTopology,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};

use super::{GpuUploader, meshes::MeshPart};
use crate::scene::{Bounds, Primitive, color::to_srgb};

const POINTS_PER_BATCH: usize = 1 << 16;
/// In the texture. `points.wgsl` has this number too.
const POINTS_PER_ROW: usize = 256;
const PIXELS_PER_POINT: usize = 4;

pub(super) struct PointBatch {
    /// Four pixels for each point: the bits of its x, y and z, and its sRGB colour.
    pub(super) image: Handle<Image>,
    /// A pixel for each point, if they have normals and so are lit.
    pub(super) normals: Option<Handle<Image>>,
    /// As a share of the view's height.
    pub(super) diameter: f32,
}

pub(super) fn parts(primitive: &Primitive, uploader: &GpuUploader) -> Vec<MeshPart> {
    let total = primitive.index_count();
    // A few points must each be found by the eye; many need only close the gaps between them.
    let diameter = (0.03 / (total as f32).powf(0.17)).clamp(0.004, 0.012);

    let mut meshes_by_count: HashMap<usize, Handle<Mesh>> = HashMap::new();
    let mut parts = Vec::new();
    for first in (0..total).step_by(POINTS_PER_BATCH) {
        let range = first..total.min(first + POINTS_PER_BATCH);
        let vertex_at = |index: usize| primitive.indices.as_ref().map_or(index, |indices| indices[index] as usize);
        let vertices: Vec<usize> = range.map(vertex_at).collect();

        let image = uploader.add_image(point_texture(primitive, &vertices));
        let has_normals = !primitive.normals.is_empty();
        let normals = has_normals.then(|| uploader.add_image(normal_texture(primitive, &vertices)));
        let mesh =
            meshes_by_count.entry(vertices.len()).or_insert_with(|| uploader.add_mesh(triangles(vertices.len())));
        let bounds = Bounds::of(vertices.iter().map(|&vertex| primitive.positions[vertex].into()));
        parts.push(MeshPart {
            points: Some(PointBatch { image, normals, diameter }),
            ..MeshPart::new(mesh.clone(), primitive, bounds)
        });
    }
    parts
}

fn point_texture(primitive: &Primitive, vertices: &[usize]) -> Image {
    let mut bytes = Vec::with_capacity(vertices.len().next_multiple_of(POINTS_PER_ROW) * PIXELS_PER_POINT * 4);
    for &vertex in vertices {
        bytes.extend(primitive.positions[vertex].map(f32::to_le_bytes).as_flattened());
        bytes.extend(srgb_color(primitive, vertex));
    }
    texture_of(bytes, POINTS_PER_ROW * PIXELS_PER_POINT)
}

fn normal_texture(primitive: &Primitive, vertices: &[usize]) -> Image {
    let encode = |vertex: usize| {
        let normal = Vec3::from(primitive.normals[vertex]).normalize_or_zero();
        (normal.extend(0.0) * 127.5 + 128.0).to_array().map(|value| value as u8)
    };
    texture_of(vertices.iter().flat_map(|&vertex| encode(vertex)).collect(), POINTS_PER_ROW)
}

/// Fills up the last row.
fn texture_of(mut bytes: Vec<u8>, width: usize) -> Image {
    let rows = bytes.len().div_ceil(width * 4);
    bytes.resize(rows * width * 4, 0);
    let size = Extent3d { width: width as u32, height: rows as u32, depth_or_array_layers: 1 };
    Image::new(size, TextureDimension::D2, bytes, TextureFormat::Rgba8Unorm, RenderAssetUsages::RENDER_WORLD)
}

fn srgb_color(primitive: &Primitive, vertex: usize) -> [u8; 4] {
    if let Some(&color) = primitive.point_colors.get(vertex) {
        return color;
    }
    let [red, green, blue, alpha] = primitive.colors.get(vertex).copied().unwrap_or([1.0; 4]);
    [to_srgb(red), to_srgb(green), to_srgb(blue), alpha].map(|value| (value * 255.0 + 0.5) as u8)
}

/// A triangle around the unit circle for each point, with the point's number as its z.
fn triangles(count: usize) -> Mesh {
    let corners = [[0.0, 2.0], [-3.0_f32.sqrt(), -1.0], [3.0_f32.sqrt(), -1.0]];
    let positions: Vec<[f32; 3]> = (0..count).flat_map(|point| corners.map(|[x, y]| [x, y, point as f32])).collect();
    Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD)
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
}
