//! Cube maps, as six files, a DDS file or Babylon's `.env`. Each becomes a panorama.

use std::f32::consts::{PI, TAU};

use bytes::Bytes;
use glam::{Vec2, Vec3};
use image::{DynamicImage, Rgb32FImage, RgbImage};
use rayon::prelude::*;

use super::{
    ImageError,
    dds::{self, Dds},
};

const ENV_SIGNATURE: &[u8] = b"\x86\x16\x87\x96\xf6\xd6\x96\x36";
/// Of a face. A larger one is scaled down.
const LONGEST_SIDE: u32 = 1024;

/// The files of an `.env` that hold its sharpest faces.
fn env_files(bytes: &[u8]) -> Result<Vec<&[u8]>, ImageError> {
    let files = || {
        let (manifest, data) = bytes.split_at(bytes.iter().position(|&byte| byte == 0)?);
        let manifest: serde_json::Value = serde_json::from_slice(manifest.get(ENV_SIGNATURE.len()..)?).ok()?;
        let file = |face: usize| {
            let [start, length] = ["position", "length"]
                .map(|key| manifest["specular"]["mipmaps"][face][key].as_u64().map(|number| number as usize));
            data[1..].get(start?..)?.get(..length?)
        };
        (0..6).map(file).collect::<Option<Vec<_>>>()
    };
    files().ok_or_else(|| ImageError::Damaged("its list of faces does not fit it".into()))
}

/// Fails if the headers show that [`panorama`] would.
pub(crate) fn check(files: &[Bytes]) -> Result<(), ImageError> {
    files.iter().try_for_each(|file| {
        if file.starts_with(ENV_SIGNATURE) { env_files(file).map(drop) } else { super::aspect(file).map(drop) }
    })
}

/// An equirectangular picture, in floats if the light is linear. One plain picture is taken to be that already.
pub(crate) fn panorama(files: &[Bytes]) -> Result<DynamicImage, ImageError> {
    let small = |face: DynamicImage| {
        if face.width().max(face.height()) > LONGEST_SIDE {
            face.resize_exact(LONGEST_SIDE, LONGEST_SIDE, image::imageops::Triangle)
        } else {
            face
        }
    };
    // Alpha divides the colour, which is how a PNG holds light above 1.
    let brightened = |face: DynamicImage| {
        let face = face.into_rgba32f();
        let light = |x, y| [0, 1, 2].map(|part| face[(x, y)][part].powf(2.2) / face[(x, y)][3].max(1.0 / 255.0)).into();
        DynamicImage::from(Rgb32FImage::from_fn(face.width(), face.height(), light)).flipv()
    };
    let faces: Result<Vec<DynamicImage>, ImageError> = match files {
        [file] if file.starts_with(ENV_SIGNATURE) => {
            env_files(file)?.par_iter().map(|file| super::decode(file, false).map(small).map(brightened)).collect()
        }
        [file] if file.starts_with(dds::SIGNATURE) && Dds::open(file)?.is_cube => {
            (0..6).map(|face| Dds::open(file)?.face(face).map(small)).collect()
        }
        [file] => return super::decode(file, true),
        _ => files.par_iter().map(|file| super::decode(file, false).map(small)).collect(),
    };
    let faces: [DynamicImage; 6] =
        faces?.try_into().map_err(|_| ImageError::Damaged("it does not have six faces".into()))?;
    let (is_linear, height) = (super::is_linear(&faces[0]), faces[0].width() * 2);
    let faces = faces.map(DynamicImage::into_rgb32f);
    let around: Vec<Vec2> =
        (0..height * 2).map(|x| Vec2::from_angle(((x as f32 + 0.5) / (height * 2) as f32 - 0.5) * TAU)).collect();
    let row = |y: u32| {
        let (faces, up) = (&faces, Vec2::from_angle((0.5 - (y as f32 + 0.5) / height as f32) * PI));
        around.iter().flat_map(move |way| sample(faces, Vec3::new(way.x * up.x, up.y, -way.y * up.x)).to_array())
    };
    let rows = (0..height).into_par_iter().flat_map_iter(row);
    let panorama = match is_linear {
        true => Rgb32FImage::from_raw(height * 2, height, rows.collect()).map(DynamicImage::from),
        false => RgbImage::from_raw(height * 2, height, rows.map(|value| (value * 255.0 + 0.5) as u8).collect())
            .map(DynamicImage::from),
    };
    panorama.ok_or(ImageError::Empty)
}

/// The faces are +X, -X, +Y, -Y, +Z and -Z of a left-handed space.
fn sample(faces: &[Rgb32FImage; 6], way: Vec3) -> Vec3 {
    let axis = way.abs().max_position();
    let (Vec3 { x, y, z }, number) = (way / way[axis].abs(), axis * 2 + usize::from(way[axis] < 0.0));
    let (face, at) = (&faces[number], Vec2::from([[-z, -y], [z, -y], [x, z], [x, -z], [x, -y], [-x, -y]][number]));
    let last = Vec2::new(face.width() as f32, face.height() as f32) - 1.0;
    let at = ((at + 1.0) / 2.0 * (last + 1.0) - 0.5).clamp(Vec2::ZERO, last);
    let (low, high, share) = (at.as_uvec2(), (at + 1.0).min(last).as_uvec2(), at.fract());
    let line = |y: u32| Vec3::from(face[(low.x, y)].0).lerp(face[(high.x, y)].0.into(), share.x);
    line(low.y).lerp(line(high.y), share.y)
}
