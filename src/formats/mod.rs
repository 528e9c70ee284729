//! Reads a file of any supported format into a [`Scene`].
//!
//! Each format is one folder here and one row of [`FORMATS`].

mod babylon;
mod fbx;
pub(crate) mod gltf;
mod hierarchy;
mod import;
mod interner;
pub(crate) mod json;
mod little_endian;
pub(crate) mod losses;
mod obj;
pub(crate) mod oxf;
mod ply;
mod relight;
pub(crate) mod report;
mod rex;
mod shear;
mod sniff;
mod stl;
mod table;
mod texture_warnings;
mod threemf;
mod usd;
mod vdf;
pub(crate) mod verify;
mod view_hints;
mod xml;
pub(crate) mod xode;
mod zip;

use std::path::Path;

use bytes::Bytes;
use glam::Vec3;
use json::{Document, Field};
use sniff::Sniffed;
pub(crate) use sniff::recognise;
pub(crate) use table::FORMATS;

use crate::{
    image::cube,
    scene::{Code, Diagnostic, Environment, Image, ImageSource, Scene, SourceLocation, quoted},
    source::{
        Fetcher, LoadOptions, Location, Source, Unreadable,
        archive::is_zip,
        content::{Content, WINDOW_BYTES},
        coordinates::Coordinates,
        limits,
        sniff::describe,
        threads::{contained, in_parallel},
    },
};

/// A scene format that can be read.
pub(crate) struct Format {
    /// What `info` prints, in lower case.
    pub(crate) name: &'static str,
    /// What messages call the format.
    pub(crate) display_name: &'static str,
    /// File name extensions, in lower case and without the dot. Reading goes by content, never by these.
    pub(crate) extensions: &'static [&'static str],
    /// Where a folder holds files of several formats, the one with the lowest rank is taken to be the scene.
    pub(crate) rank: u8,
    pub(crate) mime_type: &'static str,
    /// The MIME type that `mime_type` is a subclass of.
    pub(crate) parent_mime_type: &'static str,
    /// What a file manager calls such a file.
    pub(crate) description: &'static str,
    pub(crate) role: Role,
    /// Its reader takes the file from [`Context::content`], so that a large one need not be in memory as a whole.
    is_windowed: bool,
    reader: Reader,
}

/// What a format's files are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A model or a whole scene.
    Scene,
    /// A model that states neither its up axis nor its units, so that the user may choose them.
    Geometry,
    /// An OXF document. Its reader attaches the user's rig itself, so that its actions are checked against that rig.
    Composition,
    /// A container that opens as the scene in it. Most such files hold none, so they are not claimed on the desktop.
    Archive,
    /// A physics rig, which can also drive another scene's nodes.
    Rig,
}

type ReadSource = fn(&Source, &Context) -> Result<Scene, Diagnostic>;
type ReadDocument = fn(&Document, &Source, &Context) -> Result<Scene, Diagnostic>;

/// How a format is recognised and read. The variants are tried in this order.
enum Reader {
    /// Recognised by its first bytes.
    Binary { recognises: fn(&[u8]) -> bool, read: ReadSource },
    /// Recognised by its root object. The JSON is parsed once, for all such formats.
    Json { recognises: fn(Field) -> bool, read: ReadDocument },
    /// Recognised by its first characters, decoded and without leading white space.
    Text { recognises: fn(&str) -> bool, read: ReadSource },
}

impl Format {
    /// The format that a scene was read from.
    pub(crate) fn of(scene: &Scene) -> Option<&'static Self> {
        FORMATS.iter().find(|format| format.name == scene.format)
    }

    pub(crate) fn is_rig(&self) -> bool {
        self.role == Role::Rig
    }

    pub(crate) fn is_composition(&self) -> bool {
        self.role == Role::Composition
    }
}

/// The extensions of all scene files, by [`Format::rank`].
pub(crate) fn extensions() -> Vec<&'static str> {
    let mut formats: Vec<&Format> = FORMATS.iter().collect();
    formats.sort_by_key(|format| format.rank);
    formats.into_iter().flat_map(|format| format.extensions).copied().collect()
}

/// The formats as a message lists them: "OXF, OXB, … or VDF".
fn known_formats() -> String {
    let mut names: Vec<&str> = FORMATS.iter().map(|format| format.display_name).collect();
    let last = names.pop().unwrap_or_default();
    format!("{} or {last}", names.join(", "))
}

/// Reads the scene at a path, with all of its assets. The format is recognised from the content.
///
/// A problem that costs only a part of the scene ends up in [`Scene::diagnostics`].
///
/// # Errors
///
/// When nothing can be played: the file cannot be read, is of no known format, or is damaged as a whole.
pub fn load(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Scene, Diagnostic> {
    open(Location::from_user(path.as_ref()), &Fetcher::new(options.clone(), Default::default()))
}

pub(crate) fn open(location: Location, fetcher: &Fetcher) -> Result<Scene, Diagnostic> {
    match fetcher.open_windowed(&location, is_windowed) {
        Some((source, content)) => read_content(&source, content, fetcher),
        None => read(&fetcher.open(location)?, fetcher),
    }
}

/// Whether the file that starts with these bytes is read from [`Context::content`].
fn is_windowed(start: &[u8]) -> bool {
    matches!(sniff::sniff(start), Sniffed::Format(format, _) if format.is_windowed)
}

/// What the source of a model inside another file must hold: its first window if that will do, and else all of it.
fn source_bytes(content: &Content) -> Bytes {
    let start = matches!(content, Content::Disk(..)).then(|| content.slice(0..WINDOW_BYTES));
    start.filter(|start| is_windowed(start)).unwrap_or_else(|| content.bytes())
}

/// Reads the scene that the user opened, and applies the load options to it.
pub(crate) fn read(source: &Source, fetcher: &Fetcher) -> Result<Scene, Diagnostic> {
    read_content(source, Content::Memory(source.bytes.clone()), fetcher)
}

fn read_content(source: &Source, content: Content, fetcher: &Fetcher) -> Result<Scene, Diagnostic> {
    in_parallel(|| {
        let context = Context { fetcher, parents: Vec::new(), content, coordinates: Coordinates::default() };
        let result = context.read_content(source, context.content.clone(), fetcher.options.coordinates());
        context.content.check().map_err(|cause| Unreadable { name: source.name.clone(), cause })?;
        let mut scene = result?;

        // A composition's elements are there to be moved by actions, in the coordinates that their author chose.
        // They may also appear only later, before a camera that starts out showing nothing.
        if !Format::of(&scene).is_some_and(Format::is_composition) {
            let warnings = xode::attach_chosen(&mut scene, fetcher)?;
            scene.diagnostics.extend(warnings);
            scene.recenter();
            pass_over_blank_camera(&mut scene, source);
        }
        if let Some(cause) = fetcher.options.variant.as_ref().and_then(|name| scene.lacks_variant(name)) {
            scene.diagnostics.push(SourceLocation::file(&source.name).warning(Code::UnknownVariant, cause));
        }

        if let Some(path) = &fetcher.options.environment {
            set_environment_map(&mut scene, fetcher.open_option(path)?)?;
        }
        if let Some(gravity) = fetcher.options.gravity.filter(|gravity| gravity.is_finite()) {
            scene.gravity = Some(gravity);
        }
        scene.diagnostics.extend(fetcher.stale_copy_warnings());
        Ok(scene)
    })
}

/// Leaves the first view to the viewer if the file's own camera would show nothing.
fn pass_over_blank_camera(scene: &mut Scene, source: &Source) {
    let Some(camera) = scene.camera else { return };
    let Some(reason) = scene.why_blank(camera) else { return };

    let name = quoted(scene[camera].display_name());
    let message = format!("the camera {name} would show nothing, since {reason}; the whole scene is shown instead");
    scene.diagnostics.push(SourceLocation::file(&source.name).warning(Code::EmptyView, message));
    scene.camera = None;
}

/// Replaces a scene's environment map, background and ambient light by the map that the user has chosen.
fn set_environment_map(scene: &mut Scene, map: Source) -> Result<(), Diagnostic> {
    let location = SourceLocation::file(&map.name);
    let files = vec![map.bytes];
    cube::check(&files).map_err(|cause| location.clone().error(Code::BadAsset, cause))?;

    let image = scene.add_image(Image { source: ImageSource::Cube { name: map.name, files }, location });
    scene.environment = Environment {
        map: Some(image),
        background_blur: Some(0.02),
        rotation: 0.0,
        ambient: Vec3::ZERO,
        ..scene.environment.clone()
    };
    Ok(())
}

/// What a reader needs in order to load the files that its own file refers to.
struct Context<'a> {
    fetcher: &'a Fetcher,
    /// The files that are being read, from the outermost to the current one.
    parents: Vec<&'a Source>,
    /// All of the current file. If its format is windowed, its source may have only the start.
    content: Content,
    /// What the user has said about the current file's axes and units.
    coordinates: Coordinates,
}

impl Context<'_> {
    /// Whether the current file is the one that the user opened, and not a model inside it.
    fn is_root(&self) -> bool {
        self.parents.iter().filter(|parent| !is_zip(&parent.bytes)).count() == 1
    }

    /// Reads a scene, or a model that the current file refers to. `coordinates` apply if its format states none.
    fn read(&self, source: &Source, coordinates: Coordinates) -> Result<Scene, Diagnostic> {
        self.read_content(source, Content::Memory(source.bytes.clone()), coordinates)
    }

    fn read_content(&self, source: &Source, content: Content, coordinates: Coordinates) -> Result<Scene, Diagnostic> {
        let file = || SourceLocation::file(&source.name);
        let is_source = |other: &&Source| other.bytes == source.bytes && other.location.is_same(&source.location);
        if self.parents.iter().any(is_source) {
            return Err(file().error(Code::Cycle, "the file refers to itself, directly or through others"));
        }
        if self.parents.len() >= limits::FILE_DEPTH {
            let message = format!("files refer to files more than {} deep", limits::FILE_DEPTH);
            return Err(file().error(Code::Limit, message));
        }
        self.fetcher.spend_on(source).map_err(|error| file().error(Code::Limit, error))?;
        self.fetcher.keep(source);

        let parents = [&self.parents[..], &[source]].concat();
        let inner = Context { fetcher: self.fetcher, parents, content, coordinates };
        let mut scene = contained(|| inner.read_format(source)).map_err(|bug| file().error(Code::Internal, bug))??;

        if scene.counts().parts > limits::PARTS {
            let message = format!("with every instance counted, the scene has more than {} parts", limits::PARTS);
            return Err(file().error(Code::Limit, message));
        }
        if scene.name.is_empty() {
            scene.name = source.location.stem();
        }
        if let Some(variant) = &self.fetcher.options.variant {
            scene.start_in_variant(variant);
        }
        self.fetcher.references.add_scene(source);
        Ok(scene)
    }

    fn read_format(&self, source: &Source) -> Result<Scene, Diagnostic> {
        match sniff::sniff(&source.bytes) {
            Sniffed::Format(format, read) if format.role == Role::Archive => read(source, self),
            Sniffed::Format(format, read) => Ok(self.in_format(format, source, read(source, self)?)),
            Sniffed::Json => {
                let document = Document::from_text(source)?;
                let (format, read) = sniff::json_format(document.root()).ok_or_else(|| oxf::not_a_scene(&document))?;
                document.clear_root_marks();
                Ok(self.in_format(format, source, read(&document, source, self)?))
            }
            Sniffed::Unknown => {
                let kind = describe(&source.bytes);
                let message = format!("the file is {kind}, not a scene that can be read ({})", known_formats());
                Err(SourceLocation::file(&source.name).error(Code::UnknownFormat, message))
            }
        }
    }

    /// Marks a scene with its format, and warns if that has no use for the axes or units that were chosen.
    fn in_format(&self, format: &Format, source: &Source, mut scene: Scene) -> Scene {
        if self.coordinates != Coordinates::default() && format.role != Role::Geometry {
            let message =
                format!("{} has its own axes and units, so those that were chosen are ignored", format.display_name);
            scene.diagnostics.push(SourceLocation::file(&source.name).warning(Code::NoEffect, message));
        }
        Scene { format: format.name, ..scene }
    }
}
