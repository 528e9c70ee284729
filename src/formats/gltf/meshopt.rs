//! Buffer views that meshoptimizer has compressed.

use bytes::Bytes;
use meshopt::ffi;

use super::buffers::Buffers;
use crate::{formats::json::Field, scene::Code};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Attributes,
    Triangles,
    Indices,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Filter {
    None,
    Octahedral,
    Quaternion,
    Exponential,
    Color,
}

const MODES: &[(&str, Mode)] =
    &[("ATTRIBUTES", Mode::Attributes), ("TRIANGLES", Mode::Triangles), ("INDICES", Mode::Indices)];
const FILTERS: &[(&str, Filter)] = &[
    ("NONE", Filter::None),
    ("OCTAHEDRAL", Filter::Octahedral),
    ("QUATERNION", Filter::Quaternion),
    ("EXPONENTIAL", Filter::Exponential),
    ("COLOR", Filter::Color),
];

/// Decodes the view that the extension's object describes.
pub(super) fn decode(buffers: &Buffers, field: Field) -> Option<Bytes> {
    let unusable = "the view cannot be read";
    let count = field.require("count", unusable).index()?;
    let stride = field.require("byteStride", unusable).index()?;
    let mode = field.require("mode", unusable).choice("mode", MODES, unusable)?;
    let filter = if field.get("filter").exists() {
        field.get("filter").choice("filter", FILTERS, unusable)?
    } else {
        Filter::None
    };

    let compressed = buffers.range(field)?.bytes();
    buffers.spend(field, count.saturating_mul(stride))?;
    let decoded = decompress(&compressed, count, stride, mode, filter);
    decoded.map_err(|cause| field.warn(Code::BadCompression, format_args!("{cause}; {unusable}"))).ok()
}

#[expect(unsafe_code, reason = "the crate's safe functions need the stride when they are compiled")]
fn decompress(
    compressed: &[u8],
    count: usize,
    stride: usize,
    mode: Mode,
    filter: Filter,
) -> Result<Bytes, &'static str> {
    // The library asserts all of this, which would end the process.
    let is_allowed = match (mode, filter) {
        (Mode::Attributes, Filter::None | Filter::Exponential) => {
            (4..=256).contains(&stride) && stride.is_multiple_of(4)
        }
        (Mode::Attributes, Filter::Octahedral | Filter::Color) => matches!(stride, 4 | 8),
        (Mode::Attributes, Filter::Quaternion) => stride == 8,
        (Mode::Triangles | Mode::Indices, _) => {
            filter == Filter::None && matches!(stride, 2 | 4) && (mode == Mode::Indices || count.is_multiple_of(3))
        }
    };
    if !is_allowed {
        return Err("the stride, the count, the mode and the filter do not go together");
    }

    // Allocated as words for their alignment.
    let mut words = vec![0_u32; (count * stride).div_ceil(4)];
    let out = words.as_mut_ptr().cast();
    let input = compressed.as_ptr();
    // SAFETY: `out` is aligned and has room for `count` elements of `stride` bytes, `input` is as long as is said, and
    // the decoders are documented to be safe on any input.
    let status = unsafe {
        let status = match mode {
            Mode::Attributes => ffi::meshopt_decodeVertexBuffer(out, count, stride, input, compressed.len()),
            Mode::Triangles => ffi::meshopt_decodeIndexBuffer(out, count, stride, input, compressed.len()),
            Mode::Indices => ffi::meshopt_decodeIndexSequence(out, count, stride, input, compressed.len()),
        };
        match filter {
            Filter::None => {}
            Filter::Octahedral => ffi::meshopt_decodeFilterOct(out, count, stride),
            Filter::Quaternion => ffi::meshopt_decodeFilterQuat(out, count, stride),
            Filter::Exponential => ffi::meshopt_decodeFilterExp(out, count, stride),
            Filter::Color => ffi::meshopt_decodeFilterColor(out, count, stride),
        }
        status
    };

    if status != 0 {
        return Err("the compressed data is damaged");
    }
    Ok(Bytes::copy_from_slice(&bytemuck::cast_slice(&words)[..count * stride]))
}
