//! A Label element's parameters.

use super::{Reader, values};
use crate::{
    formats::json::Field,
    image::label::typeset,
    scene::{Align, Code, Image, ImageSource, Label, MeshId, quoted},
    source::limits::LABEL_CHARACTERS,
};

const FIELDS: &[&str] = &[
    "text",
    "fontFamily",
    "fontVariant",
    "radius",
    "foregroundColor",
    "backgroundColor",
    "alignment",
    "padding",
    "wrap",
    "squared",
];
pub(super) const ALIGNMENTS: &[(&str, Align)] =
    &[("left", Align::Left), ("center", Align::Center), ("right", Align::Right)];

impl Reader<'_> {
    /// The plane mesh that shows a label. Equal labels share one.
    pub(super) fn label_plane(&mut self, params: Field) -> MeshId {
        let label = read_label(params);
        if let Some(&mesh) = self.meshes.labels.get(&label) {
            return mesh;
        }

        let layout = typeset(&label);
        if layout.family_missing {
            let message = format!("the font {} is not installed, so the default is used", quoted(&label.family));
            params.get("fontFamily").warn(Code::MissingFont, message);
        }
        if !layout.missing.is_empty() {
            let characters = quoted(&String::from_iter(&layout.missing));
            let message = format!("no installed font has {characters}; the Noto fonts have most scripts");
            params.get("text").warn(Code::MissingGlyph, message);
        }

        let image = Image { source: ImageSource::Label(Box::new(label.clone())), location: Default::default() };
        let mesh = self.scene.add_image_plane(image, layout.size.y / layout.size.x);
        self.meshes.labels.insert(label, mesh);
        mesh
    }
}

fn read_label(params: Field) -> Label {
    params.only(FIELDS);
    let default = Label::default();
    let mut text = params.require("text", "the label is blank").text().unwrap_or_default();
    if let Some((end, _)) = text.char_indices().nth(LABEL_CHARACTERS) {
        params.get("text").warn(Code::Limit, format_args!("only the first {LABEL_CHARACTERS} characters are shown"));
        text.truncate(end);
    }

    // A step of padding is a quarter of the font's size: five single pixels could not be told from none.
    let padding =
        params.get("padding").within(0.0..=100.0).map(|steps| (steps * Label::FONT_SIZE / 4.0).round() as u16);
    let mut label = Label {
        text,
        family: params.get("fontFamily").text().filter(|family| !family.trim().is_empty()).unwrap_or(default.family),
        radius: params.get("radius").within(0.0..=10_000.0).map_or(default.radius, |radius| radius.round() as u16),
        padding: padding.unwrap_or(default.padding),
        foreground: values::color(params.get("foregroundColor")).unwrap_or(default.foreground),
        background: values::color(params.get("backgroundColor")).unwrap_or(default.background),
        align: params.get("alignment").choice("alignment", ALIGNMENTS, "left is used").unwrap_or(default.align),
        wrap: params.get("wrap").within(0.0..=f32::MAX).map_or(default.wrap, |wrap| wrap as usize),
        squared: params.get("squared").bool().unwrap_or(default.squared),
        ..default
    };
    read_font_variant(params.get("fontVariant"), &mut label);
    label
}

/// Reads the words of CSS (`bold italic`, `small-caps`) and the names that font services use (`700italic`).
fn read_font_variant(field: Field, label: &mut Label) {
    const WEIGHTS: &[(&str, u16)] = &[
        ("", 400),
        ("regular", 400),
        ("thin", 100),
        ("extralight", 200),
        ("light", 300),
        ("medium", 500),
        ("semibold", 600),
        ("bold", 700),
        ("extrabold", 800),
        ("black", 900),
    ];
    let Some(variant) = field.text() else { return };

    let mut rest = variant.to_lowercase().replace([' ', '-', '_', ','], "");
    let is_italic = remove_word(&mut rest, "italic");
    let is_oblique = remove_word(&mut rest, "oblique");
    label.italic = is_italic || is_oblique;
    label.small_caps = remove_word(&mut rest, "smallcaps");
    let rest = rest.replace("normal", "");

    let named = WEIGHTS.iter().find(|(name, _)| *name == rest).map(|(_, weight)| *weight);
    let numeric = rest.parse().ok().filter(|weight| (1..=1000).contains(weight));
    match named.or(numeric) {
        Some(weight) => label.weight = weight,
        None => {
            let known = "normal, bold, italic, small-caps and weights such as 600";
            let message = format!("{} is not a known font variant; known are {known}", quoted(&variant));
            field.warn(Code::UnknownType, message);
        }
    }
}

/// Removes the first occurrence of a word, and returns whether there was one.
fn remove_word(text: &mut String, word: &str) -> bool {
    let Some(start) = text.find(word) else { return false };
    text.replace_range(start..start + word.len(), "");
    true
}
