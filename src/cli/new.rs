//! `oxplay new`: a small scene that works, with the schema that an editor needs.

use std::path::Path;

use crate::{
    formats::oxf::schema,
    session::{Failure, output},
    source::save,
};

pub(super) fn write(folder: &Path) -> Result<(), Failure> {
    let scene_path = folder.join("scene.oxf");
    let schema = schema::text() + "\n";
    let files = [
        (scene_path.clone(), include_str!("../../assets/starter/scene.oxf")),
        (folder.join("star.svg"), include_str!("../../assets/starter/star.svg")),
        (folder.join("oxf.schema.json"), &schema),
    ];

    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Failure::Other(format!("{} already exists; choose another folder", path.display())));
    }
    // The scene comes last, so that it never exists without the files that it refers to.
    for (path, text) in files.iter().rev() {
        save::create(path, text.as_bytes())
            .map_err(|error| Failure::Other(format!("cannot write {}: {error}", path.display())))?;
    }

    output::line(format_args!("Wrote {0}; play it with: oxplay {0}", scene_path.display()));
    Ok(())
}
