//! A model's own files, carried along with it.

use std::{collections::BTreeMap, io, sync::Arc};

use bytes::Bytes;

use super::{Location, Source, Store};

/// What the model itself is called among its files. It needs only to lie in their folder.
const MODEL: &str = "model";

/// Files by their path from the model's folder.
pub(crate) struct Bundle {
    files: BTreeMap<String, Bytes>,
    public: bool,
}

impl Bundle {
    /// A model with these files and no others.
    pub(crate) fn around(model: Source, files: BTreeMap<String, Bytes>) -> Source {
        let bundle = Self { files, public: model.location.is_public() };
        Source { location: Location::Stored(Arc::new(bundle), MODEL.into()), ..model }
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
