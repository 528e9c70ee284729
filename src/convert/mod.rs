//! Converts a scene of any format to OXF, OXB or GLB.

#[cfg(test)]
mod fidelity_tests;
#[cfg(test)]
mod graph_tests;
mod packing;
#[cfg(test)]
mod tests;
mod unpacking;

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use crate::{
    formats::{
        Format, gltf,
        losses::Losses,
        oxf::{self, document::Encoding},
        verify::{self, LOST_FILES},
    },
    scene::{Code, Diagnostic, Scene, Severity, SourceLocation},
    source::{Fetcher, LoadOptions, Location, Source, archive::is_zip, save, threads},
};

/// How to [`convert`] a scene.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// How to read the input.
    pub load: LoadOptions,
    /// Leave an OXB's assets outside it. Off by default.
    pub no_embed: bool,
    /// Go on without the assets that are missing or damaged. Off by default.
    pub skip_missing: bool,
}

/// The result of a successful [`convert`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conversion {
    /// The problems in the input.
    pub diagnostics: Vec<Diagnostic>,
    /// One [`Code::NotConverted`] warning for each kind of thing that the output leaves out or approximates.
    pub losses: Vec<Diagnostic>,
    /// The files that were written: any unpacked assets, and last the output itself.
    pub files: Vec<PathBuf>,
}

/// Why [`convert`] wrote nothing.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ConvertError {
    /// The output's name does not end in `.oxf`, `.oxb` or `.glb`.
    #[error("{} does not end in .oxf, .oxb or .glb", path.display())]
    #[non_exhaustive]
    UnknownTarget {
        /// The output's path.
        path: PathBuf,
    },
    /// The input cannot be read as a scene.
    #[error(transparent)]
    Read(Diagnostic),
    /// An asset is missing or damaged, and [`ConvertOptions::skip_missing`] is off.
    #[error("assets are missing or damaged")]
    #[non_exhaustive]
    MissingAssets {
        /// The problems in the input. Those about the assets are errors.
        diagnostics: Vec<Diagnostic>,
    },
    /// The target format cannot hold the scene, for example because of its size.
    #[error("{cause}")]
    #[non_exhaustive]
    Encode {
        /// What went wrong.
        cause: Diagnostic,
        /// The problems in the input.
        diagnostics: Vec<Diagnostic>,
    },
    /// A file cannot be written.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// The output, or one of its assets.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
        /// The problems in the input.
        diagnostics: Vec<Diagnostic>,
    },
}

impl ConvertError {
    /// The problems that were found in the input before converting failed.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        match self {
            Self::UnknownTarget { .. } | Self::Read(_) => &[],
            Self::MissingAssets { diagnostics }
            | Self::Encode { diagnostics, .. }
            | Self::Write { diagnostics, .. } => diagnostics,
        }
    }
}

/// A format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Oxf,
    Oxb,
    Glb,
}

impl Target {
    /// The format that a file name's extension asks for.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "oxf" => Some(Self::Oxf),
            "oxb" => Some(Self::Oxb),
            "glb" => Some(Self::Glb),
            _ => None,
        }
    }
}

/// A file that is ready to be written.
struct OutputFile {
    path: PathBuf,
    bytes: Vec<u8>,
}

/// Converts the scene at a path or URL to the format that the output's extension names, as `oxplay convert` does.
///
/// The output appears whole or not at all, and the same input always gives the same bytes.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// let output = folder.path().join("scene.glb");
/// let conversion = oxplay::convert("assets/playground/playground.oxf", &output, &Default::default())?;
/// assert!(conversion.losses.iter().any(|loss| loss.message.contains("setMotor actions")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// See [`ConvertError`]. Any file that was at `output` is left as it was.
pub fn convert(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &ConvertOptions,
) -> Result<Conversion, ConvertError> {
    convert_with(input.as_ref(), output.as_ref(), options, &Fetcher::thorough(options.load.clone()))
}

/// As [`convert`], for a caller that shows the fetcher's progress.
pub(crate) fn convert_with(
    input: &Path,
    output: &Path,
    options: &ConvertOptions,
    fetcher: &Fetcher,
) -> Result<Conversion, ConvertError> {
    let target = Target::of(output).ok_or_else(|| ConvertError::UnknownTarget { path: output.into() })?;
    let source = fetcher.open(Location::from_user(input)).map_err(|error| ConvertError::Read(error.into()))?;
    convert_source(&source, output, target, options, fetcher)
}

/// Writes any scene as an OXF file that refers only to local files. Assets that are missing stay so.
pub(crate) fn to_local_oxf(source: &Source, output: &Path, fetcher: &Fetcher) -> Result<Conversion, ConvertError> {
    let options = ConvertOptions { load: fetcher.options.clone(), no_embed: false, skip_missing: true };
    if matches!(source.location, Location::File(_)) {
        return convert_source(source, output, Target::Oxf, &options, fetcher);
    }

    // Assets that are not on the disk get there by being packed and unpacked again.
    let unwritable = |cause| ConvertError::Write { path: output.into(), cause, diagnostics: Vec::new() };
    let folder = tempfile::tempdir().map_err(unwritable)?;
    let packed = folder.path().join(output.file_name().unwrap_or_default()).with_extension("oxb");
    let packing = convert_source(source, &packed, Target::Oxb, &options, fetcher)?;
    let unpacking = convert(&packed, output, &ConvertOptions { load: LoadOptions::default(), ..options })?;
    Ok(Conversion { files: unpacking.files, ..packing })
}

fn convert_source(
    source: &Source,
    output: &Path,
    target: Target,
    options: &ConvertOptions,
    fetcher: &Fetcher,
) -> Result<Conversion, ConvertError> {
    let scene = verify::read(source, fetcher).map_err(ConvertError::Read)?;
    let job = Job { source, scene: &scene, output, target, options, fetcher };

    let diagnostics = job.input_diagnostics();
    if diagnostics.iter().any(|diagnostic| job.is_fatal(diagnostic)) {
        return Err(ConvertError::MissingAssets { diagnostics });
    }

    let mut losses = Losses::default();
    let encoded = threads::in_parallel(|| threads::contained(|| job.encode(&mut losses)))
        .unwrap_or_else(|bug| Err(SourceLocation::file(&source.name).error(Code::Internal, bug)));
    let files = match encoded {
        Ok(files) => files,
        Err(cause) => return Err(ConvertError::Encode { cause, diagnostics }),
    };

    if let Err((path, cause)) = write_all(&files) {
        return Err(ConvertError::Write { path: path.into(), cause, diagnostics });
    }
    let files = files.into_iter().map(|file| file.path).collect();
    Ok(Conversion { diagnostics, losses: losses.into_warnings(output.display()), files })
}

/// One conversion, once its input has been read.
struct Job<'a> {
    source: &'a Source,
    scene: &'a Scene,
    output: &'a Path,
    target: Target,
    options: &'a ConvertOptions,
    fetcher: &'a Fetcher,
}

impl Job<'_> {
    /// Whether the input's own document is copied, as between OXF and OXB, and not rebuilt from the scene.
    fn copies_document(&self) -> bool {
        self.target != Target::Glb
            && !is_zip(&self.source.bytes)
            && Format::of(self.scene).is_some_and(Format::is_composition)
    }

    /// Whether a diagnostic is about a lost file that the output would have held.
    fn is_fatal(&self, diagnostic: &Diagnostic) -> bool {
        let is_environment_map = diagnostic.path().is_some_and(|path| path.starts_with("/environmentTexture"));
        let is_needed = self.copies_document() || !is_environment_map;
        LOST_FILES.contains(&diagnostic.kind()) && is_needed && !self.options.skip_missing
    }

    /// The input's problems, with the fatal ones as errors. What is merely unused is left to `check`.
    fn input_diagnostics(&self) -> Vec<Diagnostic> {
        let mut diagnostics = self.scene.diagnostics.clone();
        diagnostics.retain(|diagnostic| {
            !matches!(diagnostic.kind(), Code::UnusedAsset | Code::UnusedActionGroup | Code::UnusedVariable)
        });
        for diagnostic in &mut diagnostics {
            if self.is_fatal(diagnostic) {
                diagnostic.severity = Severity::Error;
            }
        }
        diagnostics
    }

    /// The files to write: any unpacked assets, and last the output.
    fn encode(&self, losses: &mut Losses) -> Result<Vec<OutputFile>, Diagnostic> {
        let too_large = |cause: &str| SourceLocation::file(self.output.display()).error(Code::Limit, cause);
        let mut files = Vec::new();

        let bytes = match self.target {
            Target::Glb => gltf::write::whole_scene(self.scene, losses)
                .ok_or_else(|| too_large("a GLB cannot be larger than 4 GiB"))?,
            Target::Oxf => {
                let document = self.oxf_document(&mut files, losses)?;
                oxf::document::to_json(document, losses)
            }
            Target::Oxb => {
                let document = self.oxf_document(&mut files, losses)?;
                packing::to_bson(&document).map_err(|cause| too_large(&cause))?
            }
        };
        files.push(OutputFile { path: self.output.into(), bytes });
        Ok(files)
    }

    /// The OXF document, with its assets either embedded or added to `files`.
    fn oxf_document(&self, files: &mut Vec<OutputFile>, losses: &mut Losses) -> Result<bson::Document, Diagnostic> {
        let mut document = if self.copies_document() {
            losses.add_if(self.options.load.physics.is_some(), "the rig of --physics; name it in scene.data.xode");
            losses.add_if(
                self.options.load.environment.is_some(),
                "the map of --environment; name it in environment.map",
            );
            oxf::document::read(self.source, Encoding::of(&self.source.bytes), losses)?
        } else {
            let stem = Location::File(self.output.into()).stem();
            oxf::write::document(self.scene, &stem, losses)
        };
        oxf::record_options(&mut document, &self.options.load);

        if self.target == Target::Oxb && !self.options.no_embed {
            packing::embed_assets(&mut document, self.source, self.fetcher, losses);
        } else {
            packing::rebase_uris(&mut document, self.source, self.output);
            files.extend(unpacking::extract_assets(&mut document, self.output));
        }
        Ok(document)
    }
}

/// Writes the assets and then replaces the output, which is last. On a failure the new assets are removed again.
fn write_all(files: &[OutputFile]) -> Result<(), (&Path, io::Error)> {
    for (index, file) in files.iter().enumerate() {
        let is_output = index + 1 == files.len();
        let result =
            if is_output { save::replace(&file.path, &[&file.bytes]) } else { save::create(&file.path, &file.bytes) };

        if let Err(error) = result {
            for written in &files[..index] {
                fs::remove_file(&written.path).ok();
            }
            return Err((&file.path, error));
        }
    }
    Ok(())
}
