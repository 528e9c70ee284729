//! What the tests of editing share.

mod properties;
mod random;
mod saving;
mod structure;

use std::fs;

use glam::Vec3;
use tempfile::TempDir;

use super::{Edit, FileKind, OxfFile, Property};
use crate::{
    Scene, formats,
    scene::NodeTransform,
    source::{Fetcher, Location, Source},
};

const SQUARE: &str = "<svg xmlns='http://www.w3.org/2000/svg' width='1' height='1'/>";

/// An open `scene.oxf` in a folder that also holds `star.svg` and `empty.gltf`.
struct Fixture {
    folder: TempDir,
    file: OxfFile,
}

impl Fixture {
    fn new(content: impl AsRef<[u8]>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("scene.oxf"), content).unwrap();
        fs::write(folder.path().join("star.svg"), SQUARE).unwrap();
        fs::write(folder.path().join("empty.gltf"), r#"{"asset": {"version": "2.0"}}"#).unwrap();
        Self { file: OxfFile::open(folder.path().join("scene.oxf")).unwrap(), folder }
    }

    fn text(&self) -> &str {
        str::from_utf8(self.file.bytes()).unwrap()
    }

    /// The present content as the reader takes it.
    fn scene(&self) -> Scene {
        let location = Location::File(self.file.path().into());
        let source = Source { name: "scene.oxf".into(), location, bytes: self.file.bytes().clone() };
        formats::read(&source, &Fetcher::default()).unwrap()
    }

    fn set(&mut self, element: usize, property: Property) {
        assert_eq!(self.file.apply(Edit::Set { element, property }), Ok(Some(element)));
    }

    /// The edit that adds an image in the folder at (1, 0, 0).
    fn add_image(&self, name: &str) -> Edit {
        let transform = NodeTransform { position: Vec3::X, ..NodeTransform::default() };
        Edit::Add { kind: FileKind::Image, file: self.folder.path().join(name), transform }
    }
}

/// A document with this text between the brackets of `elements`.
fn with_elements(elements: &str) -> String {
    format!(r#"{{"version": "1.0", "scene": {{"oid": "s", "elements": [{elements}]}}}}"#)
}

/// Checks the text of `elements` after an edit, and that undoing it gives the first text.
#[track_caller]
fn assert_edit(before: &str, edit: Edit, after: &str) {
    let mut fixture = Fixture::new(with_elements(before));
    fixture.file.apply(edit).unwrap();
    assert_eq!(fixture.text(), with_elements(after));
    assert_eq!(fixture.file.can_undo(), before != after);
    fixture.file.undo();
    assert_eq!(fixture.text(), with_elements(before));
}
