//! Draws what the headset shows besides the scene: the panel, hands, rays and tags.
//!
//! As with Bevy's gizmos, a system says in each frame what is to be seen. Poses are in the tracking space.

mod material;
mod text;

use bevy::{
    camera::visibility::{NoFrustumCulling, RenderLayers},
    ecs::system::SystemParam,
    light::NotShadowCaster,
    mesh::MeshTag,
    platform::collections::HashMap,
    prelude::*,
};
use material::OverlayMaterial;
pub(super) use material::{Layer, Pattern};
use text::TextCache;
pub(super) use text::TextSpec;

use super::{
    HeadsetSystems,
    rig::{Rig, TrackingRoot},
};
use crate::player::render::CardTextures;

pub(super) fn plugin(app: &mut App) {
    app.add_plugins(material::plugin).init_resource::<Drawings>().init_resource::<TextCache>();
    app.add_systems(Update, (keep_pipelines_ready.in_set(HeadsetSystems::Draw), show.after(HeadsetSystems::Draw)));
}

/// The render layer of all overlays.
pub(super) const RENDER_LAYER: usize = 1;

pub(super) const ACCENT: Color = Color::srgb(0.35, 0.66, 0.94);
pub(super) const TEXT_COLOR: Color = Color::srgb(0.93, 0.94, 0.96);
pub(super) const BACKGROUND: Color = Color::srgb(0.08, 0.09, 0.11);

/// A tag's em, as a share of its distance from the head.
const TAG_EM: f32 = 0.03;
/// In ems.
const TAG_MAX_WIDTH: f32 = 24.0;
const TAG_PADDING: Vec2 = Vec2::new(0.8, 0.2);

/// Each is 1 across. A quad faces +Z, and a cylinder stands along Y.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    Quad,
    Sphere,
    Cylinder,
    Cube,
}

impl Shape {
    fn mesh(self) -> Mesh {
        match self {
            Self::Quad => Rectangle::from_length(1.0).into(),
            Self::Sphere => Sphere::new(0.5).mesh().uv(20, 12),
            Self::Cylinder => Cylinder::new(0.5, 1.0).mesh().resolution(20).without_caps().build(),
            Self::Cube => Cuboid::from_length(1.0).into(),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Brush {
    layer: Layer,
    pattern: Pattern,
    color: Color,
}

impl Brush {
    pub(super) const fn new(layer: Layer, pattern: Pattern, color: Color) -> Self {
        Self { layer, pattern, color }
    }
}

/// What decides an entity's mesh and material.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Style {
    shape: Shape,
    layer: Layer,
    pattern: Pattern,
    text: Option<Handle<Image>>,
}

/// The overlays of one style.
#[derive(Default)]
struct Batch {
    /// What has been asked for in this frame.
    wanted: Vec<(Transform, MeshTag)>,
    /// Those that are left over are hidden.
    entities: Vec<Entity>,
    material: Option<Handle<OverlayMaterial>>,
}

#[derive(Resource, Default)]
struct Drawings(HashMap<Style, Batch>);

impl Drawings {
    fn add(&mut self, style: Style, floor_from_shape: Transform, color: Color) {
        if floor_from_shape.is_finite() {
            let tag = MeshTag(u32::from_le_bytes(color.to_srgba().to_u8_array()));
            self.0.entry(style).or_default().wanted.push((floor_from_shape, tag));
        }
    }
}

#[derive(SystemParam)]
pub(super) struct Painter<'w> {
    drawings: ResMut<'w, Drawings>,
    texts: ResMut<'w, TextCache>,
    textures: CardTextures<'w>,
    rig: Res<'w, Rig>,
}

impl Painter<'_> {
    pub(super) fn floor_from_head(&self) -> Option<Transform> {
        self.rig.floor_from_head
    }

    pub(super) fn shape(&mut self, shape: Shape, floor_from_shape: Transform, brush: Brush) {
        let Brush { layer, pattern, color } = brush;
        self.drawings.add(Style { shape, layer, pattern, text: None }, floor_from_shape, color);
    }

    pub(super) fn sphere(&mut self, center: Vec3, radius: f32, brush: Brush) {
        self.shape(Shape::Sphere, Transform::from_translation(center).with_scale(Vec3::splat(radius * 2.0)), brush);
    }

    /// A cylinder with open ends.
    pub(super) fn rod(&mut self, from: Vec3, to: Vec3, radius: f32, brush: Brush) {
        let Ok((direction, length)) = Dir3::new_and_length(to - from) else { return };
        let rotation = Quat::from_rotation_arc(Vec3::Y, *direction);
        let scale = Vec3::new(radius * 2.0, length, radius * 2.0);
        self.shape(Shape::Cylinder, Transform { translation: from.midpoint(to), rotation, scale }, brush);
    }

    /// A ring that lies on a surface, lifted off it a little so that it does not z-fight.
    pub(super) fn ring(&mut self, center: Vec3, normal: Vec3, diameter: f32, color: Color) {
        let rotation = Quat::from_rotation_arc(Vec3::Z, normal.normalize_or(Vec3::Z));
        let translation = center + normal * (diameter * 0.1).min(0.01);
        let floor_from_ring = Transform { translation, rotation, scale: Vec3::splat(diameter) };
        self.shape(Shape::Quad, floor_from_ring, Brush::new(Layer::Translucent, Pattern::Ring, color));
    }

    /// In ems.
    pub(super) fn text_size(&mut self, text: &TextSpec) -> Vec2 {
        self.texts.get(text).size
    }

    /// Text that is centred on the transform's origin, and whose em is the transform's scale.
    pub(super) fn text(&mut self, text: &TextSpec, floor_from_text: Transform, layer: Layer, color: Color) {
        let size = self.text_size(text);
        let Some(texture) = self.texts.texture(text, &mut self.textures) else { return };
        let style = Style { shape: Shape::Quad, layer, pattern: Pattern::Text, text: Some(texture) };
        self.drawings.add(style, floor_from_text * Transform::from_scale(size.extend(1.0)), color);
    }

    /// A line of text on a dark plate, which faces the head and looks the same size at any distance.
    ///
    /// `anchor` is the point of the plate that lies at `position`, from -0.5 to 0.5 along each side.
    pub(super) fn tag(&mut self, text: &str, position: Vec3, anchor: Vec2, color: Color) {
        let Some(head) = self.rig.floor_from_head else { return };
        let text = TextSpec::line(text, TAG_MAX_WIDTH);
        let size = self.text_size(&text) + TAG_PADDING;

        let em = TAG_EM * position.distance(head.translation);
        let facing = Transform::from_translation(position).looking_to(position - head.translation, head.up());
        let floor_from_tag =
            facing.with_scale(Vec3::splat(em)) * Transform::from_translation((-anchor * size).extend(0.0));
        let plate = floor_from_tag * Transform::from_scale(size.extend(1.0));
        self.shape(Shape::Quad, plate, Brush::new(Layer::Tag, Pattern::Rounded, BACKGROUND));
        self.text(&text, floor_from_tag, Layer::TagText, color);
    }

    /// The radius of a thin line there, which looks as thin at any distance.
    pub(super) fn line_radius(&self, position: Vec3) -> f32 {
        let distance = self.rig.floor_from_head.map_or(1.0, |head| head.translation.distance(position));
        distance * 0.002
    }
}

/// An invisible speck for each pipeline, so that all are compiled with a scene's own and none is late.
fn keep_pipelines_ready(mut painter: Painter) {
    for layer in Layer::DISTINCT {
        painter.sphere(Vec3::ZERO, 1e-6, Brush::new(layer, Pattern::Flat, Color::NONE));
    }
}

/// Gives an entity to each overlay that was asked for.
fn show(
    mut commands: Commands,
    mut drawings: ResMut<Drawings>,
    mut texts: ResMut<TextCache>,
    root: Single<Entity, With<TrackingRoot>>,
    mut entities: Query<(&mut Transform, &mut MeshTag, &mut Visibility)>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<OverlayMaterial>>,
    time: Res<Time<Real>>,
    mut shapes: Local<HashMap<Shape, Handle<Mesh>>>,
) {
    texts.end_frame(time.delta());
    drawings.0.retain(|style, batch| {
        // There are few other styles, but there is no end of texts.
        if style.text.is_some() && batch.wanted.is_empty() {
            batch.entities.iter().for_each(|&entity| commands.entity(entity).despawn());
            return false;
        }

        let mut wanted = batch.wanted.drain(..);
        for &entity in &batch.entities {
            let Ok((mut transform, mut tag, mut visibility)) = entities.get_mut(entity) else { continue };
            let Some((new_transform, new_tag)) = wanted.next() else {
                visibility.set_if_neq(Visibility::Hidden);
                continue;
            };
            transform.set_if_neq(new_transform);
            tag.set_if_neq(new_tag);
            visibility.set_if_neq(Visibility::Inherited);
        }

        let mesh = shapes.entry(style.shape).or_insert_with(|| meshes.add(style.shape.mesh()));
        let new_material = || materials.add(OverlayMaterial::new(style.layer, style.pattern, style.text.clone()));
        let material = batch.material.get_or_insert_with(new_material);
        for (transform, tag) in wanted {
            let drawn = (Mesh3d(mesh.clone()), MeshMaterial3d(material.clone()), transform, tag);
            let everywhere = (RenderLayers::layer(RENDER_LAYER), NoFrustumCulling, NotShadowCaster);
            batch.entities.push(commands.spawn((drawn, everywhere, ChildOf(*root))).id());
        }
        true
    });
}
