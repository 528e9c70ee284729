//! A model's own files, carried along with it.

use std::{
    collections::BTreeMap,
    io,
    sync::{Arc, Mutex, PoisonError},
};

use bytes::Bytes;

use super::{Fetcher, Location, Source, Store};

/// What the model itself is called among its files. It needs only to lie in their folder.
const MODEL: &str = "model";

/// Files by their path from the model's folder.
pub(crate) struct Bundle {
    files: Mutex<BTreeMap<String, Bytes>>,
    /// Where the model really is, if files that are asked for are to be gathered from there.
    origin: Option<(Location, Fetcher)>,
    public: bool,
}

impl Bundle {
    /// A model with these files and no others.
    pub(crate) fn around(model: Source, files: BTreeMap<String, Bytes>) -> Source {
        let bundle = Self { files: files.into(), origin: None, public: model.location.is_public() };
        Source { location: Location::Stored(Arc::new(bundle), MODEL.into()), ..model }
    }

    /// The files that `read` asks for as it reads the model.
    pub(crate) fn gather(model: &Source, fetcher: &Fetcher, read: impl FnOnce(&Source)) -> BTreeMap<String, Bytes> {
        let origin = Some((model.location.clone(), fetcher.again(false)));
        let bundle = Arc::new(Self { files: Mutex::default(), origin, public: model.location.is_public() });
        read(&Source { location: Location::Stored(bundle.clone(), MODEL.into()), ..model.clone() });
        std::mem::take(&mut bundle.files.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Store for Bundle {
    fn read(&self, path: &str) -> io::Result<Bytes> {
        let mut files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((origin, fetcher)) = self.origin.as_ref().filter(|_| !files.contains_key(path)) {
            // A store has no root, so an absolute path has lost its first slash.
            let open = |path: &str| fetcher.open(origin.join(path).ok()?).ok();
            files
                .extend(open(path).or_else(|| open(&format!("/{path}"))).map(|source| (path.to_owned(), source.bytes)));
        }
        files.get(path).cloned().ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    fn is_public(&self) -> bool {
        self.public
    }
}
