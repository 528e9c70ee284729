//! `oxplay convert`.

mod packing;
#[cfg(test)]
mod tests;
mod unpacking;

use std::path::{Path, PathBuf};

use crate::{
    check,
    cli::args::Convert,
    formats::{gltf, losses::Losses, oxf},
    scene::{Code, Diagnostic, Format, Scene, Severity, SourceLocation},
    session::{Failure, options::CommonOptions, output, progress},
    source::{Fetcher, Location, Source, save, threads},
};

/// The format that a name's extension asks for, if it is one that is written.
pub(crate) fn format_of(path: &Path) -> Option<Format> {
    [Format::Oxf, Format::Oxb, Format::Glb]
        .into_iter()
        .find(|format| path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case(format.name())))
}

pub(crate) fn convert(job: &Convert, common: &CommonOptions) -> Result<(), Failure> {
    let (fetcher, target) = (Fetcher::thorough(common.load.clone()), format_of(&job.output).unwrap_or_default());
    let source = progress::with_progress(&fetcher.progress, || fetcher.open(Location::from_user(&job.input)))
        .map_err(Diagnostic::from)?;
    let scene = progress::with_progress(&fetcher.progress, || check::read(&source, &fetcher))?;
    let is_whole = matches!(scene.format, Format::Oxf | Format::Oxb) && target != Format::Glb;
    // A map that the target would not be given anyway is no loss.
    let is_needed =
        |found: &Diagnostic| is_whole || !found.path().is_some_and(|path| path.starts_with("/environmentTexture"));
    let is_fatal =
        |found: &Diagnostic| !job.skip_missing && check::LOST_FILES.contains(&found.kind()) && is_needed(found);
    let rated =
        |found: &Diagnostic| found.with_severity(if is_fatal(found) { Severity::Error } else { found.severity });
    output::diagnostics(&Vec::from_iter(
        scene.diagnostics.iter().filter(|found| !found.code.starts_with("unused-")).map(rated),
    ));
    if scene.diagnostics.iter().any(is_fatal) {
        return Err(Failure::Other(
            "nothing was written; --skip-missing converts the scene without those assets".into(),
        ));
    }

    let mut losses = Losses::default();
    losses.add_where([(common.load.physics.is_some() && is_whole, "the rig of --physics; name it in scene.data.xode")]);
    let work = || threads::contained(|| produce(&source, &scene, job, &fetcher, &mut losses));
    let files =
        threads::in_parallel(work).map_err(|bug| SourceLocation::file(&source.name).error(Code::Internal, bug))??;
    write(&files).map_err(|(path, error)| Failure::Other(format!("cannot write {}: {error}", path.display())))?;
    for lost in losses.0 {
        output::eprint_line(
            SourceLocation::file(job.output.display())
                .warning(Code::NotConverted, format!("left out or approximated: {lost}")),
        );
    }
    Ok(())
}

/// The new assets, and last the scene.
fn produce(
    source: &Source,
    scene: &Scene,
    job: &Convert,
    fetcher: &Fetcher,
    losses: &mut Losses,
) -> Result<Vec<(PathBuf, Vec<u8>)>, Diagnostic> {
    let (target, whole) = (format_of(&job.output).unwrap_or_default(), || SourceLocation::file(job.output.display()));
    if target == Format::Glb {
        let bytes = gltf::write::whole(scene, losses)
            .ok_or_else(|| whole().error(Code::Limit, "a GLB cannot be larger than 4 GiB"))?;
        return Ok(vec![(job.output.clone(), bytes)]);
    }
    let mut document = match scene.format {
        Format::Oxf | Format::Oxb => oxf::document::read(source, scene.format, losses)?,
        _ => oxf::write::document(scene, source, &Location::File(job.output.clone()).stem(), losses),
    };
    let mut files = Vec::new();
    if target == Format::Oxb && !job.no_embed {
        packing::embed(&mut document, source, fetcher, losses);
    } else {
        packing::redirect(&mut document, source, &job.output);
        files = unpacking::extract(&mut document, &job.output);
    }
    let bytes = match target {
        Format::Oxb => packing::bytes(&document).map_err(|cause| whole().error(Code::Limit, cause))?,
        _ => oxf::document::text(document, losses),
    };
    files.push((job.output.clone(), bytes));
    Ok(files)
}

/// The scene takes the old one's place only once all of its assets are there. On a failure they are taken back.
fn write(files: &[(PathBuf, Vec<u8>)]) -> Result<(), (&Path, std::io::Error)> {
    for (index, (path, bytes)) in files.iter().enumerate() {
        if let Err(error) =
            if index + 1 == files.len() { save::replace(path, &[bytes]) } else { save::create(path, bytes) }
        {
            files[..index].iter().for_each(|(path, _)| _ = std::fs::remove_file(path));
            return Err((path, error));
        }
    }
    Ok(())
}
