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
mod unread;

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
/// Top-level tags that mark the later VDF 1.0.
const VERSION_1_SECTIONS: &[&str] = &["world_information", "material", "map", "material_table"];
/// Tags that VDF 1.0 has replaced. A file with one follows the draft, whatever other tags it has.
const DRAFT_ONLY_TAGS: &[&str] = &["map_list", "material_list", "vertex_index_list"];

/// Whether a text starts with a tagged item, and has a tag that belongs in a virtual world.
pub(super) fn recognises(start: &str) -> bool {
    let tokens: Vec<Token> = Tokens::new(skip_leading_line_comments(start)).map(|(_, token)| token).collect();
    let is_known = |tag: &str| {
        let mut names = SECTIONS.iter().chain(VERSION_1_SECTIONS).chain(&["comment", "include"]);
        names.any(|name| name.eq_ignore_ascii_case(tag))
    };

    let starts_with_item = matches!(tokens[..], [Token::Word(_), Token::Open, ..]);
    starts_with_item && tokens.windows(2).any(|pair| matches!(pair, [Token::Word(tag), Token::Open] if is_known(tag)))
}

/// The draft has no `//` comments, but VDF 1.0 files start with them, and must be recognised in order to be named.
fn skip_leading_line_comments(text: &str) -> &str {
    let mut text = text.trim_start();
    while text.starts_with("//") {
        text = text.trim_start_matches(|character| !matches!(character, '\n' | '\r')).trim_start();
    }
    text
}

pub(super) fn read(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let mut files = Files::default();
    let root = files.parse_root(source, context.fetcher)?;
    reject_version_1(&root, &files)?;

    let world = Tag { files: &files, item: &root };
    let mut scene = Scene { name: world.name(), ..Scene::default() };

    let mut materials = materials::read(world, &mut scene, context.fetcher);
    environment::read_lighting(world, &mut materials, &mut scene);
    let objects = objects::read(world, &materials, &mut scene, context.fetcher)?;
    attachments::read(world, &objects, &mut scene, context.fetcher);
    environment::read_surroundings(world, &mut scene);
    unread::warn_of_unread(&root, &files);

    scene.diagnostics = files.report.finish(&source.name);
    Ok(scene)
}

fn reject_version_1(root: &Item, files: &Files) -> Result<(), Diagnostic> {
    let Some(item) = root.children.iter().find(|item| VERSION_1_SECTIONS.contains(&item.tag.as_str())) else {
        return Ok(());
    };
    if has_draft_only_tag(root) {
        return Ok(());
    }

    let message =
        format!("the file is VDF 1.0, as its {} shows; only the draft of May 1994 can be read", quoted(&item.tag));
    Err(files.location(item).error(Code::UnsupportedVersion, message))
}

fn has_draft_only_tag(item: &Item) -> bool {
    DRAFT_ONLY_TAGS.contains(&item.tag.as_str()) || item.children.iter().any(has_draft_only_tag)
}
