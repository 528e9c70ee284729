//! Parses the eight types of data block.
//!
//! Layouts and type numbers changed over the years while the version stayed 1, so a block's size tells them apart.

use std::ops::Range;

use glam::{Vec3, Vec4};

use super::{
    NO_ID,
    cursor::{Cursor, ReadError, text_before_nul},
};
use crate::{
    formats::little_endian,
    scene::{MaterialId, NodeTransform, Primitive, Topology, color::to_linear, unit_quat},
};

const LINE_SET: u16 = 0;
const TEXT: u16 = 1;
const POINT_LIST: u16 = 2;
const MESH: u16 = 3;
const IMAGE: u16 = 4;
const MATERIAL: u16 = 5;
/// Before 2020 this was a simulation of people.
const SCENE_NODE: u16 = 6;
/// Before 2020 this was a Unity asset bundle.
const TRACK: u16 = 7;
const OLD_SCENE_NODE: u16 = 8;
/// Every type number that a track has had.
const TRACK_TYPES: [u16; 3] = [TRACK, 9, 33333];

const TRACK_HEADER_SIZE: usize = 12;
const FLOATS_PER_TRACK_POINT: usize = 7;
/// The C writer leaves 4 bytes for the name in place of 32.
const SCENE_NODE_SIZES: [usize; 2] = [80, 52];
const SCENE_NODE_SIZE_WITHOUT_NAME: usize = 48;
const MESH_HEADER_SIZE: usize = 128;
const MESH_NAME_SIZE: usize = 74;
/// Before June 2018, a point list was one position and a scale.
const SINGLE_POINT_SIZE: usize = 24;

/// A placeholder: geometry gets its material once every block has been read.
pub(super) const UNASSIGNED: MaterialId = MaterialId(0);

pub(super) struct Block {
    /// The offset of the block's header in the file.
    pub(super) offset: usize,
    /// What other blocks refer to it by.
    pub(super) id: u64,
    pub(super) data: BlockData,
}

pub(super) enum BlockData {
    LineSet {
        /// sRGB with alpha.
        color: Vec4,
        polyline: Primitive,
    },
    Text(TextBlock),
    PointList(Primitive),
    Mesh(MeshBlock),
    /// The bytes of the file that hold a JPEG or a PNG. `None` for raw pixels.
    Image(Option<Range<usize>>),
    Material(MaterialBlock),
    SceneNode(SceneNodeBlock),
    Track(Vec<TrackPoint>),
    /// A description of the block, for a warning.
    Unsupported(String),
}

pub(super) struct TextBlock {
    /// sRGB with alpha.
    pub(super) color: Vec4,
    pub(super) position: Vec3,
    pub(super) font_size: f32,
    pub(super) text: String,
}

pub(super) struct MeshBlock {
    pub(super) name: String,
    /// The level of detail. 0 is the finest.
    pub(super) lod: u16,
    pub(super) material_id: u64,
    pub(super) primitive: Primitive,
}

/// A Phong material.
pub(super) struct MaterialBlock {
    pub(super) ambient: MaterialTerm,
    pub(super) diffuse: MaterialTerm,
    pub(super) specular: MaterialTerm,
    pub(super) specular_exponent: f32,
    pub(super) alpha: f32,
}

pub(super) struct MaterialTerm {
    /// sRGB.
    pub(super) color: Vec3,
    pub(super) image_id: u64,
}

/// An instance of another block.
pub(super) struct SceneNodeBlock {
    /// `None` for an empty node.
    pub(super) geometry_id: Option<u64>,
    pub(super) name: String,
    pub(super) transform: NodeTransform,
}

/// A recorded pose of an AR device.
pub(super) struct TrackPoint {
    pub(super) position: Vec3,
    /// Where the camera pointed. It may be zero.
    pub(super) direction: Vec3,
}

/// The size of a block's content. `following` is just after the block's header.
pub(super) fn actual_size(block_type: u16, declared_size: usize, following: &Cursor) -> usize {
    if !TRACK_TYPES.contains(&block_type) {
        return declared_size;
    }

    // The Go writer declares a track's number of floats, and not of bytes.
    let point_count = following.ahead(0).usize().unwrap_or(0);
    let float_count = point_count.saturating_mul(FLOATS_PER_TRACK_POINT);
    if declared_size == float_count.saturating_add(TRACK_HEADER_SIZE) {
        float_count.saturating_mul(4).saturating_add(TRACK_HEADER_SIZE)
    } else {
        declared_size
    }
}

/// Parses a block. The cursor covers exactly its content.
pub(super) fn parse(block_type: u16, cursor: &mut Cursor) -> Result<BlockData, ReadError> {
    let size = cursor.remaining().len();
    let has_track_size =
        size.checked_sub(TRACK_HEADER_SIZE).is_some_and(|rest| rest.is_multiple_of(FLOATS_PER_TRACK_POINT * 4));

    Ok(match block_type {
        LINE_SET => parse_line_set(cursor)?,
        TEXT => BlockData::Text(parse_text(cursor)?),
        POINT_LIST => BlockData::PointList(parse_point_list(cursor)?),
        MESH => BlockData::Mesh(parse_mesh(cursor)?),
        IMAGE => BlockData::Image(parse_image(cursor)?),
        MATERIAL => BlockData::Material(parse_material(cursor)?),
        SCENE_NODE | OLD_SCENE_NODE if SCENE_NODE_SIZES.contains(&size) => {
            BlockData::SceneNode(parse_scene_node(cursor)?)
        }
        SCENE_NODE => BlockData::Unsupported("a simulation of people, as files had before 2020".into()),
        TRACK if !has_track_size => BlockData::Unsupported("a Unity asset bundle, as files had before 2020".into()),
        _ if TRACK_TYPES.contains(&block_type) => BlockData::Track(parse_track(cursor)?),
        _ => BlockData::Unsupported(format!("of the unknown type {block_type}")),
    })
}

/// Whether a vertex count at this offset, followed by that many positions, ends exactly where the block does.
fn vertices_fill_block(block: &Cursor, count_offset: usize) -> bool {
    let mut cursor = block.ahead(count_offset);
    cursor.u32().is_ok_and(|count| u64::from(count) * 12 == cursor.remaining().len() as u64)
}

/// Whether a string at this offset ends exactly where the block does.
fn string_fills_block(block: &Cursor, length_offset: usize) -> bool {
    let mut cursor = block.ahead(length_offset);
    cursor.u16().is_ok_and(|length| usize::from(length) == cursor.remaining().len())
}

fn parse_line_set(cursor: &mut Cursor) -> Result<BlockData, ReadError> {
    // Before July 2018 the colour had no alpha.
    let lacks_alpha = vertices_fill_block(cursor, 12);
    let color = if lacks_alpha { Vec3::from(cursor.floats()?).extend(1.0) } else { Vec4::from(cursor.floats()?) };

    let vertex_count = cursor.usize()?;
    Ok(BlockData::LineSet { color, polyline: polyline(cursor.vectors(vertex_count)?) })
}

/// Lines from each point to the next.
pub(super) fn polyline(points: Vec<[f32; 3]>) -> Primitive {
    let indices = (1..points.len() as u32).flat_map(|point| [point - 1, point]).collect();
    Primitive { indices: Some(indices), ..Primitive::new(Topology::Lines, UNASSIGNED, points) }
}

fn parse_text(cursor: &mut Cursor) -> Result<TextBlock, ReadError> {
    // Before July 2018 there was no colour.
    let lacks_color = string_fills_block(cursor, 16) && !string_fills_block(cursor, 32);

    let color = if lacks_color { Vec4::ONE } else { Vec4::from(cursor.floats()?) };
    let position = cursor.floats()?.into();
    let font_size = cursor.f32()?;
    let text = cursor.string()?;
    Ok(TextBlock { color, position, font_size, text })
}

/// Checks that an attribute is absent, or given for every vertex.
fn per_vertex<T>(cursor: &Cursor, name: &str, values: Vec<T>, vertex_count: usize) -> Result<Vec<T>, ReadError> {
    if values.is_empty() || values.len() == vertex_count {
        Ok(values)
    } else {
        Err(cursor.error(format!("it has {} {name} for {vertex_count} vertices", values.len())))
    }
}

fn parse_point_list(cursor: &mut Cursor) -> Result<Primitive, ReadError> {
    if cursor.remaining().len() == SINGLE_POINT_SIZE {
        let position = cursor.floats()?;
        let _scale = cursor.floats::<3>()?;
        return Ok(Primitive::new(Topology::Points, UNASSIGNED, vec![position]));
    }

    let vertex_count = cursor.usize()?;
    let color_count = cursor.usize()?;
    let mut points = Primitive::new(Topology::Points, UNASSIGNED, cursor.vectors(vertex_count)?);

    let colors = cursor.converted_vectors(color_count, |[red, green, blue]| to_bytes([red, green, blue, 1.0]))?;
    points.point_colors = per_vertex(cursor, "colours", colors, vertex_count)?;
    Ok(points)
}

/// Rounds channels from 0 to 1 to bytes.
pub(super) fn to_bytes(color: [f32; 4]) -> [u8; 4] {
    color.map(|channel| (channel * 255.0 + 0.5) as u8)
}

#[derive(Clone, Copy)]
enum MeshArrayKind {
    Positions,
    Normals,
    Uvs,
    Colors,
    Triangles,
}

impl MeshArrayKind {
    /// In the order of the mesh header.
    const ALL: [Self; 5] = [Self::Positions, Self::Normals, Self::Uvs, Self::Colors, Self::Triangles];

    fn entry_size(self) -> usize {
        match self {
            Self::Uvs => 8,
            Self::Positions | Self::Normals | Self::Colors | Self::Triangles => 12,
        }
    }
}

#[derive(Clone, Copy)]
struct MeshArray {
    kind: MeshArrayKind,
    count: usize,
    /// From the start of the block's content.
    offset: usize,
}

/// Reads where a mesh's arrays are, and returns those that are not empty in the order in which they are stored.
///
/// The C# writer's offsets are 18 too large, and its arrays lie back to back. So offsets that make the arrays overlap
/// or leave the block are replaced by 0, which reads each array where the one before it ends.
fn parse_mesh_layout(cursor: &mut Cursor, block_size: usize) -> Result<Vec<MeshArray>, ReadError> {
    let mut arrays = MeshArrayKind::ALL.map(|kind| MeshArray { kind, count: 0, offset: 0 }).to_vec();
    for array in &mut arrays {
        array.count = cursor.usize()?;
    }
    for array in &mut arrays {
        array.offset = cursor.usize()?;
    }
    arrays.retain(|array| array.count > 0);

    let mut by_offset = arrays.clone();
    by_offset.sort_by_key(|array| array.offset);
    if arrays_fit(&by_offset, block_size) {
        return Ok(by_offset);
    }
    Ok(arrays.into_iter().map(|array| MeshArray { offset: 0, ..array }).collect())
}

/// Whether arrays that are sorted by offset lie apart, between the mesh header and the end of the block.
fn arrays_fit(arrays: &[MeshArray], block_size: usize) -> bool {
    let mut end = MESH_HEADER_SIZE;
    for array in arrays {
        if array.offset < end {
            return false;
        }
        end = array.offset.saturating_add(array.count.saturating_mul(array.kind.entry_size()));
    }
    end <= block_size
}

fn parse_mesh(cursor: &mut Cursor) -> Result<MeshBlock, ReadError> {
    let block_start = cursor.offset;
    let block_size = cursor.remaining().len();

    let lod = cursor.u16()?;
    let _max_lod = cursor.u16()?;
    let vertex_count = cursor.ahead(0).usize()?;
    let arrays = parse_mesh_layout(cursor, block_size)?;
    let material_id = cursor.u64()?;
    let name_length = usize::from(cursor.u16()?).min(MESH_NAME_SIZE);
    let name = text_before_nul(&cursor.take(MESH_NAME_SIZE)?.bytes()[..name_length]);

    let mut primitive = Primitive::new(Topology::Triangles, UNASSIGNED, Vec::new());
    let mut indices = Vec::new();
    for MeshArray { kind, count, offset } in arrays {
        cursor.skip((block_start + offset).saturating_sub(cursor.offset));
        match kind {
            MeshArrayKind::Positions => primitive.positions = cursor.vectors(count)?,
            MeshArrayKind::Normals => {
                let normals = cursor.vectors(count)?;
                primitive.normals = per_vertex(cursor, "normals", normals, vertex_count)?;
            }
            MeshArrayKind::Uvs => {
                // REX has the origin of an image at its bottom left.
                let uvs = cursor.converted_vectors(count, |[u, v]| [u, 1.0 - v])?;
                primitive.uvs[0] = per_vertex(cursor, "texture coordinates", uvs, vertex_count)?;
            }
            MeshArrayKind::Colors => {
                let colors = cursor.converted_vectors(count, to_linear_color)?;
                primitive.colors = per_vertex(cursor, "colours", colors, vertex_count)?;
            }
            MeshArrayKind::Triangles => indices = parse_indices(cursor, count, vertex_count)?,
        }
    }
    primitive.indices = Some(indices);
    Ok(MeshBlock { name, lod, material_id, primitive })
}

fn to_linear_color([red, green, blue]: [f32; 3]) -> [f32; 4] {
    [red, green, blue, 1.0].map(|channel| to_linear(channel.clamp(0.0, 1.0)))
}

fn parse_indices(cursor: &mut Cursor, triangle_count: usize, vertex_count: usize) -> Result<Vec<u32>, ReadError> {
    let start = cursor.offset;
    let indices: Vec<u32> = little_endian::load_array(&cursor.take_entries::<3>(triangle_count)?);

    if let Some(position) = indices.iter().position(|&index| index as usize >= vertex_count) {
        return Err(ReadError {
            offset: start + position * 4,
            cause: format!("the index {} is beyond its {vertex_count} vertices", indices[position]),
        });
    }
    Ok(indices)
}

fn parse_image(cursor: &mut Cursor) -> Result<Option<Range<usize>>, ReadError> {
    let is_compressed = cursor.u32()? != 0;
    let start = cursor.offset;
    cursor.take(cursor.remaining().len())?;
    Ok(is_compressed.then_some(start..cursor.offset))
}

fn parse_material(cursor: &mut Cursor) -> Result<MaterialBlock, ReadError> {
    let ambient = parse_material_term(cursor)?;
    let diffuse = parse_material_term(cursor)?;
    let specular = parse_material_term(cursor)?;
    let [specular_exponent, alpha] = cursor.floats()?;
    Ok(MaterialBlock { ambient, diffuse, specular, specular_exponent, alpha })
}

fn parse_material_term(cursor: &mut Cursor) -> Result<MaterialTerm, ReadError> {
    let color = cursor.floats()?.into();
    let image_id = cursor.u64()?;
    Ok(MaterialTerm { color, image_id })
}

fn parse_scene_node(cursor: &mut Cursor) -> Result<SceneNodeBlock, ReadError> {
    let name_size = cursor.remaining().len() - SCENE_NODE_SIZE_WITHOUT_NAME;
    // Here alone 0 means no block, although a block may have that id.
    let geometry_id = Some(cursor.u64()?).filter(|&id| id != 0 && id != NO_ID);
    let name = text_before_nul(&cursor.take(name_size)?.bytes());

    let position = cursor.floats()?.into();
    let rotation = unit_quat(cursor.floats()?).unwrap_or_default();
    let scale = cursor.floats()?.into();
    Ok(SceneNodeBlock { geometry_id, name, transform: NodeTransform { position, rotation, scale } })
}

fn parse_track(cursor: &mut Cursor) -> Result<Vec<TrackPoint>, ReadError> {
    let point_count = cursor.usize()?;
    let _timestamp = cursor.u64()?;
    cursor.converted_vectors(point_count, |[x, y, z, look_x, look_y, look_z, _confidence]| TrackPoint {
        position: Vec3::new(x, y, z),
        direction: Vec3::new(look_x, look_y, look_z),
    })
}
