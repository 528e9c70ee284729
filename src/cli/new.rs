//! `oxplay new`: a small scene that works, or a template, with the schema that an editor needs.

use std::path::Path;

use clap::ValueEnum;

use crate::{
    formats::oxf::schema,
    session::{Failure, output},
    source::save,
};

/// A complete scene in `assets/templates`.
#[derive(Clone, Copy, Debug, ValueEnum)]
pub(super) enum Template {
    /// Three questions, with a score and a restart
    Quiz,
    /// An armchair on a turntable, with material variants, options and a price
    Configurator,
    /// A garden with four stops, each with a camera and a caption
    Tour,
}

/// A file's name and contents.
type File<'a> = (&'a str, &'a [u8]);

/// Embeds files from one folder of `assets`.
macro_rules! embed {
    ($folder:literal, [$($name:literal),+]) => {
        &[$(($name, include_bytes!(concat!("../../assets/", $folder, "/", $name)))),+]
    };
}

// Each list starts with its scene.
const STARTER: &[File] = embed!("starter", ["scene.oxf", "star.svg"]);
const QUIZ: &[File] = embed!("templates/quiz", ["scene.oxf", "test.script", "board.svg", "stars.glb"]);
const CONFIGURATOR: &[File] =
    embed!("templates/configurator", ["scene.oxf", "test.script", "chair.glb", "podium.glb", "panel.svg"]);
const TOUR: &[File] = embed!("templates/tour", ["scene.oxf", "test.script", "garden.glb", "mark.svg"]);

pub(super) fn write(folder: &Path, template: Option<Template>) -> Result<(), Failure> {
    let embedded = match template {
        None => STARTER,
        Some(Template::Quiz) => QUIZ,
        Some(Template::Configurator) => CONFIGURATOR,
        Some(Template::Tour) => TOUR,
    };
    let schema = schema::text() + "\n";
    let mut files: Vec<_> = embedded.iter().map(|&(name, bytes)| (folder.join(name), bytes)).collect();
    files.push((folder.join("oxf.schema.json"), schema.as_bytes()));

    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Failure::Other(format!("{} already exists; choose another folder", path.display())));
    }
    // The scene comes last, so that it never exists without the files that it refers to.
    for (path, bytes) in files.iter().rev() {
        save::create(path, bytes)
            .map_err(|error| Failure::Other(format!("cannot write {}: {error}", path.display())))?;
    }

    let scene_path = folder.join("scene.oxf");
    output::line(format_args!("Wrote {0}; play it with: oxplay {0}", scene_path.display()));
    if template.is_some() {
        let script_path = folder.join("test.script");
        let (scene, script) = (scene_path.display(), script_path.display());
        output::line(format_args!("Test it with: oxplay run {scene} --script {script}"));
    }
    Ok(())
}
