//! A ZIP archive, which opens as the scene that it holds. Its other files are that scene's folder.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::{Context, extensions};
use crate::{
    scene::{Code, Diagnostic, Scene, Severity, SourceLocation, quoted},
    source::{Source, archive::Archive, limits},
};

pub(super) fn read(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let file = || SourceLocation::file(&source.name);
    let mut archive = Archive::open(source, context.fetcher)?;

    // Model sites put the author's own archive inside theirs, beside a folder of textures.
    let mut candidates = scene_paths(&archive);
    for _ in 0..limits::INNER_ARCHIVES {
        let Some(inner) = candidates.first().filter(|path| is_archive(path)) else { break };
        archive.open_inner(inner, context.fetcher)?;
        candidates = scene_paths(&archive);
    }

    let Some(path) = candidates.first().filter(|path| !is_archive(path)) else {
        let example =
            archive.paths().find(|path| !is_hidden(path)).map(|path| format!(", only files such as {}", quoted(path)));
        let message = format!("the archive holds no scene that can be read{}", example.unwrap_or_default());
        return Err(file().error(Code::UnknownFormat, message));
    };

    let inner = context.fetcher.open(Arc::new(archive).locate(path))?;
    let mut scene = context.read(&inner, context.coordinates)?;
    if candidates.len() > 1 {
        let message = format!("the archive holds {} scenes, of which {} is shown", candidates.len(), quoted(path));
        scene.diagnostics.push(file().diagnostic(Severity::Note, Code::Approximated, message));
    }
    Ok(scene)
}

fn is_archive(path: &str) -> bool {
    path.to_lowercase().ends_with(".zip")
}

/// macOS adds a copy of each file's name that holds only its attributes.
fn is_hidden(path: &str) -> bool {
    path.split('/').any(|segment| segment.starts_with('.') || segment == "__MACOSX")
}

/// The files that are named as scenes, the preferred one first: by depth, then by format, then by name. Archives go
/// last.
fn scene_paths(archive: &Archive) -> Vec<String> {
    let extensions = extensions();
    let rank = |path: &str| {
        let (_, extension) = path.rsplit_once('.')?;
        extensions.iter().position(|known| known.eq_ignore_ascii_case(extension))
    };

    let scenes = archive.paths().filter(|path| !is_hidden(path) && rank(path).is_some());
    let mut paths: Vec<String> = scenes.map(str::to_owned).collect();
    paths.sort_by_cached_key(|path| (is_archive(path), path.matches('/').count(), rank(path), path.to_lowercase()));
    paths
}
