//! Tells whether a rendered picture shows only background, and why that is likely to be.

use bevy::{camera::primitives::Frustum, prelude::*};
use image::RgbaImage;

use crate::{
    player::{
        Viewer,
        framing::Framing,
        instance::SceneInstance,
        picking::Picker,
        render::{DrawnBoxes, OwnBackground},
    },
    scene::Severity,
};

/// The rays along each side of the picture that look for a mesh in a picture of one colour.
const RAYS_PER_SIDE: u32 = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum EmptyView {
    #[error("the scene has nothing to draw")]
    NoMeshes,
    #[error("the scene has nothing to draw, perhaps because of the problems above")]
    NothingLoaded,
    #[error("every element is hidden or at opacity 0 at this time; see --time and --script")]
    AllHidden,
    #[error("nothing lies in the view that --camera and --look-at give")]
    OutOfChosenView,
    #[error("everything is out of view at this time; see --time and --camera")]
    OutOfView,
    #[error("what is in view faces away, is too near or is smaller than a pixel; see --camera")]
    NotFacing,
    #[error("what is in view is transparent, in fog or of the background's colour; see --background")]
    Blends,
}

/// The picture's colour, if it has only one.
pub(super) fn only_color(picture: &RgbaImage) -> Option<[u8; 4]> {
    let first = picture.pixels().next()?;
    picture.pixels().all(|pixel| pixel == first).then_some(first.0)
}

/// Run it straight after the capture, with the picture's [`only_color`].
pub(super) fn diagnose(
    In(only_color): In<Option<[u8; 4]>>,
    instance: Single<&SceneInstance>,
    viewer: Single<(&Camera, &GlobalTransform, &Frustum, &Framing), With<Viewer>>,
    boxes: DrawnBoxes,
    picker: Picker,
    clear_color: Res<ClearColor>,
    own_background: Option<Res<OwnBackground>>,
) -> Option<EmptyView> {
    let (camera, transform, frustum, framing) = *viewer;
    let scene = instance.scene();
    // `ViewVisibility` would also count what only a shadow map sees.
    let is_any_in_view = boxes.iter().any(|drawn| drawn.is_in_view(frustum));
    // A sky has many colours, and a panorama may be all that a scene is meant to show.
    let has_effects = !scene.emitters.is_empty() || !scene.lens_flares.is_empty() || scene.environment.map.is_some();
    if only_color.is_none() && (is_any_in_view || has_effects) {
        return None;
    }

    if boxes.iter().next().is_none() {
        let has_problems = scene.diagnostics.iter().any(|diagnostic| diagnostic.severity > Severity::Note);
        return Some(if has_problems { EmptyView::NothingLoaded } else { EmptyView::NoMeshes });
    }
    if boxes.iter().all(|drawn| !drawn.is_visible) {
        return Some(EmptyView::AllHidden);
    }
    if !is_any_in_view {
        let is_chosen = framing.camera.is_some() || framing.look_at.is_some();
        return Some(if is_chosen { EmptyView::OutOfChosenView } else { EmptyView::OutOfView });
    }
    if !rays_through(camera, transform).any(|ray| picker.cast_filtered(ray, f32::MAX, |_| true).is_some()) {
        return Some(EmptyView::NotFacing);
    }

    // A mesh is there. It may fill the picture, or be unlit against black.
    let sky = scene.environment.sky.filter(|_| own_background.is_none());
    let background = sky.map_or(clear_color.0, |sky| LinearRgba::from_vec3(sky).into()).to_srgba().to_u8_array();
    let is_background = |color: [u8; 4]| color.iter().zip(background).all(|(own, other)| own.abs_diff(other) <= 1);
    only_color.filter(|&color| is_background(color) && color != [0, 0, 0, 255]).map(|_| EmptyView::Blends)
}

fn rays_through(camera: &Camera, transform: &GlobalTransform) -> impl Iterator<Item = Ray3d> {
    let cell_size = camera.logical_viewport_size().unwrap_or_default() / RAYS_PER_SIDE as f32;
    let cells = (0..RAYS_PER_SIDE.pow(2)).map(|index| UVec2::new(index % RAYS_PER_SIDE, index / RAYS_PER_SIDE));
    cells.filter_map(move |cell| camera.viewport_to_world(transform, (cell.as_vec2() + 0.5) * cell_size).ok())
}
