//! The built-in demo scene, which plays when no file is given. `scripts/make_demo` generates its files.

use std::{io, sync::Arc};

use bytes::Bytes;
use include_dir::{Dir, include_dir};

use crate::source::{Location, Store};

static FILES: Dir = include_dir!("$CARGO_MANIFEST_DIR/assets/demo");

struct EmbeddedFiles;

impl Store for EmbeddedFiles {
    fn read(&self, path: &str) -> io::Result<Bytes> {
        let file = FILES.get_file(path).ok_or(io::ErrorKind::NotFound)?;
        Ok(Bytes::from_static(file.contents()))
    }
}

pub(crate) fn location() -> Location {
    Location::Stored(Arc::new(EmbeddedFiles), "demo.oxf".into())
}
