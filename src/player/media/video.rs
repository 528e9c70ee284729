//! Keeps each video's texture at the frame that its deck has reached.

use std::collections::HashMap;

use bevy::{
    asset::RenderAssetUsages,
    image::ImageSampler,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};

use super::{Decks, projector::Projector};
use crate::{
    media::{MediaError, frames::frame_at},
    player::{
        FrameSystems, SceneEvent,
        stage::{Stage, Staged},
    },
    scene::{MediaFile, NodeId},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(|staged: On<Staged>, mut commands: Commands| {
        _ = commands.entity(staged.entity).insert(Projectors::default())
    });
    app.add_systems(Update, project.in_set(FrameSystems::Output));
}

/// The longest side that a video is decoded to.
const LONGEST_SIDE: u32 = 4096;

/// A video's texture.
pub(crate) struct Screen {
    pub(crate) image: Handle<Image>,
    size: [u32; 2],
    /// What it shows until it plays, and after it has ended.
    first_frame: Vec<u8>,
}

impl Screen {
    pub(crate) fn new(file: &MediaFile, server: &AssetServer) -> Result<Self, MediaError> {
        let size = file.video.ok_or(MediaError::Lacks("picture"))?.size;
        let shrink = (f64::from(LONGEST_SIDE) / f64::from(size[0].max(size[1]))).min(1.0);
        let size = size.map(|side| (f64::from(side) * shrink).round().max(1.0) as u32);
        let first_frame = frame_at(file, size, 0.0)?;
        Ok(Self { image: server.add(image(size, first_frame.clone())), size, first_frame })
    }

    fn show(&self, pixels: Vec<u8>, images: &mut Assets<Image>) {
        // This fails only for a handle that has been dropped, and the screen holds its own.
        images.insert(&self.image, image(self.size, pixels)).ok();
    }
}

fn image([width, height]: [u32; 2], pixels: Vec<u8>) -> Image {
    let size = Extent3d { width, height, depth_or_array_layers: 1 };
    let image =
        Image::new(size, TextureDimension::D2, pixels, TextureFormat::Rgba8UnormSrgb, RenderAssetUsages::RENDER_WORLD);
    Image { sampler: ImageSampler::linear(), ..image }
}

fn screen_of(stage: &Stage, node: NodeId) -> Option<&Screen> {
    stage.instances[0].kit.looks.as_ref()?.screens.get(&node)
}

/// Each with the take of its deck that it shows.
#[derive(Component, Default)]
struct Projectors(HashMap<NodeId, (u32, Projector)>);

fn project(
    mut stages: Query<(&Stage, &Decks, &mut Projectors)>,
    mut images: ResMut<Assets<Image>>,
    time: Res<Time<Real>>,
    mut frame_time: Local<f64>,
    mut events: MessageWriter<SceneEvent>,
) {
    *frame_time += (time.delta_secs_f64().min(0.1) - *frame_time) * 0.1;
    for (stage, decks, mut projectors) in &mut stages {
        for (&node, deck, screen) in
            decks.0.iter().filter_map(|(node, deck)| Some((node, deck, screen_of(stage, *node)?)))
        {
            if projectors.0.get(&node).is_some_and(|(take, _)| *take != deck.take) {
                projectors.0.remove(&node);
                if deck.origin.is_zero() {
                    screen.show(screen.first_frame.clone(), &mut images);
                }
            }
            if deck.playing || !deck.origin.is_zero() {
                projectors.0.entry(node).or_insert_with(|| {
                    (deck.take, Projector::start(deck.media.clone(), screen.size, deck.origin.as_secs_f64()))
                });
            }
            let Some((_, projector)) = projectors.0.get(&node) else { continue };
            // What is chosen now is seen once this frame has been drawn, and stays for one more.
            // After a seek, the frame to show is the first that follows.
            let lead = if deck.playing {
                *frame_time * 1.5
            } else if deck.position == deck.origin {
                0.09
            } else {
                0.0
            };
            if let Some(pixels) = projector.advance(deck.position.as_secs_f64() + lead, deck.playing) {
                screen.show(pixels, &mut images);
            }
            events.write_batch(projector.take_fault().map(|cause| stage.warning(deck.media.file.failed(cause))));
        }
    }
}

/// Waits for exactly the frame that each video has reached, for a picture of one moment.
pub(crate) fn show_stills(
    stages: Query<(&Stage, &Decks)>,
    mut images: ResMut<Assets<Image>>,
    mut events: MessageWriter<SceneEvent>,
) {
    for (stage, decks) in &stages {
        for (&node, deck) in decks.0.iter().filter(|(_, deck)| !deck.position.is_zero()) {
            let (Some(screen), file) = (screen_of(stage, node), &deck.media.file) else { continue };
            match frame_at(file, screen.size, (deck.position.as_secs_f64() + 1e-6) % file.duration) {
                Ok(pixels) => screen.show(pixels, &mut images),
                Err(cause) => _ = events.write(stage.warning(file.failed(cause))),
            }
        }
    }
}
