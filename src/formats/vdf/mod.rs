//! VDF, the virtual-world format drafted in May 1994. `docs/formats.md` says how its gaps are filled.

mod attachments;
mod environment;
mod materials;
mod objects;
mod shapes;
mod syntax;
mod tag;
#[cfg(test)]
mod tests;
mod tokens;

use syntax::{Files, Item};
use tag::Tag;
use tokens::{Token, Tokens};

use super::Context;
use crate::{
    scene::{Code, Diagnostic, Scene, quoted},
    source::Source,
};

/// The draft's top-level tags.
const SECTIONS: &[&str] =
    &["map_list", "material_list", "shape", "object", "light", "camera", "sound", "global_attributes"];
/// Top-level tags that only the later VDF 1.0 has.
const VERSION_1_SECTIONS: &[&str] =
    &["world_information", "material", "map", "material_table", "palette", "world_attributes"];

/// Whether a text starts with a tagged item, and has a tag that belongs in a virtual world.
pub(super) fn recognises(start: &str) -> bool {
    let tokens: Vec<Token> = Tokens::new(start).map(|(_, token)| token).collect();
    let is_known = |tag: &str| {
        let mut names = SECTIONS.iter().chain(VERSION_1_SECTIONS).chain(&["comment", "include"]);
        names.any(|name| name.eq_ignore_ascii_case(tag))
    };

    let starts_with_item = matches!(tokens[..], [Token::Word(_), Token::Open, ..]);
    starts_with_item && tokens.windows(2).any(|pair| matches!(pair, [Token::Word(tag), Token::Open] if is_known(tag)))
}

pub(super) fn read(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let mut files = Files::default();
    let root = files.parse_root(source, context.fetcher)?;
    reject_version_1(&root, &files)?;

    let world = Tag { files: &files, item: &root };
    world.warn_of_unknown(SECTIONS);
    let mut scene = Scene { name: world.name(), ..Scene::default() };

    let materials = materials::read(world, &mut scene, context.fetcher);
    let objects = objects::read(world, &materials, &mut scene, context.fetcher)?;
    attachments::read(world, &objects, &mut scene, context.fetcher);
    environment::read(world, &mut scene);

    scene.diagnostics = files.report.finish(&source.name);
    Ok(scene)
}

fn reject_version_1(root: &Item, files: &Files) -> Result<(), Diagnostic> {
    let Some(item) = root.children.iter().find(|item| VERSION_1_SECTIONS.contains(&item.tag.as_str())) else {
        return Ok(());
    };
    let message =
        format!("the file is VDF 1.0, as its {} shows; only the draft of May 1994 can be read", quoted(&item.tag));
    Err(files.location(item).error(Code::UnsupportedVersion, message))
}
