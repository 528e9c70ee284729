//! Finds the files that a model names, also where the name is a path on its author's machine.

use bytes::Bytes;

use super::Importer;
use crate::{
    formats::texture_warnings::omissions,
    image,
    scene::{Code, ImageId, SourceLocation, quoted},
    source::{Source, Unreadable, is_data, limits},
};

/// Where a file is looked for by its name alone, relative to the file that names it.
const FOLDERS: &[&str] =
    &["", "textures/", "../textures/", "texture/", "tex/", "maps/", "images/", "materials/", "../", "../../textures/"];
/// Model sites convert textures to these formats, and leave the model's references as they were.
const IMAGE_EXTENSIONS: &[&str] = &["png", "jpg", "jpeg"];
/// How many of [`FOLDERS`] are tried with other extensions, and on a server.
const LIKELY_FOLDERS: usize = 3;

/// The other references under which a file may be found, the most likely first.
fn alternatives(from: &Source, reference: &str, extensions: &[&str]) -> Vec<String> {
    let segments: Vec<&str> = reference.split(['/', '\\']).filter(|segment| !segment.is_empty()).collect();
    let Some((name, folders)) = segments.split_last() else { return Vec::new() };

    // The leading `./` keeps a name with a colon from being taken for a URL.
    let mut paths = Vec::new();
    if let Some(folder) = folders.last().filter(|folder| !folder.ends_with([':', '.'])) {
        paths.push(format!("./{folder}/{name}"));
    }
    if from.location.is_remote() {
        paths.extend(FOLDERS[..LIKELY_FOLDERS].iter().map(|folder| format!("./{folder}{name}")));
        return paths;
    }

    let model = from.location.stem();
    paths.extend(FOLDERS.iter().map(|folder| format!("./{folder}{name}")));
    paths.extend([format!("./{model}.fbm/{name}"), format!("./{model}/{name}")]);

    let stem = name.rsplit_once('.').map_or(*name, |(stem, _)| stem);
    for folder in &FOLDERS[..LIKELY_FOLDERS] {
        paths.extend(extensions.iter().map(|extension| format!("./{folder}{stem}.{extension}")));
    }
    paths
}

/// Whether a file is where a reference says, letter for letter.
fn is_as_written(found: &Source, reference: &str) -> bool {
    let path = reference.trim_start_matches(['.', '/']);
    is_data(reference)
        || found.location.is_remote()
        || found.name.replace(std::path::MAIN_SEPARATOR, "/").ends_with(path)
}

impl Importer<'_> {
    /// Opens the first of the references that leads to a file. Warns if none does, and notes any but the literal one.
    fn search(
        &mut self,
        reference: &str,
        alternatives: Vec<String>,
        location: &SourceLocation,
        open: impl Fn(&str) -> Result<Source, Unreadable>,
    ) -> Option<Source> {
        let may_search = !is_data(reference) && self.failed_searches < limits::FAILED_SEARCHES;
        let result = open(reference).or_else(|error| {
            let mut alternatives = alternatives.iter().filter(|_| may_search);
            alternatives.find_map(|alternative| open(alternative).ok()).ok_or(error)
        });

        match result {
            Ok(found) => {
                if !is_as_written(&found, reference) {
                    let message = format!("{} is found as {}", quoted(reference), found.name);
                    self.note(location.clone(), Code::Relocated, message);
                }
                Some(found)
            }
            Err(error) => {
                self.failed_searches += 1;
                self.warn(location.clone(), Code::MissingAsset, error);
                None
            }
        }
    }

    /// The file with this extension that the model names, else the one that has the model's own name.
    pub(in crate::formats) fn find_companion(
        &mut self,
        reference: &str,
        ending: &'static str,
        location: &SourceLocation,
    ) -> Option<Source> {
        let Self { source, fetcher, .. } = *self;
        let mut alternatives = alternatives(source, reference, &[]);
        alternatives.push(format!("./{}{ending}", source.location.stem()));
        self.search(reference, alternatives, location, |path| fetcher.follow_raw(source, path, ending))
    }

    /// The image that a reference in `from` names, which is loaded once. If there is none, a warning has said why.
    pub(in crate::formats) fn find_image(
        &mut self,
        from: &Source,
        reference: &str,
        location: &SourceLocation,
    ) -> Option<ImageId> {
        let key = (from.name.clone(), reference.to_owned());
        if let Some(&known) = self.images.get(&key) {
            return known;
        }

        let fetcher = self.fetcher;
        let alternatives = alternatives(from, reference, IMAGE_EXTENSIONS);
        let file = self.search(reference, alternatives, location, |path| fetcher.follow(from, path));
        let image = file.and_then(|file| self.add_image(file.name, file.bytes, location));
        self.images.insert(key, image);
        image
    }

    /// Adds the bytes of an image file, or warns that they are none.
    pub(in crate::formats) fn add_image(
        &mut self,
        name: String,
        bytes: Bytes,
        location: &SourceLocation,
    ) -> Option<ImageId> {
        for (code, message) in omissions(&name, &bytes) {
            self.warn(location.clone(), code, message);
        }

        match image::checked(name.clone(), bytes, location.clone()) {
            Ok(image) => Some(self.scene.add_image(image)),
            Err(cause) => {
                self.warn(location.clone(), Code::BadAsset, format_args!("cannot use {name}: {cause}"));
                None
            }
        }
    }
}
