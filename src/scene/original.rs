//! A glTF file as it was written, kept for conversions that must not change its indices.

use bytes::Bytes;

/// Each list is in the file's order. `None` is for what is not a file of its own, or could not be read.
#[derive(Debug)]
pub(crate) struct OriginalGltf {
    pub(crate) json: Box<str>,
    pub(crate) buffers: Vec<Option<Bytes>>,
    pub(crate) images: Vec<Option<Bytes>>,
    /// Those of `KHR_audio_emitter`.
    pub(crate) audio: Vec<Option<Bytes>>,
}
