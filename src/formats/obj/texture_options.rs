//! The options that come before the file's name in an MTL texture statement.

use glam::{Affine2, Vec2};

use crate::{
    formats::import::{Channel, FLIP_V, finite, scanner::Scanner},
    scene::{Code, ImageId, Texture, Wrap},
};

pub(super) struct TextureStatement<'a> {
    pub(super) file: &'a str,
    /// The channel that a texture of one number is read from.
    pub(super) channel: Channel,
    pub(super) bump_scale: f32,
    offset: Vec2,
    scale: Vec2,
    wrap: Wrap,
}

impl<'a> TextureStatement<'a> {
    /// Reads the rest of a line.
    pub(super) fn read(scanner: &mut Scanner<'a>) -> Self {
        let mut statement = Self {
            file: "",
            channel: Channel::Green,
            bump_scale: 1.0,
            offset: Vec2::ZERO,
            scale: Vec2::ONE,
            wrap: Wrap::Repeat,
        };

        loop {
            scanner.has_word();
            let start = scanner.offset;
            match &*scanner.word().to_ascii_lowercase() {
                b"-o" => statement.offset = read_pair(scanner, Vec2::ZERO),
                b"-s" => statement.scale = read_pair(scanner, Vec2::ONE),
                b"-bm" => statement.bump_scale = read_pair(scanner, Vec2::ONE).x,
                b"-clamp" if scanner.word().eq_ignore_ascii_case(b"on") => statement.wrap = Wrap::Clamp,
                b"-clamp" => statement.wrap = Wrap::Repeat,
                b"-imfchan" => statement.channel = channel_named(scanner.word()),
                b"-mm" if read_pair(scanner, Vec2::Y) != Vec2::Y => {
                    scanner.problems.add(start, Code::Unsupported, "a texture's base and gain are not supported");
                }
                b"-t" if read_pair(scanner, Vec2::ZERO) != Vec2::ZERO => {
                    scanner.problems.add(start, Code::Unsupported, "a texture's turbulence is not supported");
                }
                b"-mm" | b"-t" => {}
                b"-blendu" | b"-blendv" | b"-boost" | b"-cc" | b"-texres" | b"-type" | b"-colorspace" => {
                    scanner.word();
                }
                _ => {
                    scanner.offset = start;
                    statement.file = scanner.rest_of_line().trim_matches('"');
                    return statement;
                }
            }
        }
    }

    pub(super) fn texture(&self, image: ImageId) -> Texture {
        let transform = Affine2::from_scale_angle_translation(self.scale, 0.0, self.offset);
        Texture { image_from_uv: FLIP_V * transform * FLIP_V, wrap: [self.wrap; 2], ..Texture::new(image) }
    }
}

/// Reads up to three numbers, and returns the first two. Those that are left out keep their defaults.
fn read_pair(scanner: &mut Scanner, defaults: Vec2) -> Vec2 {
    let mut numbers = defaults.extend(0.0).to_array();
    for number in &mut numbers {
        let start = scanner.offset;
        let is_number = String::from_utf8_lossy(scanner.word()).replace(',', ".").parse::<f64>().is_ok();
        scanner.offset = start;
        if !is_number {
            break;
        }
        *number = scanner.number().map_or(*number, finite);
    }
    Vec2::from_slice(&numbers)
}

fn channel_named(name: &[u8]) -> Channel {
    match name {
        b"r" | b"R" => Channel::Red,
        b"b" | b"B" => Channel::Blue,
        b"m" | b"M" => Channel::Alpha,
        _ => Channel::Green,
    }
}
