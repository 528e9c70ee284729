//! Chooses the fonts for a label: the families that it names, the bundled one, and fallbacks for other characters.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
    iter::once,
    sync::{Arc, LazyLock, Mutex},
};

use fontique::{Blob, Collection, CollectionOptions, GenericFamily, SourceCache};
use parley::{FontContext, FontFamilyName};
use swash::FontRef;

use crate::{scene::Label, source::lock};

/// The bundled family, which has Arial's metrics.
pub(super) const FAMILY: &str = "Liberation Sans";

pub(super) static FACES: [&[u8]; 4] = [
    include_bytes!("../../assets/fonts/LiberationSans-Regular.ttf"),
    include_bytes!("../../assets/fonts/LiberationSans-Bold.ttf"),
    include_bytes!("../../assets/fonts/LiberationSans-Italic.ttf"),
    include_bytes!("../../assets/fonts/LiberationSans-BoldItalic.ttf"),
];

/// The families that the bundled one stands in for, so that a label looks the same on every system.
const BUNDLED_NAMES: [&str; 5] = [FAMILY, "Arial", "Helvetica", "Arimo", "sans-serif"];

/// Families that share their metrics, so that one can stand in for another without changing a label's size.
const METRIC_COMPATIBLE: &[&[&str]] = &[
    &["Times New Roman", "Times", "Liberation Serif", "Tinos", "Nimbus Roman", "TeX Gyre Termes", "FreeSerif"],
    &["Courier New", "Courier", "Liberation Mono", "Cousine", "Nimbus Mono PS", "TeX Gyre Cursor", "FreeMono"],
    &["Arial Narrow", "Helvetica Narrow", "Liberation Sans Narrow", "Nimbus Sans Narrow"],
    &["Calibri", "Carlito"],
    &["Cambria", "Caladea"],
    &["Georgia", "Gelasio"],
    &["Segoe UI", "Selawik"],
    &["Comic Sans MS", "Comic Relief"],
    &["Palatino Linotype", "Palatino", "Book Antiqua", "P052", "TeX Gyre Pagella"],
    &["Century Schoolbook", "New Century Schoolbook", "C059", "TeX Gyre Schola"],
    &["Bookman Old Style", "ITC Bookman", "URW Bookman", "TeX Gyre Bonum"],
    &["Century Gothic", "ITC Avant Garde Gothic", "URW Gothic", "TeX Gyre Adventor"],
];

fn metric_compatible(name: &str) -> &'static [&'static str] {
    let has_name = |group: &&[&str]| group.iter().any(|member| member.eq_ignore_ascii_case(name));
    METRIC_COMPATIBLE.iter().copied().find(has_name).unwrap_or_default()
}

fn font_context(system_fonts: bool) -> FontContext {
    let mut collection = Collection::new(CollectionOptions { shared: false, system_fonts });
    for face in FACES {
        collection.register_fonts(Blob::new(Arc::new(face)), None);
    }
    FontContext { collection, source_cache: SourceCache::default() }
}

thread_local! {
    static BUNDLED_FONTS: RefCell<FontContext> = RefCell::new(font_context(false));
}

/// Listing the system's fonts takes a while, so it is done once, and only for a label that needs them.
static SYSTEM_FONTS: LazyLock<Mutex<SystemFonts>> =
    LazyLock::new(|| Mutex::new(SystemFonts { context: font_context(true), family_by_char: HashMap::new() }));

struct SystemFonts {
    context: FontContext,
    /// The results of [`SystemFonts::search`]. `None` means that no family has the character.
    family_by_char: HashMap<char, Option<String>>,
}

impl SystemFonts {
    /// The family that a name in a CSS list stands for, if it is generic, is installed, or has a stand-in that is.
    fn resolve(&mut self, name: &str) -> Option<FontFamilyName<'static>> {
        if let Some(generic) = GenericFamily::parse(name) {
            return Some(generic.into());
        }
        let mut candidates = once(name).chain(metric_compatible(name).iter().copied());
        let installed = candidates.find(|candidate| self.context.collection.family_id(candidate).is_some())?;
        Some(FontFamilyName::Named(installed.to_owned().into()))
    }

    /// Looks through every installed family for these characters, sans-serif families first.
    fn search(&mut self, mut wanted: Vec<char>) {
        self.family_by_char.extend(wanted.iter().map(|&character| (character, None)));
        let mut names: Vec<String> = self.context.collection.family_names().map(str::to_owned).collect();
        names.sort_by_key(|name| (!name.contains("Sans"), name.clone()));

        for name in names {
            if wanted.is_empty() {
                break;
            }
            let Some(family) = self.context.collection.family_by_name(&name) else { continue };
            let Some(font) = family.default_font() else { continue };
            let Some(face) = font.load(None) else { continue };
            for character in wanted.extract_if(.., |&mut c| has_glyph(face.as_ref(), font.index(), c)) {
                self.family_by_char.insert(character, Some(name.clone()));
            }
        }
    }
}

fn has_glyph(face: &[u8], index: u32, character: char) -> bool {
    FontRef::from_index(face, index as usize).is_some_and(|font| font.charmap().map(character) != 0)
}

fn is_bundled(name: &str) -> bool {
    BUNDLED_NAMES.iter().any(|bundled| bundled.eq_ignore_ascii_case(name))
}

/// The families for one label, in order of preference.
pub(super) struct FontStack {
    pub(super) families: Vec<FontFamilyName<'static>>,
    /// None of the families that the label names is installed.
    pub(super) family_missing: bool,
}

/// Calls `work` with the fonts that the label needs.
pub(super) fn with_fonts<T>(label: &Label, work: impl FnOnce(&mut FontContext, &FontStack) -> T) -> T {
    let names: Vec<&str> = label.family.split(',').map(|name| name.trim().trim_matches(['"', '\''])).collect();
    let preferred: Vec<&str> = names.iter().copied().take_while(|name| !is_bundled(name)).collect();
    let bundled = FontFamilyName::named(FAMILY);

    if preferred.is_empty() && label.text.chars().all(|c| c.is_ascii() || has_glyph(FACES[0], 0, c)) {
        let stack = FontStack { families: vec![bundled], family_missing: false };
        return BUNDLED_FONTS.with_borrow_mut(|context| work(context, &stack));
    }

    let mut system = lock(&SYSTEM_FONTS);
    let mut families: Vec<FontFamilyName> = preferred.iter().filter_map(|name| system.resolve(name)).collect();
    let family_missing = families.is_empty() && preferred.len() == names.len();
    families.push(bundled);
    work(&mut system.context, &FontStack { families, family_missing })
}

/// The installed families that have these characters. Parley falls back by script, and symbols belong to none.
///
/// This takes the same lock as [`with_fonts`], so it must be called outside it.
pub(super) fn families_with(characters: &[char]) -> Vec<FontFamilyName<'static>> {
    let mut system = lock(&SYSTEM_FONTS);
    let new_characters = characters.iter().copied().filter(|c| !system.family_by_char.contains_key(c)).collect();
    system.search(new_characters);

    let names: BTreeSet<String> = characters.iter().filter_map(|c| system.family_by_char.get(c)?.clone()).collect();
    names.into_iter().map(|name| FontFamilyName::Named(name.into())).collect()
}
