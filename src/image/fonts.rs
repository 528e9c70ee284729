//! Chooses the fonts for a label: the bundled one, the family that it names, and whatever has its other characters.

use std::{
    cell::RefCell,
    collections::HashMap,
    sync::{Arc, LazyLock, Mutex, PoisonError},
};

use fontique::{Blob, Collection, CollectionOptions, GenericFamily, SourceCache};
use parley::{FontContext, FontFamilyName};

use crate::scene::Label;

/// The bundled family, which has Arial's metrics.
pub(super) const FAMILY: &str = "Liberation Sans";

pub(super) static FACES: [&[u8]; 4] = [
    include_bytes!("../../assets/fonts/LiberationSans-Regular.ttf"),
    include_bytes!("../../assets/fonts/LiberationSans-Bold.ttf"),
    include_bytes!("../../assets/fonts/LiberationSans-Italic.ttf"),
    include_bytes!("../../assets/fonts/LiberationSans-BoldItalic.ttf"),
];

const BUNDLED_NAMES: [&str; 5] = [FAMILY, "Arial", "Helvetica", "Arimo", "sans-serif"];

fn context(system_fonts: bool) -> FontContext {
    let mut collection = Collection::new(CollectionOptions { shared: false, system_fonts });
    for face in FACES {
        collection.register_fonts(Blob::new(Arc::new(face)), None);
    }
    FontContext { collection, source_cache: SourceCache::default() }
}

thread_local! {
    static BUNDLED: RefCell<FontContext> = RefCell::new(context(false));
}

/// Listing the system's fonts takes a while, so it is done once, and only for a label that needs them.
static SYSTEM: LazyLock<Mutex<System>> =
    LazyLock::new(|| Mutex::new(System { fonts: context(true), found: HashMap::new() }));

struct System {
    fonts: FontContext,
    /// The family that has each character for which one was sought.
    found: HashMap<char, Option<String>>,
}

fn has(face: &[u8], index: u32, character: char) -> bool {
    swash::FontRef::from_index(face, index as usize).is_some_and(|font| font.charmap().map(character) != 0)
}

/// The fonts for one label.
pub(super) struct Choice {
    pub(super) families: Vec<FontFamilyName<'static>>,
    /// None of the families that the label names is installed.
    pub(super) family_missing: bool,
}

/// Calls `work` with the fonts that the label needs.
pub(super) fn with_fonts<T>(label: &Label, work: impl FnOnce(&mut FontContext, &Choice) -> T) -> T {
    let is_bundled = |name: &str| BUNDLED_NAMES.iter().any(|bundled| bundled.eq_ignore_ascii_case(name));
    let names: Vec<&str> = label.family.split(',').map(|name| name.trim().trim_matches(['"', '\''])).collect();
    let before_bundled: Vec<&str> = names.iter().copied().take_while(|name| !is_bundled(name)).collect();
    let bundled = FontFamilyName::named(FAMILY);
    if before_bundled.is_empty() && label.text.chars().all(|c| c.is_ascii() || has(FACES[0], 0, c)) {
        return BUNDLED
            .with_borrow_mut(|fonts| work(fonts, &Choice { families: vec![bundled], family_missing: false }));
    }
    let mut system = SYSTEM.lock().unwrap_or_else(PoisonError::into_inner);
    let installed = |name: &&str| match GenericFamily::parse(name) {
        Some(generic) => Some(generic.into()),
        None => system.fonts.collection.family_id(name).map(|_| FontFamilyName::Named((*name).to_owned().into())),
    };
    let mut families: Vec<FontFamilyName> = before_bundled.iter().filter_map(installed).collect();
    let family_missing = families.is_empty() && before_bundled.len() == names.len();
    families.push(bundled);
    work(&mut system.fonts, &Choice { families, family_missing })
}

/// The installed families that have these characters, for those that the fallback by script leaves without a
/// glyph: symbols belong to no script. To be called outside [`with_fonts`].
pub(super) fn families_with(characters: &[char]) -> Vec<FontFamilyName<'static>> {
    let mut system = SYSTEM.lock().unwrap_or_else(PoisonError::into_inner);
    let System { fonts, found } = &mut *system;
    let mut sought: Vec<char> = characters.iter().copied().filter(|c| !found.contains_key(c)).collect();
    found.extend(sought.iter().map(|&c| (c, None)));
    let mut names: Vec<String> = fonts.collection.family_names().map(str::to_owned).collect();
    names.sort_by_key(|name| (!name.contains("Sans"), name.clone()));
    for name in names {
        if sought.is_empty() {
            break;
        }
        let Some(family) = fonts.collection.family_by_name(&name) else { continue };
        let Some((font, face)) = family.default_font().and_then(|font| Some((font, font.load(None)?))) else {
            continue;
        };
        for character in sought.extract_if(.., |&mut c| has(face.as_ref(), font.index(), c)) {
            found.insert(character, Some(name.clone()));
        }
    }
    let mut families: Vec<String> = characters.iter().filter_map(|c| found.get(c)?.clone()).collect();
    families.sort();
    families.dedup();
    families.into_iter().map(|name| FontFamilyName::Named(name.into())).collect()
}
