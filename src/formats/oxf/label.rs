//! A Label element's parameters.

use super::{Reader, logic::read_template, values};
use crate::{
    behaviour::{template, variables::Variables},
    formats::json::Field,
    image::label::typeset,
    scene::{Align, Code, Declarations, Label, LabelSize, MeshId, NodeId, quoted},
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
    "fontSize",
    "width",
];
pub(super) const ALIGNMENTS: &[(&str, Align)] =
    &[("left", Align::Left), ("center", Align::Center), ("right", Align::Right)];

impl Reader<'_> {
    /// The plane mesh for the label that is the next node. Equal labels share one.
    pub(super) fn label_plane(&mut self, params: Field) -> MeshId {
        let mut label = read_label(params, &self.scene.variables);
        if template::placeholders(&label.text, &self.scene.variables).next().is_some() {
            let values = self.initial_values.get_or_insert_with(|| Variables::new(self.scene.variables.clone()));
            let expanded = template::expand(&label.text, values);
            let next_node = NodeId(self.scene.nodes.len());
            self.scene.text_templates.push((next_node, std::mem::replace(&mut label.text, expanded)));
        }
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

        let mesh = self.scene.add_label_plane(label.clone(), layout.size);
        self.meshes.labels.insert(label, mesh);
        mesh
    }
}

fn read_label(params: Field, variables: &Declarations) -> Label {
    params.only(FIELDS);
    let default = Label::default();
    let text = read_template(params.require("text", "the label is blank"), variables).unwrap_or_default();

    let [font_size, width] = ["fontSize", "width"].map(|key| read_length(params.get(key)));
    let size = LabelSize::new(font_size, width);
    let default_wrap = if width.is_some() { 0 } else { default.wrap };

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
        wrap: params.get("wrap").within(0.0..=f32::MAX).map_or(default_wrap, |wrap| wrap as usize),
        size,
        squared: params.get("squared").bool().unwrap_or(default.squared),
        ..default
    };
    read_font_variant(params.get("fontVariant"), &mut label);
    label
}

fn read_length(field: Field) -> Option<f32> {
    if field.f32()? <= 0.0 {
        field.warn(Code::OutOfRange, "a length must be above 0; it is ignored");
        return None;
    }
    field.within(LabelSize::RANGE)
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
