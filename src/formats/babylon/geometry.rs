//! Vertices: in a mesh itself, shared, or in a JSON or binary file of their own.

use glam::Vec3;

use super::{Reader, lenient::Lenient};
use crate::{
    formats::{
        json::{Document, Field},
        little_endian,
    },
    scene::{Code, MaterialId, Primitive, Topology},
    source::Source,
};

/// A mesh's vertices, in the scene's space. Their colours are as the file has them.
#[derive(Clone)]
pub(super) struct Geometry {
    pub(super) whole: Primitive,
    /// The sub-meshes, where the same file gives them.
    pub(super) parts: Vec<Part>,
}

/// The material's number, the first vertex, the number of vertices, the first index and the number of indices.
pub(super) type Part = [usize; 5];

pub(super) fn parts(field: Field) -> Vec<Part> {
    let keys = ["materialIndex", "verticesStart", "verticesCount", "indexStart", "indexCount"];
    field
        .get("subMeshes")
        .list()
        .into_iter()
        .map(|part| keys.map(|key| part.get(key).number().map_or(0, |_| part.get(key).f64().unwrap_or(0.0) as usize)))
        .collect()
}

/// Where the lists of numbers are.
#[derive(Clone, Copy)]
enum Arrays<'a> {
    Json(Field<'a>),
    /// The mesh's `_binaryInfo`, and the file that it describes.
    Binary(Field<'a>, &'a [u8]),
}

impl Arrays<'_> {
    fn words<T: bytemuck::Pod>(info: Field, bytes: &[u8], name: &str) -> Vec<T> {
        // That is how Babylon.js spells it.
        let misspelt = info.get(if name == "tangents" { "tangetsAttrDesc" } else { "" });
        let entry = info.get(&format!("{name}AttrDesc")).or(misspelt);
        let [start, count] = ["offset", "count"].map(|key| entry.get(key).index().unwrap_or(0));
        let words = bytes.get(start..).and_then(|rest| {
            rest.as_chunks::<4>().0.get(..count.saturating_mul(if name == "subMeshes" { 5 } else { 1 }))
        });
        if words.is_none() {
            entry.warn(Code::CutOff, format_args!("the {name} reach beyond the {} bytes of their file", bytes.len()));
        }
        little_endian::read_array(words.unwrap_or_default().as_flattened())
    }

    fn floats(self, name: &str) -> Vec<f32> {
        match self {
            Self::Json(field) => field.get(name).numbers(|number| number as f32),
            Self::Binary(info, bytes) => {
                let mut numbers = Self::words(info, bytes, name);
                little_endian::zero_non_finite(&mut numbers);
                numbers
            }
        }
    }

    /// A negative number keeps its bits.
    fn integers(self, name: &str) -> Vec<u32> {
        match self {
            Self::Json(field) => field.get(name).numbers(|number| number as i64 as u32),
            Self::Binary(info, bytes) => Self::words(info, bytes, name),
        }
    }
}

/// Groups numbers by `N`, in the memory that they are in.
pub(super) fn grouped<const N: usize>(mut numbers: Vec<f32>) -> Vec<[f32; N]>
where
    [f32; N]: bytemuck::Pod,
{
    numbers.truncate(numbers.len() / N * N);
    numbers.shrink_to_fit();
    bytemuck::allocation::try_cast_vec(numbers).unwrap_or_else(|(_, numbers)| numbers.as_chunks().0.to_vec())
}

impl Reader<'_> {
    /// The vertices that a mesh or an entry of `vertexData` holds or names the file of.
    pub(super) fn geometry(&self, field: Field) -> Option<Geometry> {
        if field.get("delayLoadingFile").name().is_none() {
            return Some(Geometry { whole: self.vertices(field, Arrays::Json(field))?, parts: Vec::new() });
        }
        let name = field.get("delayLoadingFile");
        let file: Source = self
            .fetcher
            .follow_raw(self.source, &name.name()?, "meshdata")
            .map_err(|error| name.warn(Code::MissingAsset, error))
            .ok()?;
        // Many meshes may name one file.
        self.spend(field, file.bytes.len() * 64)?;
        if field.get("_binaryInfo").is_object() {
            let arrays = Arrays::Binary(field.get("_binaryInfo"), &file.bytes);
            let parts = arrays
                .integers("subMeshes")
                .as_chunks()
                .0
                .iter()
                .map(|part: &[u32; 5]| part.map(|number| number as usize))
                .collect();
            return Some(Geometry { whole: self.vertices(field, arrays)?, parts });
        }
        let document = Document::from_text(&file)
            .map_err(|error| {
                field
                    .get("delayLoadingFile")
                    .warn(Code::BadAsset, format_args!("cannot use the mesh {}", error.cause()))
            })
            .ok()?;
        let geometry = self
            .vertices(field, Arrays::Json(document.root()))
            .map(|whole| Geometry { whole, parts: parts(document.root()) });
        self.report.extend(document.report.finish(&file.name));
        geometry
    }

    fn vertices(&self, field: Field, arrays: Arrays) -> Option<Primitive> {
        // The earliest files interleave a position, a normal and the texture coordinates.
        let (interleaved, sets) = (arrays.floats("vertices"), field.get("uvCount").index().unwrap_or(0).min(2));
        let floats = |name: &str, at: usize, width: usize| match interleaved.is_empty() {
            true => arrays.floats(name),
            false => interleaved
                .chunks_exact(6 + 2 * sets)
                .filter_map(|vertex| vertex.get(at..at + width))
                .flatten()
                .copied()
                .collect(),
        };
        let ((positions, indices), (normals, uvs)) = rayon::join(
            || (floats("positions", 0, 3), arrays.integers("indices")),
            || (floats("normals", 3, 3), floats("uvs", 6, 2)),
        );
        let count = positions.len() / 3;
        if count == 0 {
            return None;
        }
        if let Some(index) = indices.iter().find(|&&index| index as usize >= count) {
            field.get("indices").warn(
                Code::OutOfRange,
                format_args!("the index {} is beyond the {count} vertices; the mesh is left out", *index as i32),
            );
            return None;
        }
        let fitted = |name: &str, mut numbers: Vec<f32>, width: usize| {
            if (1..count * width).contains(&numbers.len()) {
                field.get(name).warn(
                    Code::BadAttribute,
                    format_args!(
                        "there are {} numbers of {name}, and {count} vertices need {}; they are ignored",
                        numbers.len(),
                        count * width
                    ),
                );
                numbers.clear();
            }
            numbers.truncate(count * width);
            numbers
        };
        let mut whole = Primitive::new(Topology::Triangles, MaterialId(0), grouped(positions));
        whole.indices = Some(indices).filter(|indices| !indices.is_empty());
        whole.normals = grouped(fitted("normals", normals, 3));
        whole.uvs = [grouped(fitted("uvs", uvs, 2)), grouped(fitted("uvs2", floats("uvs2", 8, 2), 2))];
        let tangents = arrays.floats("tangents");
        if tangents.len() >= count * 4 && !whole.normals.is_empty() {
            whole.tangents = grouped(fitted("tangents", tangents, 4));
        }
        whole.colors = match arrays.floats("colors") {
            colors if colors.len() == count * 3 => {
                colors.chunks(3).map(|color| Vec3::from_slice(color).extend(1.0).into()).collect()
            }
            colors => grouped(fitted("colors", colors, 4)),
        };

        let influences = |extra: &str| {
            let (joints, weights) = (
                arrays.integers(&format!("matricesIndices{extra}")),
                arrays.floats(&format!("matricesWeights{extra}")),
            );
            let joints: Vec<u16> = match joints.len() >= count * 4 {
                true => joints.into_iter().map(|joint| joint as u16).collect(),
                false => joints.into_iter().flat_map(u32::to_le_bytes).map(u16::from).collect(),
            };
            (joints.len().min(weights.len()) >= count * 4).then(|| joints.into_iter().zip(weights).collect::<Vec<_>>())
        };
        let sets: Vec<Vec<(u16, f32)>> = ["", "Extra"].into_iter().map_while(influences).collect();
        if sets.get(1).is_some_and(|extra| extra.iter().any(|pull| pull.1 > 0.05)) {
            self.once(field, Code::Approximated, "only the four strongest bones of each vertex move it");
        }
        for vertex in (0..count).take_while(|_| !sets.is_empty()) {
            whole
                .push_influences(&mut sets.iter().flat_map(|set| &set[vertex * 4..][..4]).copied().collect::<Vec<_>>());
        }
        Some(self.converted(whole))
    }

    /// Takes vertices from Babylon's space and its upward V to the scene's.
    pub(super) fn converted(&self, mut whole: Primitive) -> Primitive {
        let sign = self.space.sign();
        whole.positions.iter_mut().chain(&mut whole.normals).for_each(|vector| vector[2] *= sign);
        whole.tangents.iter_mut().for_each(|tangent| tangent[2..].iter_mut().for_each(|part| *part *= sign));
        whole.uvs.iter_mut().flatten().for_each(|uv| uv[1] = 1.0 - uv[1]);
        whole
    }
}
