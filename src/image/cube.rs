//! Cube maps, as six files, a DDS file or Babylon's `.env`. Each is resampled to an equirectangular panorama.

use std::f32::consts::{PI, TAU};

use bytes::Bytes;
use glam::{Vec2, Vec3};
use image::{DynamicImage, Rgb32FImage, RgbImage, Rgba, imageops::FilterType};
use rayon::prelude::*;
use serde_json::Value;

use super::{
    ImageError, aspect,
    dds::{self, Dds},
    decode, is_linear,
};

const ENV_SIGNATURE: &[u8] = b"\x86\x16\x87\x96\xf6\xd6\x96\x36";
/// A larger face is scaled down to this many pixels a side.
const MAX_FACE_SIDE: u32 = 1024;

/// Fails if the headers show that [`panorama`] would.
pub(crate) fn check(files: &[Bytes]) -> Result<(), ImageError> {
    for file in files {
        if file.starts_with(ENV_SIGNATURE) {
            env_face_files(file)?;
        } else {
            aspect(file)?;
        }
    }
    Ok(())
}

/// An equirectangular image, in floats if the faces are linear. A single plain image is taken to be one already.
pub(crate) fn panorama(files: &[Bytes]) -> Result<DynamicImage, ImageError> {
    let decode_face = |file: &[u8]| decode(file, false).map(limit_size);
    let faces: Result<Vec<DynamicImage>, ImageError> = match files {
        [file] if file.starts_with(ENV_SIGNATURE) => {
            env_face_files(file)?.par_iter().map(|file| decode_face(file).map(decode_rgbd)).collect()
        }
        [file] if dds::recognises(file) && Dds::open(file)?.is_cube => {
            let dds = Dds::open(file)?;
            (0..6).map(|index| dds.face(index).map(limit_size)).collect()
        }
        [file] => return decode(file, true),
        _ => files.par_iter().map(|file| decode_face(file)).collect(),
    };
    let faces = faces?.try_into().map_err(|_| ImageError::Damaged("it does not have six faces".into()))?;
    to_equirectangular(faces).ok_or(ImageError::Empty)
}

/// The six image files in an `.env` that hold its largest mip level.
fn env_face_files(bytes: &[u8]) -> Result<Vec<&[u8]>, ImageError> {
    find_env_faces(bytes).ok_or_else(|| ImageError::Damaged("its list of faces does not fit it".into()))
}

/// After its signature, an `.env` has a JSON manifest, a zero byte, and the files that the manifest lists.
fn find_env_faces(bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let manifest_end = bytes.iter().position(|&byte| byte == 0)?;
    let manifest: Value = serde_json::from_slice(bytes.get(ENV_SIGNATURE.len()..manifest_end)?).ok()?;
    let data = &bytes[manifest_end + 1..];

    let mut files = Vec::new();
    for face in 0..6 {
        let entry = &manifest["specular"]["mipmaps"][face];
        let start = entry["position"].as_u64()? as usize;
        let length = entry["length"].as_u64()? as usize;
        files.push(data.get(start..)?.get(..length)?);
    }
    Some(files)
}

fn limit_size(face: DynamicImage) -> DynamicImage {
    if face.width().max(face.height()) > MAX_FACE_SIDE {
        face.resize_exact(MAX_FACE_SIDE, MAX_FACE_SIDE, FilterType::Triangle)
    } else {
        face
    }
}

/// Decodes an `.env` face, which is upside down and in RGBD: alpha divides the colour, to give values above 1.
fn decode_rgbd(face: DynamicImage) -> DynamicImage {
    let face = face.into_rgba32f();
    let linear = Rgb32FImage::from_fn(face.width(), face.height(), |x, y| {
        let Rgba([red, green, blue, divisor]) = face[(x, y)];
        [red, green, blue].map(|value| value.powf(2.2) / divisor.max(1.0 / 255.0)).into()
    });
    DynamicImage::from(linear).flipv()
}

fn to_equirectangular(faces: [DynamicImage; 6]) -> Option<DynamicImage> {
    let is_linear = is_linear(&faces[0]);
    let height = faces[0].width() * 2;
    let width = height * 2;
    let faces = &faces.map(DynamicImage::into_rgb32f);

    // Angles are kept as their cosine and sine.
    let longitude_of = |x: u32| Vec2::from_angle(((x as f32 + 0.5) / width as f32 - 0.5) * TAU);
    let longitudes: Vec<Vec2> = (0..width).map(longitude_of).collect();
    let values = (0..height).into_par_iter().flat_map_iter(|y| {
        let latitude = Vec2::from_angle((0.5 - (y as f32 + 0.5) / height as f32) * PI);
        longitudes.iter().flat_map(move |longitude| {
            let direction = Vec3::new(longitude.x * latitude.x, latitude.y, -longitude.y * latitude.x);
            sample_cube(faces, direction).to_array()
        })
    });

    if is_linear {
        Rgb32FImage::from_raw(width, height, values.collect()).map(DynamicImage::from)
    } else {
        let bytes = values.map(|value| (value * 255.0 + 0.5) as u8).collect();
        RgbImage::from_raw(width, height, bytes).map(DynamicImage::from)
    }
}

/// The faces are +X, -X, +Y, -Y, +Z and -Z of a left-handed space.
fn sample_cube(faces: &[Rgb32FImage; 6], direction: Vec3) -> Vec3 {
    let axis = direction.abs().max_position();
    let face = axis * 2 + usize::from(direction[axis] < 0.0);
    let Vec3 { x, y, z } = direction / direction[axis].abs();
    let on_face = Vec2::from([[-z, -y], [z, -y], [x, z], [x, -z], [x, -y], [-x, -y]][face]);
    sample_bilinear(&faces[face], (on_face + 1.0) / 2.0)
}

fn sample_bilinear(image: &Rgb32FImage, uv: Vec2) -> Vec3 {
    let size = Vec2::new(image.width() as f32, image.height() as f32);
    let position = (uv * size - 0.5).clamp(Vec2::ZERO, size - 1.0);
    let low = position.as_uvec2();
    let high = (position + 1.0).min(size - 1.0).as_uvec2();
    let fraction = position.fract();

    let sample_row = |y: u32| Vec3::from(image[(low.x, y)].0).lerp(image[(high.x, y)].0.into(), fraction.x);
    sample_row(low.y).lerp(sample_row(high.y), fraction.y)
}
