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
mod tree;
mod unread;

use tag::Tag;
use tokens::{Token, Tokens};
use tree::{ROOT, Tree};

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
    let tokens: Vec<Token> = Tokens::new(skip_leading_line_comments(start).as_bytes(), 0).collect();
    let is_known = |tag: &[u8]| {
        let mut names = SECTIONS.iter().chain(VERSION_1_SECTIONS).chain(&["comment", "include"]);
        names.any(|name| name.as_bytes().eq_ignore_ascii_case(tag))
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
    let tree = syntax::parse(source, context.fetcher)?;
    reject_version_1(&tree)?;

    let world = Tag { tree: &tree, item: ROOT };
    let mut scene = Scene { name: world.name(), ..Scene::default() };

    let mut materials = materials::read(world, &mut scene, context.fetcher);
    environment::read_lighting(world, &mut materials, &mut scene);
    let objects = objects::read(world, &materials, &mut scene, context.fetcher)?;
    attachments::read(world, &objects, &mut scene, context.fetcher);
    environment::read_surroundings(world, &mut scene);
    unread::warn_of_unread(&tree, ROOT);

    scene.diagnostics = tree.report.finish(&source.name);
    Ok(scene)
}

fn reject_version_1(tree: &Tree) -> Result<(), Diagnostic> {
    let Some(item) = tree.children(ROOT).find(|&item| VERSION_1_SECTIONS.contains(&tree.tag(item))) else {
        return Ok(());
    };
    if (0..tree.items.len()).any(|item| DRAFT_ONLY_TAGS.contains(&tree.tag(item))) {
        return Ok(());
    }

    let tag = quoted(tree.tag(item));
    let message = format!("the file is VDF 1.0, as its {tag} shows; only the draft of May 1994 can be read");
    Err(tree.location(item).error(Code::UnsupportedVersion, message))
}
