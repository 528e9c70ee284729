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
const ALIGNMENTS: &[(&str, Align)] = &[("left", Align::Left), ("center", Align::Center), ("right", Align::Right)];

impl Reader<'_> {
    /// The plane that shows the element's label. Equal labels share one.
    pub(super) fn label(&mut self, element: Field) -> MeshId {
        let params = element.get("params");
        let label = read(params);
        if let Some(&mesh) = self.shared.labels.get(&label) {
            return mesh;
        }
        let set = typeset(&label);
        if set.family_missing {
            let family = quoted(&label.family);
            params
                .get("fontFamily")
                .warn(Code::MissingFont, format_args!("the font {family} is not installed, so the default is used"));
        }
        if !set.missing.is_empty() {
            let characters = quoted(&String::from_iter(&set.missing));
            params.get("text").warn(
                Code::MissingGlyph,
                format_args!("no installed font has {characters}; the Noto fonts have most scripts"),
            );
        }
        let picture = Image { source: ImageSource::Label(Box::new(label.clone())), location: Default::default() };
        let mesh = self.scene.add_image_plane(picture, set.size.y / set.size.x);
        self.shared.labels.insert(label, mesh);
        mesh
    }
}

fn read(params: Field) -> Label {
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
    variant(params.get("fontVariant"), &mut label);
    label
}

/// Reads the words of CSS (`bold italic`, `small-caps`) and the names that font services use (`700italic`).
fn variant(field: Field, label: &mut Label) {
    const WEIGHTS: &[(&str, u16)] = &[
        ("", 400),
        ("normal", 400),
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
    let Some(written) = field.text() else { return };
    let mut rest = written.to_lowercase().replace([' ', '-', '_', ','], "");
    let mut take = |word: &str| rest.find(word).map(|at| rest.replace_range(at..at + word.len(), "")).is_some();
    label.italic = take("italic") | take("oblique");
    label.small_caps = take("smallcaps");
    while take("normal") {}
    let named = WEIGHTS.iter().find(|(name, _)| *name == rest).map(|(_, weight)| *weight);
    match named.or_else(|| rest.parse().ok().filter(|weight| (1..=1000).contains(weight))) {
        Some(weight) => label.weight = weight,
        None => field.warn(
            Code::UnknownType,
            format_args!(
                "{} is not a known font variant; known are normal, bold, italic, small-caps and weights such as 600",
                quoted(&written)
            ),
        ),
    }
}
