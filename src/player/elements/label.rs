//! An element's label, and the plane that is made anew whenever it changes.

use bevy::prelude::*;

use super::NodeMesh;
use crate::{
    image::label::typeset,
    player::{SceneTick, TickSystems, prepare::Preparer},
    scene::{self, Align, ImageSource, LabelSize, Scene, TextureSlot},
    source::limits::LABEL_CHARACTERS,
};

pub(super) fn plugin(app: &mut App) {
    app.register_type::<ElementLabel>();
    app.add_systems(SceneTick, rebuild_changed_labels.in_set(TickSystems::Sync));
    app.add_observer(remove_plane);
}

/// Text on a rounded rectangle that is as high as the text needs. Without a `font_size` or a `width`, it is 1 wide.
///
/// Other lengths are in pixels of text that is 32 pixels high.
#[derive(Component, Reflect, Clone, Debug, PartialEq)]
#[reflect(Component, Default, PartialEq)]
#[require(super::Element)]
#[non_exhaustive]
pub struct ElementLabel {
    /// Plain text, which may have line breaks.
    pub text: String,
    /// A CSS list of font families. The default is Arial.
    pub font_family: String,
    /// From 100 to 900, as in CSS. The default is 400.
    pub font_weight: u16,
    /// Off by default.
    pub italic: bool,
    /// Off by default.
    pub small_caps: bool,
    /// The text's colour. The default is white.
    pub color: Color,
    /// The default is black.
    pub background: Color,
    /// The default is left.
    pub alignment: LabelAlignment,
    /// The most characters on a line, or 0 for no limit. The default is 20.
    pub wrap: usize,
    /// Around the text. The default is 16.
    pub padding: u16,
    /// Of the corners. The default is 0.
    pub corner_radius: u16,
    /// Makes the rectangle as high as it is wide. Off by default.
    pub squared: bool,
    /// The em, in the element's units. None by default; with only a `width` it is 0.1.
    pub font_size: Option<f32>,
    /// A fixed width in the element's units, which the text is wrapped in. None by default.
    pub width: Option<f32>,
}

/// How the lines of an [`ElementLabel`] line up.
#[derive(Reflect, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[reflect(Default, PartialEq)]
#[non_exhaustive]
pub enum LabelAlignment {
    /// At their left ends.
    #[default]
    Left,
    /// At their middles.
    Center,
    /// At their right ends.
    Right,
}

impl Default for ElementLabel {
    fn default() -> Self {
        Self::from_scene(&scene::Label::default())
    }
}

impl ElementLabel {
    /// White text on black.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..default() }
    }

    /// The label that a mesh is textured with, if it is.
    pub(super) fn shown_by(mesh: &NodeMesh) -> Option<Self> {
        label_on(mesh).map(Self::from_scene)
    }

    fn from_scene(label: &scene::Label) -> Self {
        Self {
            text: label.text.clone(),
            font_family: label.family.clone(),
            font_weight: label.weight,
            italic: label.italic,
            small_caps: label.small_caps,
            color: Srgba::from_u8_array(label.foreground).into(),
            background: Srgba::from_u8_array(label.background).into(),
            alignment: match label.align {
                Align::Left => LabelAlignment::Left,
                Align::Center => LabelAlignment::Center,
                Align::Right => LabelAlignment::Right,
            },
            wrap: label.wrap,
            padding: label.padding,
            corner_radius: label.radius,
            squared: label.squared,
            font_size: label.size.map(|size| size.font_size),
            width: label.size.and_then(|size| size.width),
        }
    }

    fn to_scene(&self) -> scene::Label {
        scene::Label {
            text: self.text.chars().take(LABEL_CHARACTERS).collect(),
            family: self.font_family.clone(),
            weight: self.font_weight,
            italic: self.italic,
            small_caps: self.small_caps,
            foreground: self.color.to_srgba().to_u8_array(),
            background: self.background.to_srgba().to_u8_array(),
            align: match self.alignment {
                LabelAlignment::Left => Align::Left,
                LabelAlignment::Center => Align::Center,
                LabelAlignment::Right => Align::Right,
            },
            wrap: self.wrap,
            padding: self.padding,
            radius: self.corner_radius,
            squared: self.squared,
            size: LabelSize::new(self.font_size, self.width),
        }
    }
}

fn label_on(mesh: &NodeMesh) -> Option<&scene::Label> {
    let scene = mesh.scene();
    let texture = scene[mesh.first_material()?].texture(TextureSlot::Color)?;
    match &scene[texture.image].source {
        ImageSource::Label(label) => Some(label),
        _ => None,
    }
}

fn rebuild_changed_labels(
    mut commands: Commands,
    labels: Query<(Entity, &ElementLabel, Option<&NodeMesh>), Changed<ElementLabel>>,
) {
    for (entity, label, mesh) in &labels {
        let label = label.to_scene();
        if mesh.and_then(label_on) != Some(&label) {
            commands.queue(move |world: &mut World| insert_plane(world, entity, label));
        }
    }
}

fn insert_plane(world: &mut World, entity: Entity, label: scene::Label) {
    let size = typeset(&label).size;
    let mut scene = Scene::default();
    let mesh = scene.add_label_plane(label, size);

    let prepared = Preparer::prepare_mesh(world, scene, mesh);
    if let Ok(mut entity) = world.get_entity_mut(entity) {
        entity.insert(NodeMesh::generated(prepared, mesh));
    }
}

fn remove_plane(removed: On<Remove, ElementLabel>, mut commands: Commands) {
    commands.entity(removed.entity).try_remove::<NodeMesh>();
}
