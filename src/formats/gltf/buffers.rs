//! Buffers and the views into them. Each buffer is loaded when it is first needed.

use std::sync::OnceLock;

use bytes::Bytes;

use crate::{
    formats::json::Field,
    scene::Code,
    source::{Fetcher, Source},
};

pub(super) struct Buffers<'a> {
    pub(super) root: Field<'a>,
    pub(super) source: &'a Source,
    pub(super) fetcher: &'a Fetcher,
    /// A GLB's own chunk.
    binary: Option<Bytes>,
    loaded: Vec<OnceLock<Option<Bytes>>>,
    /// For each view, its bytes if they were compressed.
    unpacked: Vec<OnceLock<Option<Bytes>>>,
}

pub(super) struct View {
    pub(super) bytes: Bytes,
    pub(super) stride: Option<usize>,
}

impl<'a> Buffers<'a> {
    pub(super) fn new(root: Field<'a>, binary: Option<Bytes>, source: &'a Source, fetcher: &'a Fetcher) -> Self {
        fetcher.anticipate(
            source,
            ["buffers", "images"]
                .into_iter()
                .flat_map(|list| root.get(list).items())
                .filter_map(|item| item.get("uri").plain_str()),
        );
        let [loaded, unpacked] =
            ["buffers", "bufferViews"].map(|list| root.get(list).items().map(|_| OnceLock::new()).collect());
        Self { root, source, fetcher, binary, loaded, unpacked }
    }

    /// The file that a `uri` names.
    pub(super) fn follow(&self, uri: Field) -> Option<Source> {
        self.fetcher.follow(self.source, uri.str()?).map_err(|error| uri.warn(Code::MissingAsset, error)).ok()
    }

    /// Accounts for memory that reading `field` is about to fill.
    pub(super) fn spend(&self, field: Field, bytes: usize) -> Option<()> {
        self.fetcher
            .spend(bytes)
            .map_err(|error| field.warn(Code::Limit, format_args!("{error}; this is left out")))
            .ok()
    }

    fn buffer(&self, reference: Field) -> Option<&Bytes> {
        let (index, buffer) = self.root.get("buffers").lookup(reference, "buffer")?;
        let load = || match &self.binary {
            Some(binary) if index == 0 && !buffer.get("uri").exists() => Some(binary.clone()),
            _ => {
                let uri = buffer.require("uri", "the buffer has no content");
                self.fetcher
                    .follow_raw(self.source, uri.str()?, ".bin")
                    .map(|source| source.bytes)
                    .map_err(|error| uri.warn(Code::MissingAsset, error))
                    .ok()
            }
        };
        self.loaded[index].get_or_init(load).as_ref()
    }

    /// The bytes that an object's `buffer`, `byteOffset` and `byteLength` describe.
    pub(super) fn range(&self, range: Field) -> Option<Bytes> {
        let empty = "the view is empty";
        let buffer = self.buffer(range.require("buffer", empty))?;
        let start = range.get("byteOffset").index().unwrap_or(0);
        let end = start.saturating_add(range.require("byteLength", empty).index()?);
        if end > buffer.len() {
            range.warn(
                Code::CutOff,
                format_args!("the view ends at byte {end}, but its buffer has only {}", buffer.len()),
            );
            return None;
        }
        Some(buffer.slice(start..end))
    }

    pub(super) fn view(&self, reference: Field) -> Option<View> {
        let (index, view) = self.root.get("bufferViews").lookup(reference, "buffer view")?;
        let packed = view
            .get("extensions")
            .get("KHR_meshopt_compression")
            .or(view.get("extensions").get("EXT_meshopt_compression"));
        let bytes = match packed.exists() {
            true => self.unpacked[index].get_or_init(|| super::meshopt::decode(self, packed)).clone(),
            false => self.range(view),
        };
        Some(View { bytes: bytes?, stride: view.get("byteStride").index().filter(|&stride| stride > 0) })
    }
}
