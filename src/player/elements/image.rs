//! An element's image, and the plane that is made anew when the app gives it another.

use bevy::prelude::*;

use super::NodeMesh;
use crate::{
    player::{SceneTick, TickSystems, prepare::Preparer},
    scene::{self, ImageSource, Primitive, Scene},
};

pub(super) fn plugin(app: &mut App) {
    app.register_type::<ElementImage>();
    app.add_systems(SceneTick, (notice_new_images, rebuild_planes).chain().in_set(TickSystems::Sync));
    app.add_observer(remove_plane);
}

/// An unlit image on a plane, 1 wide in its element's space and as high as the image's aspect ratio makes it.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, PartialEq)]
#[require(super::Element)]
#[non_exhaustive]
pub struct ElementImage {
    /// A new image is shown once it has loaded. In an app without a renderer, a file's image is the default handle.
    pub image: Handle<Image>,
    /// Multiplies the image. The default is white.
    pub tint: Color,
}

impl ElementImage {
    /// The image as it is.
    pub fn new(image: Handle<Image>) -> Self {
        Self { image, tint: Color::WHITE }
    }

    /// The image that a mesh is textured with.
    pub(super) fn shown_by(mesh: &NodeMesh) -> Self {
        Self::new(texture_on(mesh).unwrap_or_default())
    }
}

#[cfg(feature = "plugin")]
fn texture_on(mesh: &NodeMesh) -> Option<Handle<Image>> {
    mesh.prepared.render.as_ref()?.material(mesh.first_material()?).color_texture()
}

#[cfg(not(feature = "plugin"))]
fn texture_on(_: &NodeMesh) -> Option<Handle<Image>> {
    None
}

/// The element's plane does not show its [`ElementImage`] yet.
#[derive(Component)]
#[component(storage = "SparseSet")]
struct AwaitingImage;

fn notice_new_images(
    mut commands: Commands,
    images: Query<(Entity, &ElementImage, Option<&NodeMesh>), Changed<ElementImage>>,
) {
    for (entity, wanted, mesh) in &images {
        if mesh.is_some_and(|mesh| ElementImage::shown_by(mesh).image == wanted.image) {
            commands.entity(entity).remove::<AwaitingImage>();
        } else {
            commands.entity(entity).insert(AwaitingImage);
        }
    }
}

fn rebuild_planes(
    mut commands: Commands,
    waiting: Query<(Entity, &ElementImage), With<AwaitingImage>>,
    images: Option<Res<Assets<Image>>>,
) {
    let Some(images) = images else { return };
    for (entity, wanted) in &waiting {
        let Some(size) = images.get(&wanted.image).map(Image::size_f32) else { continue };
        let image = wanted.image.clone();
        commands.queue(move |world: &mut World| insert_plane(world, entity, image, size.y / size.x));
    }
}

fn insert_plane(world: &mut World, entity: Entity, image: Handle<Image>, height: f32) {
    let mut scene = Scene::default();
    // The app's image takes the place of a live texture, which nothing is decoded for.
    let stand_in = scene.add_image(scene::Image { source: ImageSource::Video, location: default() });
    let material = scene
        .add_material(scene::Material { alpha: scene::AlphaMode::Blend, ..scene::Material::unlit_image(stand_in) });
    let mesh = scene.add_mesh(Primitive::plane(height, material).into());

    let mut prepared = Preparer::prepare_mesh(world, scene, mesh);
    if let Some(asset) = world.resource::<Assets<Image>>().get(&image) {
        prepared.alpha_masks.set_from_asset(stand_in, asset);
    }
    #[cfg(feature = "plugin")]
    if let Some(render) = &mut prepared.render {
        render.materials[material.0].set_color_texture(image);
    }
    if let Ok(mut entity) = world.get_entity_mut(entity) {
        entity.insert(NodeMesh::generated(prepared, mesh)).remove::<AwaitingImage>();
    }
}

fn remove_plane(removed: On<Remove, ElementImage>, mut commands: Commands) {
    commands.entity(removed.entity).try_remove::<NodeMesh>();
}
