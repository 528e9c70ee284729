//! The eight kinds of data block, each in every layout that it has had.

use std::ops::Range;

use glam::{Vec3, Vec4};

use super::cursor::{Cursor, Fault, text};
use crate::scene::{MaterialId, NodeTransform, Primitive, Topology, color::to_linear, unit_quat};

/// Geometry gets its material once every block has been read.
const LATER: MaterialId = MaterialId(0);

pub(super) enum Block {
    /// Colours are sRGB.
    Lines(Vec4, Primitive),
    Text {
        color: Vec4,
        position: Vec3,
        size: f32,
        text: String,
    },
    Points(Primitive),
    Mesh {
        name: String,
        detail: u64,
        material: u64,
        primitive: Primitive,
    },
    /// The bytes of the file that hold it, unless it is raw pixels.
    Image(Option<Range<usize>>),
    Material(Surface),
    Node {
        geometry: u64,
        name: String,
        pose: NodeTransform,
    },
    /// Each point, and the way that the device looked there.
    Track(Vec<[Vec3; 2]>),
    /// What it is, for a warning.
    Skipped(String),
}

pub(super) struct Surface {
    /// Ambient, diffuse and specular, each with the id of its image.
    pub(super) colors: [(Vec3, u64); 3],
    pub(super) exponent: f32,
    pub(super) alpha: f32,
}

/// How many bytes a block really has, given its declared size and all that follows its header.
pub(super) fn true_size(kind: u64, declared: usize, following: &[u8]) -> usize {
    let points = Cursor::new(following, 0).count().unwrap_or(0);
    // The Go writer counts a track's numbers, and not their bytes.
    if is_track(kind) && declared == points.saturating_mul(7).saturating_add(12) {
        points.saturating_mul(28).saturating_add(12)
    } else {
        declared
    }
}

fn is_track(kind: u64) -> bool {
    matches!(kind, 7 | 9 | 33333)
}

pub(super) fn read(kind: u64, cursor: &mut Cursor) -> Result<Block, Fault> {
    let (bytes, size) = (cursor.rest(), cursor.rest().len());
    // Layouts changed without a new version, but each has a count in its own place that accounts for the size.
    let fits = |at: usize, width: usize, each: usize| {
        let count = bytes
            .get(at..at + width)
            .map(|bytes| bytes.iter().rev().fold(0, |count, &byte| count << 8 | u64::from(byte)));
        count.is_some_and(|count| (at + width) as u64 + count * each as u64 == size as u64)
    };
    Ok(match kind {
        0 => {
            let color =
                if fits(12, 4, 12) { Vec3::from(cursor.floats()?).extend(1.0) } else { Vec4::from(cursor.floats()?) };
            let count = cursor.count()?;
            Block::Lines(color, path(cursor.vectors(count)?))
        }
        1 => {
            let color = if fits(16, 2, 1) && !fits(32, 2, 1) { Vec4::ONE } else { Vec4::from(cursor.floats()?) };
            Block::Text {
                color,
                position: cursor.floats()?.into(),
                size: cursor.floats::<1>()?[0],
                text: cursor.string()?,
            }
        }
        2 if size == 24 => Block::Points(Primitive::new(Topology::Points, LATER, vec![cursor.floats()?])),
        2 => points(cursor)?,
        3 => mesh(cursor)?,
        4 => Block::Image((cursor.count()? != 0).then(|| cursor.at..cursor.at + cursor.rest().len())),
        5 => {
            let mut color = || Ok::<_, Fault>((Vec3::from(cursor.floats()?), cursor.uint::<8>()?));
            let colors = [color()?, color()?, color()?];
            let [exponent, alpha] = cursor.floats()?;
            Block::Material(Surface { colors, exponent, alpha })
        }
        6 | 8 if matches!(size, 52 | 80) => {
            let (geometry, name) = (cursor.uint::<8>()?, text(cursor.take(size - 48)?));
            let (position, rotation) = (cursor.floats()?.into(), unit_quat(cursor.floats()?).unwrap_or_default());
            Block::Node { geometry, name, pose: NodeTransform { position, rotation, scale: cursor.floats()?.into() } }
        }
        6 => Block::Skipped("a simulation of people, as files had before 2020".into()),
        7 if size < 12 || !(size - 12).is_multiple_of(28) => {
            Block::Skipped("a Unity asset bundle, as files had before 2020".into())
        }
        _ if is_track(kind) => {
            let count = cursor.count()?;
            cursor.take(8)?;
            Block::Track(
                cursor.records(count, |point: [f32; 7]| [Vec3::from_slice(&point), Vec3::from_slice(&point[3..])])?,
            )
        }
        _ => Block::Skipped(format!("of the unknown type {kind}")),
    })
}

/// Lines from each point to the next.
pub(super) fn path(points: Vec<[f32; 3]>) -> Primitive {
    let indices = (1..points.len() as u32).flat_map(|point| [point - 1, point]).collect();
    Primitive { indices: Some(indices), ..Primitive::new(Topology::Lines, LATER, points) }
}

/// An attribute that must be absent or given for every vertex.
fn per_vertex<T>(cursor: &Cursor, what: &str, values: Vec<T>, vertices: usize) -> Result<Vec<T>, Fault> {
    match values.len() {
        count if count == 0 || count == vertices => Ok(values),
        count => Err(cursor.fault(format!("it has {count} {what} for {vertices} vertices"))),
    }
}

fn points(cursor: &mut Cursor) -> Result<Block, Fault> {
    let (count, colors) = (cursor.count()?, cursor.count()?);
    let mut points = Primitive::new(Topology::Points, LATER, cursor.vectors(count)?);
    let colors =
        cursor.records(colors, |[red, green, blue]| [red, green, blue, 1.0].map(|part| (part * 255.0 + 0.5) as u8))?;
    points.point_colors = per_vertex(cursor, "colours", colors, count)?;
    Ok(Block::Points(points))
}

fn mesh(cursor: &mut Cursor) -> Result<Block, Fault> {
    let (detail, _coarsest) = (cursor.uint::<2>()?, cursor.uint::<2>()?);
    let [vertices, normals, uvs, colors, triangles] =
        [cursor.count()?, cursor.count()?, cursor.count()?, cursor.count()?, cursor.count()?];
    // One writer gets the offsets of the arrays wrong, and all put them back to back.
    cursor.take(20)?;
    let (material, length) = (cursor.uint::<8>()?, cursor.uint::<2>()?);
    let name = text(&cursor.take(74)?[..length.min(74) as usize]);

    let mut primitive = Primitive::new(Topology::Triangles, LATER, cursor.vectors(vertices)?);
    let normals = cursor.vectors(normals)?;
    let uvs = cursor.records(uvs, |[u, v]| [u, 1.0 - v])?;
    let colors = cursor
        .records(colors, |[red, green, blue]| [red, green, blue, 1.0].map(|part| to_linear(part.clamp(0.0, 1.0))))?;
    primitive.normals = per_vertex(cursor, "normals", normals, vertices)?;
    primitive.uvs[0] = per_vertex(cursor, "texture coordinates", uvs, vertices)?;
    primitive.colors = per_vertex(cursor, "colours", colors, vertices)?;
    let start = cursor.at;
    let indices = crate::formats::little_endian::read_array::<u32>(cursor.words::<3>(triangles)?);
    if let Some(wrong) = indices.iter().position(|&index| index as usize >= vertices) {
        return Err(Fault {
            at: start + wrong * 4,
            cause: format!("the index {} is beyond its {vertices} vertices", indices[wrong]),
        });
    }
    primitive.indices = Some(indices);
    Ok(Block::Mesh { name, detail, material, primitive })
}
