//! Reads a file of any supported format into a [`Scene`].

mod babylon;
pub(crate) mod gltf;
mod hierarchy;
pub(crate) mod json;
mod little_endian;
pub(crate) mod losses;
pub(crate) mod oxf;
pub(crate) mod report;
mod rex;
pub(crate) mod sniff;
mod vdf;
pub(crate) mod xode;

use std::path::Path;

use json::Document;
use sniff::Form;

use crate::{
    scene::{Code, Diagnostic, Environment, Format, Image, ImageSource, Scene, SourceLocation},
    source::{
        Fetcher, LoadOptions, Location, Source, limits,
        threads::{contained, in_parallel},
    },
};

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
    read(&fetcher.open(location)?, fetcher)
}

pub(crate) fn read(source: &Source, fetcher: &Fetcher) -> Result<Scene, Diagnostic> {
    in_parallel(|| {
        let mut scene = Context { fetcher, parents: Vec::new() }.read(source)?;
        // An OXF takes the rig while it is read, so that its actions are checked against it.
        if !matches!(scene.format, Format::Oxf | Format::Oxb) {
            let warnings = oxf::attach_chosen(&mut scene, fetcher)?;
            scene.diagnostics.extend(warnings);
        }
        if let Some(path) = &fetcher.options.environment {
            surround(&mut scene, fetcher.open_option(path)?)?;
        }
        scene.gravity = fetcher.options.gravity.filter(|gravity| gravity.is_finite()).or(scene.gravity);
        Ok(scene)
    })
}

/// Gives a scene the environment that the user has chosen.
fn surround(scene: &mut Scene, Source { name, bytes, .. }: Source) -> Result<(), Diagnostic> {
    let (files, place) = (vec![bytes], SourceLocation::file(&name));
    crate::image::cube::check(&files).map_err(|cause| place.clone().error(Code::BadAsset, cause))?;
    let map = Some(scene.add_image(Image { source: ImageSource::Cube { name, files }, location: place }));
    scene.environment = Environment {
        map,
        background_blur: Some(0.02),
        rotation: 0.0,
        ambient: glam::Vec3::ZERO,
        ..scene.environment.clone()
    };
    Ok(())
}

/// What a reader needs in order to load the files that its own file refers to.
struct Context<'a> {
    fetcher: &'a Fetcher,
    /// The files that are being read, from the outermost to the current one.
    parents: Vec<&'a Source>,
}

impl Context<'_> {
    /// Reads a scene, or a model that the current file refers to.
    fn read(&self, source: &Source) -> Result<Scene, Diagnostic> {
        let whole = || SourceLocation::file(&source.name);
        let same = |other: &&Source| other.bytes == source.bytes && other.location.is_same(&source.location);
        if self.parents.iter().any(same) {
            return Err(whole().error(Code::Cycle, "the file refers to itself, directly or through others"));
        }
        if self.parents.len() >= limits::FILE_DEPTH {
            return Err(
                whole().error(Code::Limit, format!("files refer to files more than {} deep", limits::FILE_DEPTH))
            );
        }
        self.fetcher.spend_on(source).map_err(|error| whole().error(Code::Limit, error))?;
        self.fetcher.keep(source);
        let inner = Context { fetcher: self.fetcher, parents: [&self.parents[..], &[source]].concat() };
        let mut scene = contained(|| inner.read_format(source)).map_err(|bug| whole().error(Code::Internal, bug))??;
        if scene.counts().parts > limits::PARTS {
            let message = format!("with every instance counted, the scene has more than {} parts", limits::PARTS);
            return Err(whole().error(Code::Limit, message));
        }
        if scene.name.is_empty() {
            scene.name = source.location.stem();
        }
        Ok(scene)
    }

    fn read_format(&self, source: &Source) -> Result<Scene, Diagnostic> {
        match sniff::form(&source.bytes) {
            Some(Form::Glb) => gltf::read_binary(source, self),
            Some(Form::Xode) => xode::read(source, &self.fetcher.options),
            Some(Form::Rex) => rex::read(source),
            Some(Form::Vdf) => vdf::read(source, self),
            Some(Form::Bson) => oxf::read(&Document::from_bson(source)?, Format::Oxb, source, self),
            Some(Form::Json) => {
                let document = Document::from_text(source)?;
                let root = document.root();
                if gltf::recognises(root) {
                    gltf::read(&document, None, source, self)
                } else if babylon::recognises(root) {
                    babylon::read(&document, source, self)
                } else {
                    oxf::read(&document, Format::Oxf, source, self)
                }
            }
            None => {
                let what = crate::source::sniff::describe(&source.bytes);
                let message = format!("the file is {what}, not a scene that can be read ({KNOWN})");
                Err(SourceLocation::file(&source.name).error(Code::UnknownFormat, message))
            }
        }
    }
}

const KNOWN: &str = "OXF, OXB, glTF, GLB, .babylon, XODE, REX or VDF";
