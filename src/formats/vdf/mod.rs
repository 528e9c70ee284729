//! The virtual-world format of May 1994. `docs/formats.md` gives the readings.

mod attachments;
mod materials;
mod objects;
mod shapes;
mod syntax;
mod tag;
#[cfg(test)]
mod tests;

use syntax::{Item, Texts, Token, tokens};
use tag::Tag;

use super::Context;
use crate::{
    scene::{Code, Diagnostic, Format, Scene, quoted},
    source::Source,
};

const SECTIONS: &str = "map_list material_list shape object light camera sound global_attributes";
/// At the top of a file, these mark VDF 1.0.
const LATER_SECTIONS: &str = "world_information material map material_table palette world_attributes";

/// Whether a text starts with a tagged item, and has one that belongs in a virtual world.
pub(super) fn recognises(start: &str) -> bool {
    let tokens: Vec<Token> = tokens(start).map(|(_, token)| token).collect();
    let is_known = |tag: &str| {
        [SECTIONS, LATER_SECTIONS, "comment include"]
            .iter()
            .flat_map(|names| names.split(' '))
            .any(|name| name.eq_ignore_ascii_case(tag))
    };
    matches!(tokens[..], [Token::Word(_), Token::Open, ..])
        && tokens.windows(2).any(|pair| matches!(pair, [Token::Word(tag), Token::Open] if is_known(tag)))
}

pub(super) fn read(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let (mut texts, mut root) = (Texts::default(), Item::default());
    texts.parse(source.clone(), &mut root, context, &[], 0)?;
    if let Some(item) = root.items.iter().find(|item| LATER_SECTIONS.split(' ').any(|name| name == item.tag)) {
        let message =
            format!("the file is VDF 1.0, as its {} shows; only the draft of May 1994 can be read", quoted(&item.tag));
        return Err(texts.place(item).error(Code::UnsupportedVersion, message));
    }
    let world = Tag { texts: &texts, item: &root }.only(SECTIONS);
    let mut scene = Scene { format: Format::Vdf, name: world.name(), ..Scene::default() };
    let paints = materials::read(world, &mut scene, context);
    let objects = objects::read(world, &paints, &mut scene, context)?;
    attachments::read(world, &objects, &mut scene, context);
    Ok(Scene { diagnostics: texts.report.finish(&source.name), ..scene })
}
