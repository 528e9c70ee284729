//! Buffers and the views into them. Each buffer is loaded when it is first needed.

use std::sync::OnceLock;

use bytes::Bytes;

use super::meshopt;
use crate::{
    formats::json::Field,
    scene::Code,
    source::{Fetcher, Source, content::Content},
};

pub(super) struct Buffers<'a> {
    pub(super) root: Field<'a>,
    pub(super) source: &'a Source,
    pub(super) fetcher: &'a Fetcher,
    /// A GLB's binary chunk.
    binary: Option<Content>,
    /// Each buffer's bytes, once they have been asked for.
    loaded: Vec<OnceLock<Option<Content>>>,
    /// Each compressed view's decoded bytes, once they have been asked for.
    decompressed: Vec<OnceLock<Option<Bytes>>>,
}

pub(super) struct View {
    pub(super) content: Content,
    pub(super) stride: Option<usize>,
}

impl<'a> Buffers<'a> {
    pub(super) fn new(root: Field<'a>, binary: Option<Content>, source: &'a Source, fetcher: &'a Fetcher) -> Self {
        let files = root.get("buffers").items().chain(root.get("images").items());
        fetcher.anticipate(source, files.filter_map(|file| file.peek("uri").plain_str()));

        let loaded = root.get("buffers").items().map(|_| OnceLock::new()).collect();
        let decompressed = root.get("bufferViews").items().map(|_| OnceLock::new()).collect();
        Self { root, source, fetcher, binary, loaded, decompressed }
    }

    /// The file that a `uri` names.
    pub(super) fn follow(&self, uri: Field) -> Option<Source> {
        self.fetcher.follow(self.source, uri.str()?).map_err(|error| uri.warn(Code::MissingAsset, error)).ok()
    }

    /// Charges memory that reading `field` is about to allocate to the scene's budget. Warns if that is used up.
    pub(super) fn spend(&self, field: Field, bytes: usize) -> Option<()> {
        let result = self.fetcher.spend(bytes);
        result.inspect_err(|error| field.warn(Code::Limit, format_args!("{error}; this is left out"))).ok()
    }

    fn buffer(&self, reference: Field) -> Option<&Content> {
        let (index, buffer) = self.root.get("buffers").lookup(reference, "buffer")?;
        self.loaded[index].get_or_init(|| self.load_buffer(index, buffer)).as_ref()
    }

    fn load_buffer(&self, index: usize, buffer: Field) -> Option<Content> {
        if index == 0 && self.binary.is_some() && !buffer.get("uri").exists() {
            return self.binary.clone();
        }

        let uri = buffer.require("uri", "the buffer has no content");
        let file = self.fetcher.follow_raw(self.source, uri.str()?, ".bin");
        file.inspect_err(|error| uri.warn(Code::MissingAsset, error)).ok().map(|file| Content::Memory(file.bytes))
    }

    /// The content of every buffer. One that nothing has needed so far gets no warning if it cannot be read.
    pub(super) fn all(&self) -> Vec<Option<Bytes>> {
        let load_quietly =
            |index: usize, buffer: Field| match buffer.is_object().then(|| buffer.peek("uri"))?.plain_str() {
                Some(uri) => {
                    self.fetcher.follow_raw(self.source, uri, ".bin").ok().map(|file| Content::Memory(file.bytes))
                }
                None => self.binary.clone().filter(|_| index == 0),
            };
        let buffers = self.root.get("buffers").items().zip(&self.loaded).enumerate();
        let contents = buffers.map(|(index, (buffer, loaded))| loaded.get_or_init(|| load_quietly(index, buffer)));
        contents.map(|content| content.as_ref().map(Content::bytes)).collect()
    }

    /// The bytes that an object's `buffer`, `byteOffset` and `byteLength` describe.
    pub(super) fn range(&self, range: Field) -> Option<Content> {
        let otherwise = "the view is empty";
        let buffer = self.buffer(range.require("buffer", otherwise))?;
        let start = range.get("byteOffset").index().unwrap_or(0);
        let end = start.saturating_add(range.require("byteLength", otherwise).index()?);

        if end > buffer.len() {
            let message = format!("the view ends at byte {end}, but its buffer has only {}", buffer.len());
            range.warn(Code::CutOff, message);
            return None;
        }
        Some(buffer.part(start..end))
    }

    /// The buffer view whose index `reference` holds, decompressed if need be.
    pub(super) fn view(&self, reference: Field) -> Option<View> {
        let (index, view) = self.root.get("bufferViews").lookup(reference, "buffer view")?;
        let extensions = view.get("extensions");
        let compression = extensions.get("KHR_meshopt_compression").or(extensions.get("EXT_meshopt_compression"));

        let stride = view.get("byteStride").index().filter(|&stride| stride > 0);
        let content = if compression.exists() {
            // The view's own range is a fallback for readers without the extension.
            for key in ["buffer", "byteOffset", "byteLength"] {
                view.get(key).skip();
            }
            self.decompressed[index].get_or_init(|| meshopt::decode(self, compression)).clone().map(Content::Memory)
        } else {
            self.range(view)
        };
        Some(View { content: view.skip_if_none(content)?, stride })
    }
}
