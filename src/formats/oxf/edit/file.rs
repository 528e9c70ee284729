//! The open file: its content, its undo history, and saving.

use std::{
    io,
    path::{Path, PathBuf},
};

use bytes::Bytes;

use super::{
    Edit, EditError, add, camera, delete, duplicate,
    elements::Elements,
    encode::{encode, parse},
    patch::Patch,
    properties,
};
use crate::{
    formats::{
        oxf::recognises,
        sniff::{Sniffed, sniff},
    },
    scene::{Code, Diagnostic, SourceLocation},
    source::{Fetcher, Location, SourceError, Unreadable, save, text::ByteSplice},
};

/// A local OXF file with its unsaved edits.
pub(crate) struct OxfFile {
    path: PathBuf,
    bytes: Bytes,
    /// The content that was last read or saved.
    saved: Bytes,
    undo_steps: Vec<Step>,
    redo_steps: Vec<Step>,
}

/// A change of the content: an edit, or the undoing of one.
struct Step {
    splices: Vec<ByteSplice>,
    /// The element that the change is about, by its index before the change, if it is there then.
    element_before: Option<usize>,
    element_after: Option<usize>,
}

/// What [`OxfFile::save`] did. In both cases the edited scene is now at [`OxfFile::path`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Saved {
    Written,
    /// Another program had changed the file.
    Conflict {
        /// The new file that holds the other program's version.
        other_version: PathBuf,
    },
}

/// Why [`OxfFile::save`] left the file as it was.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SaveError {
    /// There is no telling whether another program has changed it.
    #[error(transparent)]
    Read(Unreadable),
    #[error("cannot write {}: it is read-only", .0.display())]
    ReadOnly(PathBuf),
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
}

impl OxfFile {
    /// Reads an OXF file, and none of its assets. Any other format is an error.
    pub(crate) fn open(path: impl Into<PathBuf>) -> Result<Self, Diagnostic> {
        let path = path.into();
        let bytes = read(&path)?;

        let is_json = matches!(sniff(&bytes), Sniffed::Json);
        if !is_json || !recognises(parse(&path, &bytes)?.root()) {
            let message = "only an OXF file can be edited; save the scene as one first";
            return Err(SourceLocation::file(path.display()).error(Code::UnknownFormat, message));
        }
        Ok(Self { path, saved: bytes.clone(), bytes, undo_steps: Vec::new(), redo_steps: Vec::new() })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The present content, in the file's own encoding.
    pub(crate) fn bytes(&self) -> &Bytes {
        &self.bytes
    }

    /// Whether the content differs from what was last read or saved.
    pub(crate) fn is_modified(&self) -> bool {
        self.bytes != self.saved
    }

    /// Makes an edit, and returns the element to select. An edit that changes nothing adds no undo step.
    pub(crate) fn apply(&mut self, edit: Edit) -> Result<Option<usize>, EditError> {
        let document = parse(&self.path, &self.bytes).map_err(|_| EditError::Encoding)?;
        let text = document.text();
        let elements = Elements::of(document.root());
        let mut patch = Patch::new(text, document.root());

        let (element_before, element_after) = match edit {
            Edit::Set { element, property } => {
                properties::set(&mut patch, elements.get(element)?, property)?;
                (Some(element), Some(element))
            }
            Edit::Add { kind, file, transform } => {
                add::file(&mut patch, &elements, &self.path, kind, &file, transform)?;
                (None, Some(elements.count()))
            }
            Edit::Duplicate(element) => (Some(element), Some(duplicate::element(&mut patch, &elements, element)?)),
            Edit::Delete(element) => {
                delete::element(&mut patch, &elements, element)?;
                (Some(element), None)
            }
            Edit::SetCamera { position, rotation, vertical_fov } => {
                let camera = camera::set(&mut patch, &elements, position, rotation, vertical_fov)?;
                ((camera < elements.count()).then_some(camera), Some(camera))
            }
        };

        let splices = patch.into_splices();
        if !splices.is_empty() {
            let splices = encode(&splices, text, &self.bytes).ok_or(EditError::Encoding)?;
            let inverse = self.take_step(&Step { splices, element_before, element_after });
            self.undo_steps.push(inverse);
            self.redo_steps.clear();
        }
        Ok(element_after)
    }

    pub(crate) fn can_undo(&self) -> bool {
        !self.undo_steps.is_empty()
    }

    pub(crate) fn can_redo(&self) -> bool {
        !self.redo_steps.is_empty()
    }

    /// Takes back the last edit, if there is one. Returns the element that it was about, if that is there now.
    pub(crate) fn undo(&mut self) -> Option<usize> {
        let step = self.undo_steps.pop()?;
        let inverse = self.take_step(&step);
        self.redo_steps.push(inverse);
        step.element_after
    }

    /// Makes the last undone edit again, if there is one. Returns the element to select, as the edit did.
    pub(crate) fn redo(&mut self) -> Option<usize> {
        let step = self.redo_steps.pop()?;
        let inverse = self.take_step(&step);
        self.undo_steps.push(inverse);
        step.element_after
    }

    /// Changes the content, and returns the step that changes it back.
    fn take_step(&mut self, step: &Step) -> Step {
        let (bytes, splices) = ByteSplice::apply_all(&step.splices, &self.bytes);
        self.bytes = bytes.into();
        Step { splices, element_before: step.element_after, element_after: step.element_before }
    }

    /// Whether the file on disk is gone, or differs from what was last read or saved. This reads the file.
    pub(crate) fn changed_on_disk(&self) -> bool {
        !read(&self.path).is_ok_and(|on_disk| on_disk == self.saved)
    }

    /// Writes the file atomically. If another program has changed it, that version is first copied to a new file.
    pub(crate) fn save(&mut self) -> Result<Saved, SaveError> {
        let on_disk = match read(&self.path) {
            Ok(bytes) => Some(bytes),
            Err(Unreadable { cause: SourceError::NotFound, .. }) => None,
            Err(error) => return Err(SaveError::Read(error)),
        };

        let is_up_to_date = on_disk.as_ref() == Some(&self.bytes);
        let other_content = on_disk.filter(|on_disk| *on_disk != self.saved);
        let outcome = if is_up_to_date { Saved::Written } else { self.write(other_content)? };
        self.saved = self.bytes.clone();
        Ok(outcome)
    }

    /// Replaces the file, once any content that another program has put there is safe in a copy.
    fn write(&self, other_content: Option<Bytes>) -> Result<Saved, SaveError> {
        // Renaming over a file needs no permission to write it.
        if self.path.metadata().is_ok_and(|metadata| metadata.permissions().readonly()) {
            return Err(SaveError::ReadOnly(self.path.clone()));
        }
        let failed = |cause| SaveError::Write { path: self.path.clone(), cause };

        let mut outcome = Saved::Written;
        if let Some(content) = other_content {
            let other_version = save::create_beside(&self.path, "conflict", &content).map_err(failed)?;
            outcome = Saved::Conflict { other_version };
        }
        save::replace(&self.path, &[&self.bytes]).map_err(failed)?;
        Ok(outcome)
    }
}

fn read(path: &Path) -> Result<Bytes, Unreadable> {
    Ok(Fetcher::default().open(Location::File(path.into()))?.bytes)
}
