//! Keeps each video's texture at the frame that its playback has reached.

mod decoder;

use std::time::Duration;

use bevy::{
    asset::RenderAssetUsages,
    image::ImageSampler,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};
use decoder::VideoDecoder;

use super::{
    FrameSystems, MediaPlayback, SceneEvent,
    elements::{SceneMember, SceneNode},
    instance::SceneInstance,
    playback::MediaState,
    render::GpuUploader,
};
use crate::{
    media::{MediaError, frames::frame_at},
    scene::MediaFile,
};

pub(super) fn plugin(app: &mut App) {
    app.register_required_components::<MediaState, RunningDecoder>();
    app.add_systems(Update, show_due_frames.in_set(FrameSystems::Output));
}

/// The longest side that a video is decoded to.
const MAX_SIDE: u32 = 4096;
/// After a seek while paused, the frame to show is the first within this many seconds.
const PAUSED_LOOKAHEAD: f64 = 0.09;

pub(super) struct VideoTexture {
    pub(super) image: Handle<Image>,
    size: [u32; 2],
    /// What it shows until it plays, and after it has ended.
    first_frame: Vec<u8>,
}

impl VideoTexture {
    pub(super) fn new(file: &MediaFile, uploader: &GpuUploader) -> Result<Self, MediaError> {
        let full_size = file.video.ok_or(MediaError::Lacks("picture"))?.size;
        let scale = (f64::from(MAX_SIDE) / f64::from(full_size[0].max(full_size[1]))).min(1.0);
        let size = full_size.map(|side| (f64::from(side) * scale).round().max(1.0) as u32);

        let first_frame = frame_at(file, size, 0.0)?;
        Ok(Self { image: uploader.add_image(image(size, first_frame.clone())), size, first_frame })
    }

    fn show(&self, pixels: Vec<u8>, images: &mut Assets<Image>) {
        // This fails only for a handle that has been dropped, and this holds its own.
        images.insert(&self.image, image(self.size, pixels)).ok();
    }
}

fn image([width, height]: [u32; 2], pixels: Vec<u8>) -> Image {
    let size = Extent3d { width, height, depth_or_array_layers: 1 };
    let format = TextureFormat::Rgba8UnormSrgb;
    let image = Image::new(size, TextureDimension::D2, pixels, format, RenderAssetUsages::RENDER_WORLD);
    Image { sampler: ImageSampler::linear(), ..image }
}

fn texture_of<'a>(instance: &'a SceneInstance, node: &SceneNode) -> Option<&'a VideoTexture> {
    instance.prepared().render.as_ref()?.videos.get(&node.node).filter(|_| node.model == 0)
}

/// Whether an animated image has played as often as its file says, and stays on its last frame.
fn holds_last_frame(playback: &MediaPlayback, state: &MediaState) -> bool {
    state.reached_end && !playback.playing && state.media.file.video.is_some_and(|track| track.holds_last_frame)
}

fn last_moment(file: &MediaFile) -> f64 {
    (file.duration - 1e-4).max(0.0)
}

/// A video's decoder, with the [`MediaState::generation`] that it was started for.
#[derive(Component, Default)]
struct RunningDecoder(Option<(u32, VideoDecoder)>);

fn show_due_frames(
    instances: Query<&SceneInstance>,
    mut videos: Query<(&SceneMember, &SceneNode, &MediaPlayback, &MediaState, &mut RunningDecoder)>,
    mut images: ResMut<Assets<Image>>,
    time: Res<Time<Real>>,
    mut smoothed_frame_time: Local<f64>,
    mut events: MessageWriter<SceneEvent>,
) {
    *smoothed_frame_time += (time.delta_secs_f64().min(0.1) - *smoothed_frame_time) * 0.1;

    for (member, node, playback, state, mut running) in &mut videos {
        let Ok(instance) = instances.get(member.instance) else { continue };
        let Some(texture) = texture_of(instance, node) else { continue };
        let is_rewound = state.seek_position == Duration::ZERO;

        let has_sought = running.0.take_if(|(generation, _)| *generation != state.generation).is_some();
        let holds_last_frame = holds_last_frame(playback, state);
        if has_sought && holds_last_frame {
            // The decoder may have stopped a frame short.
            if let Ok(pixels) = frame_at(&state.media.file, texture.size, last_moment(&state.media.file)) {
                texture.show(pixels, &mut images);
            }
        } else if has_sought && is_rewound {
            texture.show(texture.first_frame.clone(), &mut images);
        }
        if running.0.is_none() && (playback.playing || !is_rewound) {
            let decoder = VideoDecoder::start(state.media.clone(), texture.size, state.seek_position.as_secs_f64());
            running.0 = Some((state.generation, decoder));
        }
        let Some((_, decoder)) = &running.0 else { continue };

        // What is chosen now is seen once this frame has been drawn, and stays for one more.
        let lookahead = if playback.playing {
            *smoothed_frame_time * 1.5
        } else if playback.position == state.seek_position {
            PAUSED_LOOKAHEAD
        } else {
            0.0
        };
        if let Some(pixels) = decoder.advance(playback.position.as_secs_f64() + lookahead, playback.playing) {
            texture.show(pixels, &mut images);
        }
        events.write_batch(decoder.take_error().map(|cause| instance.warning(state.media.file.failed(cause))));
    }
}

/// Waits for exactly the frame that each video has reached, for a picture of one moment.
pub(crate) fn show_exact_frames(world: &mut World) {
    world.run_system_cached(decode_exact_frames).ok();
}

fn decode_exact_frames(
    instances: Query<&SceneInstance>,
    videos: Query<(&SceneMember, &SceneNode, &MediaPlayback, &MediaState)>,
    mut images: ResMut<Assets<Image>>,
    mut events: MessageWriter<SceneEvent>,
) {
    for (member, node, playback, state) in &videos {
        let holds_last_frame = holds_last_frame(playback, state);
        if playback.position.is_zero() && !holds_last_frame {
            continue;
        }
        let Ok(instance) = instances.get(member.instance) else { continue };
        let Some(texture) = texture_of(instance, node) else { continue };
        let file = &state.media.file;
        let seconds = if holds_last_frame {
            last_moment(file)
        } else {
            state.seconds_into_file(playback.position + Duration::from_micros(1))
        };
        match frame_at(file, texture.size, seconds) {
            Ok(pixels) => texture.show(pixels, &mut images),
            Err(cause) => {
                events.write(instance.warning(file.failed(cause)));
            }
        }
    }
}
