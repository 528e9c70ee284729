//! The elements that join vertices: `face`, `tristrips` and `edge`.

use super::{
    rows::{Row, Table, join},
    vertices::{ColorColumns, repair_alpha},
};
use crate::{
    formats::import::{Importer, Triangulator, finite},
    scene::Code,
};

const INDEX_LIST: &[&str] = &["vertex_indices", "vertex_index", "vertex_ids", "indices"];

#[derive(Default)]
pub(super) struct Triangles {
    /// Three vertices for each triangle.
    pub(super) indices: Vec<u32>,
    /// One for each index, or none.
    pub(super) uvs: Vec<[f32; 2]>,
    /// One for each triangle, or none.
    pub(super) colors: Vec<[u8; 4]>,
    /// The number of each triangle's texture, or none.
    pub(super) textures: Vec<u32>,
}

#[derive(Default)]
struct Block {
    triangles: Triangles,
    triangulator: Triangulator,
    /// The offsets of the rows that name a vertex that is not there.
    bad_rows: Vec<usize>,
}

impl Block {
    /// Whether all numbers are indices of vertices. Notes the row if they are not.
    #[inline]
    fn check(&mut self, indices: &[f64], vertex_count: usize, row: &Row) -> bool {
        let end = vertex_count as f64;
        let is_valid = indices.iter().all(|&index| index >= 0.0 && index < end);
        if !is_valid {
            self.bad_rows.push(row.offset);
        }
        is_valid
    }
}

fn join_blocks(mut blocks: Vec<Block>, table: &Table, vertex_count: usize, importer: &Importer) -> Triangles {
    for block in &blocks {
        importer.check_triangulation(&block.triangulator);
        for &offset in &block.bad_rows {
            importer.report.add(Code::BadReference, || {
                let name = &table.element.name;
                let message =
                    format!("the {name} names a vertex that is not among the file's {vertex_count}, and is left out");
                table.location(offset).warning(Code::BadReference, message)
            });
        }
    }

    let mut colors = join(&mut blocks, |block| &mut block.triangles.colors);
    repair_alpha(&mut colors);
    Triangles {
        indices: join(&mut blocks, |block| &mut block.triangles.indices),
        uvs: join(&mut blocks, |block| &mut block.triangles.uvs),
        textures: join(&mut blocks, |block| &mut block.triangles.textures),
        colors,
    }
}

fn index_list(table: &Table, importer: &Importer) -> Option<usize> {
    let list = table.element.list(INDEX_LIST);
    if list.is_none() {
        let message = "the element has no list \"vertex_indices\", and is left out";
        importer.warn(table.element.location.clone(), Code::MissingField, message);
    }
    list
}

pub(super) fn read_faces(table: &Table, positions: &[[f32; 3]], importer: &Importer) -> Triangles {
    let Some(index_list) = index_list(table, importer) else { return Triangles::default() };
    let uv_list = table.element.list(&["texcoord"]);
    let texture = table.element.scalar(&["texnumber"]);
    let color = ColorColumns::of(table);

    let blocks = table.read(&importer.report, |block: &mut Block, row| {
        let indices = &row.lists[index_list];
        if !block.check(indices, positions.len(), row) {
            return;
        }

        let triangles = &mut block.triangles;
        for &[a, b, c] in block.triangulator.triangulate(indices.len(), |corner| positions[indices[corner] as usize]) {
            triangles.indices.extend_from_slice(&[indices[a] as u32, indices[b] as u32, indices[c] as u32]);
            if let Some(uv_list) = uv_list {
                let (uvs, _) = row.lists[uv_list].as_chunks();
                let uv = |corner: usize| uvs.get(corner).map_or([0.0; 2], |&[u, v]| [finite(u), finite(1.0 - v)]);
                triangles.uvs.extend([a, b, c].map(uv));
            }
            if let Some(color) = &color {
                triangles.colors.push(color.read(row));
            }
            if let Some(texture) = texture {
                triangles.textures.push(row.scalars[texture] as i32 as u32);
            }
        }
    });
    join_blocks(blocks, table, positions.len(), importer)
}

/// An index of -1 starts a new strip.
pub(super) fn read_strips(table: &Table, vertex_count: usize, importer: &Importer) -> Triangles {
    let Some(index_list) = index_list(table, importer) else { return Triangles::default() };
    let blocks = table.read(&importer.report, |block: &mut Block, row| {
        for strip in row.lists[index_list].split(|&index| index == -1.0) {
            if !block.check(strip, vertex_count, row) {
                continue;
            }
            for (number, &[a, b, c]) in strip.array_windows().enumerate() {
                if a != b && b != c && a != c {
                    let triangle = if number % 2 == 0 { [a, b, c] } else { [b, a, c] };
                    block.triangles.indices.extend(triangle.map(|index| index as u32));
                }
            }
        }
    });
    join_blocks(blocks, table, vertex_count, importer)
}

/// Two vertices for each edge.
pub(super) fn read_edges(table: &Table, vertex_count: usize, importer: &Importer) -> Vec<u32> {
    let Some((from, to)) = table.element.scalar(&["vertex1"]).zip(table.element.scalar(&["vertex2"])) else {
        let message = "the edges have no properties \"vertex1\" and \"vertex2\", and are left out";
        importer.warn(table.element.location.clone(), Code::MissingField, message);
        return Vec::new();
    };

    let blocks = table.read(&importer.report, |block: &mut Block, row| {
        let ends = [row.scalars[from], row.scalars[to]];
        if block.check(&ends, vertex_count, row) {
            block.triangles.indices.extend(ends.map(|index| index as u32));
        }
    });
    join_blocks(blocks, table, vertex_count, importer).indices
}
