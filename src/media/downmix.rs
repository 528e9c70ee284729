//! Mixes any layout of channels down to stereo. Both decoders use the one table, so that they sound alike.

use symphonia::core::audio::{Channels, Position};

/// Just above -3 dB. A channel that goes to both sides at this gain keeps its power.
const HALF_POWER: f32 = 0.71;

const LEFT: [f32; 2] = [HALF_POWER, 0.0];
const RIGHT: [f32; 2] = [0.0, HALF_POWER];
const MIDDLE: [f32; 2] = [0.5, 0.5];

struct Speaker {
    position: Position,
    ffmpeg_name: &'static str,
    /// Into the left and the right output.
    gains: [f32; 2],
}

const fn speaker(position: Position, ffmpeg_name: &'static str, gains: [f32; 2]) -> Speaker {
    Speaker { position, ffmpeg_name, gains }
}

/// The gains are not normalised: that would make dialogue, which is in the centre, 8 dB quieter in a 5.1 mix.
const SPEAKERS: &[Speaker] = &[
    speaker(Position::FRONT_LEFT, "FL", [1.0, 0.0]),
    speaker(Position::FRONT_RIGHT, "FR", [0.0, 1.0]),
    speaker(Position::FRONT_CENTER, "FC", [HALF_POWER, HALF_POWER]),
    speaker(Position::LFE1, "LFE", MIDDLE),
    speaker(Position::REAR_LEFT, "BL", LEFT),
    speaker(Position::REAR_RIGHT, "BR", RIGHT),
    speaker(Position::FRONT_LEFT_CENTER, "FLC", [0.92, 0.38]),
    speaker(Position::FRONT_RIGHT_CENTER, "FRC", [0.38, 0.92]),
    speaker(Position::REAR_CENTER, "BC", MIDDLE),
    speaker(Position::SIDE_LEFT, "SL", LEFT),
    speaker(Position::SIDE_RIGHT, "SR", RIGHT),
    speaker(Position::TOP_CENTER, "TC", MIDDLE),
    speaker(Position::TOP_FRONT_LEFT, "TFL", LEFT),
    speaker(Position::TOP_FRONT_CENTER, "TFC", MIDDLE),
    speaker(Position::TOP_FRONT_RIGHT, "TFR", RIGHT),
    speaker(Position::TOP_REAR_LEFT, "TBL", LEFT),
    speaker(Position::TOP_REAR_CENTER, "TBC", MIDDLE),
    speaker(Position::TOP_REAR_RIGHT, "TBR", RIGHT),
    speaker(Position::LFE2, "LFE2", MIDDLE),
    speaker(Position::TOP_SIDE_LEFT, "TSL", LEFT),
    speaker(Position::TOP_SIDE_RIGHT, "TSR", RIGHT),
    speaker(Position::BOTTOM_FRONT_CENTER, "BFC", MIDDLE),
    speaker(Position::BOTTOM_FRONT_LEFT, "BFL", LEFT),
    speaker(Position::BOTTOM_FRONT_RIGHT, "BFR", RIGHT),
    speaker(Position::FRONT_LEFT_WIDE, "WL", LEFT),
    speaker(Position::FRONT_RIGHT_WIDE, "WR", RIGHT),
];

/// Each channel's gains into the left and the right output, in the order that Symphonia decodes them.
pub(super) fn gains(channels: &Channels) -> Vec<[f32; 2]> {
    let count = channels.count();
    if count <= 1 {
        return vec![[1.0, 1.0]];
    }
    // Channels without positions are taken to be in the usual order, which is the table's.
    let is_present = |speaker: &&Speaker| match channels {
        Channels::Positioned(positions) => positions.contains(speaker.position),
        _ => true,
    };
    let mut gains: Vec<[f32; 2]> = SPEAKERS.iter().filter(is_present).map(|speaker| speaker.gains).collect();
    gains.resize(count, MIDDLE);
    gains
}

/// Mixes one sample of each channel.
pub(super) fn mix(samples: &[f32], gains: &[[f32; 2]]) -> [f32; 2] {
    let mut stereo = [0.0; 2];
    for (sample, [left, right]) in samples.iter().zip(gains) {
        stereo[0] += sample * left;
        stereo[1] += sample * right;
    }
    stereo
}

/// The same mix as a filter of FFmpeg's, which skips the channels that its input does not have.
pub(super) fn ffmpeg_filter(is_mono: bool) -> String {
    if is_mono {
        return "pan=stereo|FL=c0|FR=c0".into();
    }
    let sum_for = |side: usize| {
        // The filter cannot parse the name of 22.2's second LFE channel.
        let nameable = SPEAKERS.iter().filter(|speaker| speaker.position != Position::LFE2);
        let audible = nameable.filter(|speaker| speaker.gains[side] > 0.0);
        let terms: Vec<_> = audible.map(|speaker| format!("{}*{}", speaker.gains[side], speaker.ffmpeg_name)).collect();
        terms.join("+")
    };
    // DL and DR are the channels of a track that is marked as a downmix already.
    format!("pan=stereo|FL={}+DL|FR={}+DR", sum_for(0), sum_for(1))
}
