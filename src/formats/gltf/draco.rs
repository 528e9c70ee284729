//! Primitives that Draco has compressed.

use draco_core::{DecodeLimits, DecoderBuffer, Mesh, MeshDecoder};

use super::{accessor::Accessor, buffers::Buffers};
use crate::{formats::json::Field, scene::Code, source::threads::contained};

pub(super) struct Draco<'a> {
    /// The extension's object.
    field: Field<'a>,
    mesh: Mesh,
}

impl<'a> Draco<'a> {
    pub(super) fn decode(buffers: &Buffers<'a>, field: Field<'a>) -> Option<Self> {
        let compressed = buffers.view(field.require("bufferView", "the primitive is left out"))?.content.bytes();
        match contained(|| decode_mesh(&compressed)).unwrap_or_else(|bug| Err(bug.into())) {
            Ok(mesh) => {
                buffers.spend(field, mesh.num_faces() * size_of::<[u32; 3]>())?;
                Some(Self { field, mesh })
            }
            Err(cause) => {
                let message = format!("the Draco data is damaged ({cause}); the primitive is left out");
                field.warn(Code::BadCompression, message);
                None
            }
        }
    }

    /// The triangle list, or `None` for a point cloud.
    pub(super) fn indices(&self) -> Option<Vec<u32>> {
        (self.mesh.num_faces() > 0).then(|| self.mesh.faces().iter().flatten().map(|point| point.0).collect())
    }

    /// An attribute, if it is among the compressed ones. `reference` names the accessor that gives its type.
    pub(super) fn attribute(&self, buffers: &Buffers<'a>, name: &str, reference: Field) -> Option<Accessor<'a>> {
        let id = self.field.get("attributes").get(name).index()?;
        let attribute = self.mesh.attribute_by_unique_id(id.try_into().ok()?)?;
        let (_, accessor) = buffers.root.get("accessors").lookup(reference, "accessor")?;

        let count = self.mesh.num_points();
        let width = usize::from(attribute.num_components());
        buffers.spend(accessor, count.saturating_mul(width * size_of::<f32>()))?;
        Accessor::from_decoded(accessor, &attribute.read_f32s(count, width), width)
    }
}

fn decode_mesh(compressed: &[u8]) -> Result<Mesh, String> {
    // Draco rarely compresses by more than 100 to 1.
    const MAX_RATIO: u64 = 2000;
    let mut limits = DecodeLimits::default();
    limits.max_decoded_bytes = (compressed.len() as u64 * MAX_RATIO).clamp(1 << 24, limits.max_decoded_bytes);
    limits.max_points = limits.max_decoded_bytes / 12;
    limits.max_faces = limits.max_points;

    let mut mesh = Mesh::new();
    let mut input = DecoderBuffer::new(compressed).with_limits(limits);
    MeshDecoder::new().decode(&mut input, &mut mesh).map_err(|error| error.to_string())?;
    Ok(mesh)
}
