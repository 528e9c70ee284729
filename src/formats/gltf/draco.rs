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
        let packed = buffers.view(field.require("bufferView", "the primitive is left out"))?.bytes;
        // Draco rarely packs a mesh to a hundredth.
        let mut limits = DecodeLimits::default();
        limits.max_decoded_bytes = (packed.len() as u64 * 2000).clamp(1 << 24, limits.max_decoded_bytes);
        (limits.max_points, limits.max_faces) = (limits.max_decoded_bytes / 12, limits.max_decoded_bytes / 12);
        let mut mesh = Mesh::new();
        let outcome = contained(|| {
            MeshDecoder::new()
                .decode(&mut DecoderBuffer::new(&packed).with_limits(limits), &mut mesh)
                .map_err(|error| error.to_string())
        });
        let warn = |cause| {
            field.warn(
                Code::BadCompression,
                format_args!("the Draco data is damaged ({cause}); the primitive is left out"),
            )
        };
        outcome.map_err(str::to_owned).flatten().map_err(warn).ok()?;
        buffers.spend(field, mesh.num_faces() * 12)?;
        Some(Self { field, mesh })
    }

    pub(super) fn indices(&self) -> Option<Vec<u32>> {
        (self.mesh.num_faces() > 0).then(|| self.mesh.faces().iter().flatten().map(|point| point.0).collect())
    }

    /// An attribute, if it is among the compressed ones. Its accessor says how its numbers are meant.
    pub(super) fn attribute(&self, buffers: &Buffers<'a>, name: &str, reference: Field) -> Option<Accessor<'a>> {
        let attribute =
            self.mesh.attribute_by_unique_id(self.field.get("attributes").get(name).index()?.try_into().ok()?)?;
        let (_, accessor) = buffers.root.get("accessors").lookup(reference, "accessor")?;
        let (count, width) = (self.mesh.num_points(), usize::from(attribute.num_components()));
        buffers.spend(accessor, count.saturating_mul(width * 4))?;
        Accessor::of_numbers(accessor, attribute.read_f32s(count, width), width)
    }
}
