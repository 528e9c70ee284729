//! `oxplay new`: a small scene that works, with the schema that an editor needs.

use std::path::Path;

use crate::session::{Failure, output};
use crate::{formats::oxf::schema, source::save};

pub(super) fn write(folder: &Path) -> Result<(), Failure> {
    let schema = schema::text() + "\n";
    let files = [
        ("scene.oxf", include_str!("../../assets/starter/scene.oxf")),
        ("star.svg", include_str!("../../assets/starter/star.svg")),
        ("oxf.schema.json", &schema),
    ]
    .map(|(name, text)| (folder.join(name), text));
    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Failure::Other(format!("{} already exists; choose another folder", path.display())));
    }
    for (path, text) in files.iter().rev() {
        save::create(path, text.as_bytes())
            .map_err(|error| Failure::Other(format!("cannot write {}: {error}", path.display())))?;
    }
    output::line(format_args!("Wrote {0}; play it with: oxplay {0}", files[0].0.display()));
    Ok(())
}
