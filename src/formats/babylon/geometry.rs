//! Vertex data: inline in a mesh, shared under `geometries`, or delay-loaded from a JSON or binary file.

use bytemuck::Pod;

use super::{Reader, field_rules::FIELD_RULES, lenient::Lenient, parametric::ParametricShape};
use crate::{
    formats::{
        json::{Document, Field},
        little_endian,
    },
    scene::{Code, MaterialId, Primitive, Topology},
    source::Source,
};

/// A fifth to eighth bone with more than this weight is missed when it is dropped.
const NOTICEABLE_WEIGHT: f32 = 0.05;

/// The members that hold or describe a geometry's vertices.
pub(super) const ATTRIBUTE_KEYS: &[&str] = &[
    "positions",
    "normals",
    "tangents",
    "uvs",
    "uvs2",
    "colors",
    "indices",
    "matricesIndices",
    "matricesWeights",
    "matricesIndicesExtra",
    "matricesWeightsExtra",
    "_binaryInfo",
];

#[derive(Clone, Copy)]
pub(super) enum GeometrySource<'a> {
    Parametric(ParametricShape, Field<'a>),
    /// A mesh or an entry of `vertexData`, which holds the vertices or names their file.
    Vertices(Field<'a>),
}

impl<'a> GeometrySource<'a> {
    pub(super) fn field(self) -> Field<'a> {
        match self {
            Self::Parametric(_, field) | Self::Vertices(field) => field,
        }
    }
}

#[derive(Clone)]
pub(super) struct Geometry {
    /// In the scene's space. The colours are still as the file has them, and the material is a placeholder.
    pub(super) vertices: Primitive,
    /// The sub-meshes, if a delay-loaded file gives them.
    pub(super) sub_meshes: Vec<SubMesh>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct SubMesh {
    pub(super) material_index: usize,
    pub(super) vertex_start: usize,
    pub(super) vertex_count: usize,
    pub(super) index_start: usize,
    pub(super) index_count: usize,
}

impl SubMesh {
    /// The 32-bit numbers in a binary file's record.
    const RECORD_LENGTH: usize = 5;

    fn from_record(record: [u32; Self::RECORD_LENGTH]) -> Self {
        let [material_index, vertex_start, vertex_count, index_start, index_count] = record.map(|value| value as usize);
        Self { material_index, vertex_start, vertex_count, index_start, index_count }
    }

    fn from_json(field: Field) -> Self {
        // Read as f64, since an f32 cannot count beyond 16 million.
        let count = |key: &str| {
            let value = field.get(key);
            value.number().and_then(|_| value.f64()).unwrap_or(0.0) as usize
        };
        Self {
            material_index: count("materialIndex"),
            vertex_start: count("verticesStart"),
            vertex_count: count("verticesCount"),
            index_start: count("indexStart"),
            index_count: count("indexCount"),
        }
    }
}

pub(super) fn read_sub_meshes(mesh: Field) -> Vec<SubMesh> {
    mesh.get("subMeshes").list().into_iter().map(SubMesh::from_json).collect()
}

/// Where a geometry's attribute arrays are.
#[derive(Clone, Copy)]
enum Attributes<'a> {
    Json(Field<'a>),
    Binary {
        /// The mesh's `_binaryInfo`, which gives each array's offset and length.
        layout: Field<'a>,
        bytes: &'a [u8],
    },
}

impl Attributes<'_> {
    fn floats(self, name: &str) -> Vec<f32> {
        match self {
            Self::Json(field) => field.get(name).numbers(|number| number as f32),
            Self::Binary { layout, bytes } => {
                let mut numbers = read_binary_array(layout, bytes, name);
                little_endian::zero_non_finite(&mut numbers);
                numbers
            }
        }
    }

    /// A negative number keeps its two's complement bits, as packed bone indices need.
    fn integers(self, name: &str) -> Vec<u32> {
        match self {
            Self::Json(field) => field.get(name).numbers(|number| number as i64 as u32),
            Self::Binary { layout, bytes } => read_binary_array(layout, bytes, name),
        }
    }
}

fn read_binary_array<T: Pod>(layout: Field, bytes: &[u8], name: &str) -> Vec<T> {
    let mut descriptor = layout.get(&format!("{name}AttrDesc"));
    if name == "tangents" {
        // Babylon.js misspells it.
        descriptor = descriptor.or(layout.get("tangetsAttrDesc"));
    }
    let offset = descriptor.get("offset").index().unwrap_or(0);
    let count = descriptor.get("count").index().unwrap_or(0);
    let entry_size = if name == "subMeshes" { 4 * SubMesh::RECORD_LENGTH } else { 4 };

    let Some(array) = bytes.get(offset..).and_then(|rest| rest.get(..count.saturating_mul(entry_size))) else {
        descriptor.warn(Code::CutOff, format_args!("the {name} reach beyond the {} bytes of their file", bytes.len()));
        return Vec::new();
    };
    little_endian::read_array(array)
}

/// The `vertices` array of the earliest files: for each vertex a position, a normal and `uvCount` UV pairs.
struct Interleaved {
    numbers: Vec<f32>,
    stride: usize,
}

impl Interleaved {
    fn attribute(&self, offset: usize, width: usize) -> Vec<f32> {
        let values = self.numbers.chunks_exact(self.stride).filter_map(|vertex| vertex.get(offset..offset + width));
        values.flatten().copied().collect()
    }
}

/// Groups numbers into vectors of `N`, without copying them. Numbers that are left over are dropped.
pub(super) fn into_vectors<const N: usize>(mut numbers: Vec<f32>) -> Vec<[f32; N]>
where
    [f32; N]: Pod,
{
    numbers.truncate(numbers.len() / N * N);
    numbers.shrink_to_fit();
    bytemuck::allocation::try_cast_vec(numbers).unwrap_or_else(|(_, numbers)| numbers.as_chunks().0.to_vec())
}

/// One vector for each vertex. An attribute with too few numbers is dropped, with a warning.
fn per_vertex<const N: usize>(field: Field, name: &str, mut numbers: Vec<f32>, vertex_count: usize) -> Vec<[f32; N]>
where
    [f32; N]: Pod,
{
    let needed = vertex_count * N;
    if (1..needed).contains(&numbers.len()) {
        let found = numbers.len();
        let message =
            format!("there are {found} numbers of {name}, and {vertex_count} vertices need {needed}; they are ignored");
        field.get(name).warn(Code::BadAttribute, message);
        return Vec::new();
    }
    numbers.truncate(needed);
    into_vectors(numbers)
}

/// Colours have three or four channels, and only their number tells which.
fn read_colors(field: Field, attributes: Attributes, vertex_count: usize) -> Vec<[f32; 4]> {
    let numbers = attributes.floats("colors");
    if numbers.len() == vertex_count * 3 {
        numbers.as_chunks().0.iter().map(|&[red, green, blue]| [red, green, blue, 1.0]).collect()
    } else {
        per_vertex(field, "colors", numbers, vertex_count)
    }
}

/// Four pairs of a joint and its weight for each vertex. `suffix` is `"Extra"` for the second four.
fn read_influences(attributes: Attributes, suffix: &str, vertex_count: usize) -> Option<Vec<(u16, f32)>> {
    let indices = attributes.integers(&format!("matricesIndices{suffix}"));
    let weights = attributes.floats(&format!("matricesWeights{suffix}"));
    let needed = vertex_count * 4;

    // Meshes pack a vertex's four joints into the bytes of one number.
    let joints: Vec<u16> = if indices.len() < needed {
        indices.into_iter().flat_map(u32::to_le_bytes).map(u16::from).collect()
    } else {
        indices.into_iter().map(|joint| joint as u16).collect()
    };

    if joints.len() < needed || weights.len() < needed {
        return None;
    }
    Some(joints.into_iter().zip(weights).collect())
}

impl Reader<'_> {
    pub(super) fn read_geometry(&self, source: GeometrySource) -> Option<Geometry> {
        let vertices = match source {
            GeometrySource::Parametric(shape, field) => {
                self.reserve_memory(field, 1 << 16)?;
                let mut vertices = shape.build(field);
                self.space.convert_vertices(&mut vertices);
                vertices
            }
            GeometrySource::Vertices(field) => match field.get("delayLoadingFile").name() {
                Some(path) => return self.read_delay_loaded(field, &path),
                None => self.read_vertices(field, Attributes::Json(field))?,
            },
        };
        Some(Geometry { vertices, sub_meshes: Vec::new() })
    }

    fn read_delay_loaded(&self, field: Field, path: &str) -> Option<Geometry> {
        let file = self.fetcher.follow_raw(self.source, path, "meshdata");
        let file = file.map_err(|error| field.get("delayLoadingFile").warn(Code::MissingAsset, error)).ok()?;
        // Many meshes may name the same file, and each reads it anew.
        self.reserve_memory(field, file.bytes.len() * 64)?;

        let layout = field.get("_binaryInfo");
        if !layout.is_object() {
            return self.read_json_mesh_file(field, &file);
        }

        let attributes = Attributes::Binary { layout, bytes: &file.bytes };
        let records = attributes.integers("subMeshes");
        let sub_meshes = records.as_chunks().0.iter().copied().map(SubMesh::from_record).collect();
        Some(Geometry { vertices: self.read_vertices(field, attributes)?, sub_meshes })
    }

    fn read_json_mesh_file(&self, field: Field, file: &Source) -> Option<Geometry> {
        let document = match Document::from_text(file) {
            Ok(document) => document,
            Err(error) => {
                let message = format!("cannot use the mesh {}", error.cause());
                field.get("delayLoadingFile").warn(Code::BadAsset, message);
                return None;
            }
        };

        let vertices = self.read_vertices(field, Attributes::Json(document.root()));
        let geometry = vertices.map(|vertices| Geometry { vertices, sub_meshes: read_sub_meshes(document.root()) });
        document.root().skip_if_none(geometry.as_ref());
        self.report.extend(document.finish(&FIELD_RULES));
        geometry
    }

    /// `field` is the mesh or the entry of `vertexData`, where warnings point.
    fn read_vertices(&self, field: Field, attributes: Attributes) -> Option<Primitive> {
        let uv_set_count = field.get("uvCount").index().unwrap_or(0).min(2);
        let interleaved = Interleaved { numbers: attributes.floats("vertices"), stride: 6 + 2 * uv_set_count };
        let floats = |name: &str, offset: usize, width: usize| {
            if interleaved.numbers.is_empty() { attributes.floats(name) } else { interleaved.attribute(offset, width) }
        };

        let ((positions, indices), (normals, uvs)) = rayon::join(
            || (floats("positions", 0, 3), attributes.integers("indices")),
            || (floats("normals", 3, 3), floats("uvs", 6, 2)),
        );
        let count = positions.len() / 3;
        if count == 0 {
            return None;
        }
        if let Some(&index) = indices.iter().find(|&&index| index as usize >= count) {
            let message = format!("the index {} is beyond the {count} vertices; the mesh is left out", index as i32);
            field.get("indices").warn(Code::OutOfRange, message);
            return None;
        }

        let mut primitive = Primitive::new(Topology::Triangles, MaterialId(0), into_vectors(positions));
        primitive.indices = (!indices.is_empty()).then_some(indices);
        primitive.normals = per_vertex(field, "normals", normals, count);
        primitive.uvs[0] = per_vertex(field, "uvs", uvs, count);
        primitive.uvs[1] = per_vertex(field, "uvs2", floats("uvs2", 8, 2), count);
        primitive.colors = read_colors(field, attributes, count);

        // Some exporters write tangents of three numbers, which lack the handedness.
        let tangents = attributes.floats("tangents");
        if tangents.len() >= count * 4 && !primitive.normals.is_empty() {
            primitive.tangents = per_vertex(field, "tangents", tangents, count);
        }

        self.read_skin_weights(field, attributes, &mut primitive);
        self.space.convert_vertices(&mut primitive);
        Some(primitive)
    }

    fn read_skin_weights(&self, field: Field, attributes: Attributes, primitive: &mut Primitive) {
        let vertex_count = primitive.positions.len();
        let Some(first_four) = read_influences(attributes, "", vertex_count) else { return };
        let second_four = read_influences(attributes, "Extra", vertex_count).unwrap_or_default();
        if second_four.iter().any(|&(_, weight)| weight > NOTICEABLE_WEIGHT) {
            self.warn_once(field, Code::Approximated, "only the four strongest bones of each vertex move it");
        }

        let mut influences = Vec::with_capacity(8);
        for vertex in 0..vertex_count {
            let range = vertex * 4..vertex * 4 + 4;
            influences.clear();
            influences.extend_from_slice(&first_four[range.clone()]);
            influences.extend_from_slice(second_four.get(range).unwrap_or_default());
            primitive.push_influences(&mut influences);
        }
    }
}
