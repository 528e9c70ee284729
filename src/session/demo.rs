//! The exhibition that plays when no scene is named. `scripts/make_demo` writes its files.

use std::{io, sync::Arc};

use bytes::Bytes;
use include_dir::{Dir, include_dir};

use crate::source::{Location, Store};

static FILES: Dir = include_dir!("$CARGO_MANIFEST_DIR/assets/demo");

struct BuiltIn;

impl Store for BuiltIn {
    fn read(&self, path: &str) -> io::Result<Bytes> {
        FILES.get_file(path).map(|file| Bytes::from_static(file.contents())).ok_or(io::ErrorKind::NotFound.into())
    }
}

pub(crate) fn location() -> Location {
    Location::Stored(Arc::new(BuiltIn), "demo.oxf".into())
}
