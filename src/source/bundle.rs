//! The files that a model refers to, held in memory so that an OXB can embed them with it.

use std::{
    collections::BTreeMap,
    io,
    sync::{Arc, Mutex},
};

use bytes::Bytes;

use super::{Fetcher, Location, Source, Store, lock};

/// The model's own path in its bundle. Any name at the top level would do.
const MODEL_PATH: &str = "model";

pub(crate) struct Bundle {
    /// By their paths from the model's folder.
    files: Mutex<BTreeMap<String, Bytes>>,
    /// Set while gathering: files that the bundle lacks are read from here, and added.
    origin: Option<Origin>,
    public: bool,
}

/// Where a model really is.
struct Origin {
    model: Location,
    fetcher: Fetcher,
}

impl Origin {
    fn read(&self, path: &str) -> Option<Bytes> {
        let location = self.model.join(path).ok()?;
        Some(self.fetcher.open(location).ok()?.bytes)
    }
}

impl Bundle {
    /// The model, with references that lead to these files and no others.
    pub(crate) fn around(model: Source, files: BTreeMap<String, Bytes>) -> Source {
        let bundle = Self { files: files.into(), origin: None, public: model.location.is_public() };
        Source { location: Location::Stored(Arc::new(bundle), MODEL_PATH.into()), ..model }
    }

    /// The files that `read` asks for as it reads the model.
    pub(crate) fn gather(model: &Source, fetcher: &Fetcher, read: impl FnOnce(&Source)) -> BTreeMap<String, Bytes> {
        let origin = Origin { model: model.location.clone(), fetcher: fetcher.again(false) };
        let public = model.location.is_public();
        let bundle = Arc::new(Self { files: Mutex::default(), origin: Some(origin), public });

        read(&Source { location: Location::Stored(bundle.clone(), MODEL_PATH.into()), ..model.clone() });
        std::mem::take(&mut lock(&bundle.files))
    }
}

impl Store for Bundle {
    fn read(&self, path: &str) -> io::Result<Bytes> {
        let mut files = lock(&self.files);
        if let Some(bytes) = files.get(path) {
            return Ok(bytes.clone());
        }

        let origin = self.origin.as_ref().ok_or(io::ErrorKind::NotFound)?;
        // A store has no root, so an absolute path has lost its first slash.
        let bytes = origin.read(path).or_else(|| origin.read(&format!("/{path}"))).ok_or(io::ErrorKind::NotFound)?;
        files.insert(path.to_owned(), bytes.clone());
        Ok(bytes)
    }

    fn is_public(&self) -> bool {
        self.public
    }
}
