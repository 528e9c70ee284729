//! The elements that join vertices: `face`, `tristrips` and `edge`.

use super::{
    columns::Columns,
    rows::Table,
    vertices::{ColorColumns, repair_alpha},
};
use crate::{
    formats::import::{Importer, NO_INDEX, Triangulator, finite, push_triangle},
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
    /// The corners of the polygons that are being read.
    corners: Vec<u32>,
    /// The offsets in the block of the rows that name a vertex that is not there.
    bad_rows: Vec<usize>,
}

impl Block {
    /// Sets `corners` to the vertices that the numbers name, or to [`NO_INDEX`]. Tells whether all are there.
    fn set_corners(&mut self, numbers: &[f64], vertex_count: usize) -> bool {
        let end = vertex_count as f64;
        let mut is_valid = true;
        self.corners.resize(numbers.len(), NO_INDEX);
        for (corner, &number) in self.corners.iter_mut().zip(numbers) {
            if number >= 0.0 && number < end {
                *corner = number as u32;
            } else {
                *corner = NO_INDEX;
                is_valid = false;
            }
        }
        is_valid
    }
}

fn read_blocks(
    table: &Table,
    vertex_count: usize,
    importer: &Importer,
    convert: impl Fn(&Columns, &mut Block) + Sync,
) -> Triangles {
    let mut all = Triangles::default();
    // Most rows are triangles. Without this room, the list grows as it has to.
    all.indices.try_reserve_exact(table.rows.saturating_mul(3)).ok();

    table.read(&importer.report, convert, |block, start| {
        importer.check_triangulation(&block.triangulator);
        for offset in block.bad_rows.drain(..) {
            importer.report.add(Code::BadReference, || {
                let name = &table.element.name;
                let message =
                    format!("the {name} names a vertex that is not among the file's {vertex_count}, and is left out");
                table.location(start + offset).warning(Code::BadReference, message)
            });
        }

        all.indices.append(&mut block.triangles.indices);
        all.uvs.append(&mut block.triangles.uvs);
        all.colors.append(&mut block.triangles.colors);
        all.textures.append(&mut block.triangles.textures);
    });

    repair_alpha(&mut all.colors);
    all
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
    let has_attributes = uv_list.is_some() || texture.is_some() || color.is_some();

    read_blocks(table, positions.len(), importer, |rows, block| {
        let faces = &rows.columns[index_list];
        let is_valid = block.set_corners(&faces.values, positions.len());
        let Block { triangles, triangulator, corners, bad_rows } = block;
        if is_valid && !has_attributes && faces.lengths.iter().all(|&length| length == 3) {
            triangles.indices.extend_from_slice(corners);
            return;
        }

        let mut uv_lists = uv_list.map(|list| rows.columns[list].lists());
        for (row, face) in faces.split(corners).enumerate() {
            let uvs = uv_lists.as_mut().and_then(Iterator::next);
            if !is_valid && face.contains(&NO_INDEX) {
                bad_rows.push(rows.offsets[row]);
                continue;
            }

            for &[a, b, c] in triangulator.triangulate(face.len(), |corner| positions[face[corner] as usize]) {
                push_triangle(&mut triangles.indices, [face[a], face[b], face[c]]);
                if let Some(uvs) = uvs {
                    let (uvs, _) = uvs.as_chunks();
                    let uv = |corner: usize| uvs.get(corner).map_or([0.0; 2], |&[u, v]| [finite(u), finite(1.0 - v)]);
                    push_triangle(&mut triangles.uvs, [uv(a), uv(b), uv(c)]);
                }
                if let Some(color) = &color {
                    triangles.colors.push(color.read(rows, row));
                }
                if let Some(texture) = texture {
                    triangles.textures.push(rows.columns[texture].values[row] as i32 as u32);
                }
            }
        }
    })
}

/// An index of -1 starts a new strip.
pub(super) fn read_strips(table: &Table, vertex_count: usize, importer: &Importer) -> Triangles {
    let Some(index_list) = index_list(table, importer) else { return Triangles::default() };
    read_blocks(table, vertex_count, importer, |rows, block| {
        for (strips, &offset) in rows.columns[index_list].lists().zip(&rows.offsets) {
            for strip in strips.split(|&index| index == -1.0) {
                if !block.set_corners(strip, vertex_count) {
                    block.bad_rows.push(offset);
                    continue;
                }
                for (number, &[a, b, c]) in block.corners.array_windows().enumerate() {
                    if a != b && b != c && a != c {
                        block.triangles.indices.extend(if number % 2 == 0 { [a, b, c] } else { [b, a, c] });
                    }
                }
            }
        }
    })
}

/// Two vertices for each edge.
pub(super) fn read_edges(table: &Table, vertex_count: usize, importer: &Importer) -> Vec<u32> {
    let Some((from, to)) = table.element.scalar(&["vertex1"]).zip(table.element.scalar(&["vertex2"])) else {
        let message = "the edges have no properties \"vertex1\" and \"vertex2\", and are left out";
        importer.warn(table.element.location.clone(), Code::MissingField, message);
        return Vec::new();
    };

    let edges = read_blocks(table, vertex_count, importer, |rows, block| {
        let [from, to] = rows.values([from, to]);
        for (row, &offset) in rows.offsets.iter().enumerate() {
            if block.set_corners(&[from[row], to[row]], vertex_count) {
                block.triangles.indices.extend_from_slice(&block.corners);
            } else {
                block.bad_rows.push(offset);
            }
        }
    });
    edges.indices
}
