//! Points as round dots of a size that can be seen. The GPU's own points are one pixel wide.
//!
//! The points lie in a texture, at 16 bytes each, and the vertex shader spreads a blank mesh of triangles over them.

use std::collections::HashMap;

use bevy::{
    asset::RenderAssetUsages,
    mesh::PrimitiveTopology,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};

use super::{Workshop, meshes::Piece};
use crate::scene::{Bounds, Primitive, color::to_srgb};

/// Points in one piece.
const BATCH: usize = 1 << 16;
/// Points in a row of the texture. The shader has this number too.
const ROW: usize = 256;

pub(super) struct Dots {
    /// Four pixels for each point: the bits of its x, y and z, and its sRGB colour.
    pub(super) image: Handle<Image>,
    /// As a share of the view's height.
    pub(super) diameter: f32,
}

pub(super) fn pieces(primitive: &Primitive, workshop: &Workshop) -> Vec<Piece> {
    let total = primitive.index_count();
    // A few points must each be found by the eye; many need only close the gaps between them.
    let diameter = (0.03 / (total as f32).powf(0.17)).clamp(0.004, 0.012);
    let mut blanks: HashMap<usize, Handle<Mesh>> = HashMap::new();
    let piece = |first: usize| {
        let vertices = (first..total.min(first + BATCH))
            .map(|corner| primitive.indices.as_ref().map_or(corner, |indices| indices[corner] as usize));
        let (count, rows) = (vertices.len(), vertices.len().div_ceil(ROW));
        let mut bytes = Vec::with_capacity(rows * ROW * 16);
        for vertex in vertices.clone() {
            let converted = || {
                let [red, green, blue, alpha] = primitive.colors.get(vertex).copied().unwrap_or([1.0; 4]);
                [to_srgb(red), to_srgb(green), to_srgb(blue), alpha].map(|value| (value * 255.0 + 0.5) as u8)
            };
            bytes.extend(primitive.positions[vertex].map(f32::to_le_bytes).as_flattened());
            bytes.extend(primitive.point_colors.get(vertex).copied().unwrap_or_else(converted));
        }
        bytes.resize(rows * ROW * 16, 0);
        let size = Extent3d { width: ROW as u32 * 4, height: rows as u32, depth_or_array_layers: 1 };
        let image = workshop.server.add(Image::new(
            size,
            TextureDimension::D2,
            bytes,
            TextureFormat::Rgba8Unorm,
            RenderAssetUsages::RENDER_WORLD,
        ));
        let blank = blanks.entry(count).or_insert_with(|| workshop.server.add(blank(count))).clone();
        let bounds = Bounds::of(vertices.map(|vertex| primitive.positions[vertex].into()));
        Piece { dots: Some(Dots { image, diameter }), ..Piece::new(blank, primitive, bounds) }
    };
    (0..total).step_by(BATCH).map(piece).collect()
}

/// A triangle around the unit circle for each point, with the point's number as its z.
fn blank(count: usize) -> Mesh {
    let corners = [[0.0, 2.0], [-3.0_f32.sqrt(), -1.0], [3.0_f32.sqrt(), -1.0]];
    let positions: Vec<[f32; 3]> = (0..count).flat_map(|point| corners.map(|[x, y]| [x, y, point as f32])).collect();
    Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD)
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
}
