//! The files that a model refers to, held in memory so that an OXB can embed them with it.

use std::{collections::BTreeMap, io, sync::Arc};

use bytes::Bytes;

use super::{Location, Source, Store};

/// The model's own path in its bundle. Any name at the top level would do.
const MODEL_PATH: &str = "model";

/// Files by their path from the model's folder.
pub(crate) struct Bundle {
    files: BTreeMap<String, Bytes>,
    public: bool,
}

impl Bundle {
    /// The model, with references that lead to these files and no others.
    pub(crate) fn around(model: Source, files: BTreeMap<String, Bytes>) -> Source {
        let bundle = Self { files, public: model.location.is_public() };
        Source { location: Location::Stored(Arc::new(bundle), MODEL_PATH.into()), ..model }
    }
}

impl Store for Bundle {
    fn read(&self, path: &str) -> io::Result<Bytes> {
        self.files.get(path).cloned().ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    fn is_public(&self) -> bool {
        self.public
    }
}
