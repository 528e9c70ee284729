//! Prefilters an equirectangular image into the diffuse and specular cube maps that image-based lighting needs.
//!
//! This is done once, on the CPU: Bevy's own filter would run again in every frame.

use std::{
    f32::consts::{PI, TAU},
    iter::successors,
    sync::OnceLock,
};

use glam::{Vec2, Vec3, Vec4};
use half::f16;
use image::DynamicImage;
use rayon::prelude::*;

use super::is_linear;
use crate::scene::color::to_linear;

/// The greatest radiance that is kept, so that a sun stays within half precision.
const MAX_RADIANCE: f32 = 60_000.0;
/// The area of an equirectangular image in square radians, which is what its texels near the equator share.
const EQUIRECTANGULAR_AREA: f32 = 2.0 * PI * PI;

/// The radiance from every direction, with mipmaps. +X is the middle of the image, as in three.js.
pub(crate) struct Panorama {
    levels: Vec<MipLevel>,
}

struct MipLevel {
    width: usize,
    height: usize,
    /// Linear RGB, row by row from the top.
    texels: Vec<Vec3>,
}

/// A cube map as half-precision RGBA: the faces +X, -X, +Y, -Y, +Z and -Z, each with all of its mip levels.
/// As on the GPU, its space is left-handed.
#[derive(Clone)]
pub(crate) struct Cube {
    pub(crate) side: u32,
    pub(crate) levels: u32,
    pub(crate) bytes: Vec<u8>,
}

/// The diffuse and specular cube maps of the default studio lighting, which are computed once.
pub(crate) fn studio_cubes() -> [Cube; 2] {
    static CUBES: OnceLock<[Cube; 2]> = OnceLock::new();
    if let Some(cubes) = CUBES.get() {
        return cubes.clone();
    }
    // Computed outside the lock: a Rayon thread that waits in it may steal another scene's work, and come here again.
    let cubes = Panorama::studio().cubes();
    CUBES.get_or_init(|| cubes).clone()
}

/// The direction of each texel of an equirectangular image, row by row.
fn texel_directions(width: usize, height: usize) -> impl Iterator<Item = Vec3> {
    (0..width * height).map(move |index| {
        let longitude = (((index % width) as f32 + 0.5) / width as f32 - 0.5) * TAU;
        let latitude = (0.5 - ((index / width) as f32 + 0.5) / height as f32) * PI;
        Vec3::new(longitude.cos() * latitude.cos(), latitude.sin(), longitude.sin() * latitude.cos())
    })
}

impl MipLevel {
    fn row(&self, y: usize) -> &[Vec3] {
        &self.texels[y.min(self.height - 1) * self.width..][..self.width]
    }

    /// The next smaller level, down to a width of 8.
    fn halved(&self) -> Option<Self> {
        let width = self.width / 2;
        let height = (self.height / 2).max(1);
        if width < 8 {
            return None;
        }

        let mut texels = Vec::with_capacity(width * height);
        for y in 0..height {
            let upper = self.row(y * 2);
            let lower = self.row(y * 2 + 1);
            for x in 0..width {
                texels.push((upper[x * 2] + upper[x * 2 + 1] + lower[x * 2] + lower[x * 2 + 1]) / 4.0);
            }
        }
        Some(Self { width, height, texels })
    }

    /// Samples bilinearly, repeating in U and clamping in V.
    fn sample(&self, uv: Vec2) -> Vec3 {
        let position = uv * Vec2::new(self.width as f32, self.height as f32) - 0.5;
        let x = position.x + self.width as f32;
        let y = position.y.max(0.0);
        let left = x as usize;
        let top = y as usize;

        let sample_row = |row: &[Vec3]| row[left % self.width].lerp(row[(left + 1) % self.width], x - left as f32);
        sample_row(self.row(top)).lerp(sample_row(self.row(top + 1)), y - top as f32)
    }
}

/// A round, soft-edged light in the studio.
struct Softbox {
    direction: Vec3,
    /// As a distance on the unit sphere.
    radius: f32,
    radiance: f32,
}

const SOFTBOXES: [Softbox; 3] = [
    Softbox { direction: Vec3::new(-0.6, 0.5, 0.65), radius: 0.42, radiance: 2.6 },
    Softbox { direction: Vec3::new(0.9, 0.25, 0.4), radius: 0.36, radiance: 1.5 },
    Softbox { direction: Vec3::new(0.2, 0.35, -0.9), radius: 0.4, radiance: 2.0 },
];

/// A photographer's studio: grey walls, a darker floor, and three softboxes for metal to reflect.
///
/// They stand low, so that a white surface that faces up stays below full white, and its slopes differ.
fn studio_radiance(direction: Vec3) -> Vec3 {
    const EDGE_WIDTH: f32 = 0.12;
    let walls = 0.31 + 0.11 * (direction.y * 3.0).clamp(-1.0, 1.0);
    let mut lights = 0.0;
    for softbox in &SOFTBOXES {
        let inside_edge = softbox.radius - direction.distance(softbox.direction.normalize());
        lights += softbox.radiance * (inside_edge / EDGE_WIDTH).clamp(0.0, 1.0);
    }
    Vec3::splat(walls + lights)
}

impl Panorama {
    fn new(largest: MipLevel) -> Self {
        Self { levels: successors(Some(largest), MipLevel::halved).collect() }
    }

    pub(crate) fn from_image(mut image: DynamicImage) -> Self {
        let is_linear = is_linear(&image);
        if !is_linear && image.width().max(image.height()) > 2048 {
            image = image.thumbnail_exact(2048, 1024);
        }
        let image = image.into_rgb32f();

        let to_radiance = |value: f32| {
            if value.is_nan() {
                0.0
            } else if is_linear {
                value.clamp(0.0, MAX_RADIANCE)
            } else {
                to_linear(value)
            }
        };
        let texels = image.pixels().map(|pixel| pixel.0.map(to_radiance).into()).collect();
        Self::new(MipLevel { width: image.width() as usize, height: image.height() as usize, texels })
    }

    fn studio() -> Self {
        const WIDTH: usize = 256;
        const HEIGHT: usize = 128;
        let texels = texel_directions(WIDTH, HEIGHT).map(studio_radiance).collect();
        Self::new(MipLevel { width: WIDTH, height: HEIGHT, texels })
    }

    /// The radiance from a direction, sampled trilinearly at the level whose texels cover this solid angle.
    fn sample(&self, direction: Vec3, solid_angle: f32) -> Vec3 {
        let uv = Vec2::new(direction.z.atan2(direction.x) / TAU + 0.5, direction.y.clamp(-1.0, 1.0).acos() / PI);
        let texels_covered = solid_angle * self.levels[0].texels.len() as f32 / EQUIRECTANGULAR_AREA;
        let level = (texels_covered.log2() / 2.0).clamp(0.0, (self.levels.len() - 1) as f32);

        let fine = self.levels[level as usize].sample(uv);
        match self.levels.get(level as usize + 1) {
            Some(coarse) => fine.lerp(coarse.sample(uv), level.fract()),
            None => fine,
        }
    }

    /// The diffuse and the specular cube map.
    pub(crate) fn cubes(&self) -> [Cube; 2] {
        rayon::join(|| self.diffuse(), || self.specular()).into()
    }

    /// The irradiance map: the colour of a white Lambertian surface, by its normal.
    pub(crate) fn diffuse(&self) -> Cube {
        const COLUMNS: usize = 48;
        const ROWS: usize = 24;
        struct Patch {
            direction: Vec3,
            radiance: Vec3,
            /// Relative to a patch on the equator.
            area: f32,
        }

        let solid_angle = EQUIRECTANGULAR_AREA / (COLUMNS * ROWS) as f32;
        let patch_at = |direction: Vec3| Patch {
            direction,
            radiance: self.sample(direction, solid_angle * 2.0),
            area: (1.0 - direction.y * direction.y).sqrt(),
        };
        let patches: Vec<Patch> = texel_directions(COLUMNS, ROWS).map(patch_at).collect();

        Cube::from_fn(12, 1, |normal, _| {
            // `w` sums the weights.
            let mut sum = Vec4::ZERO;
            for patch in &patches {
                sum += patch.radiance.extend(1.0) * (normal.dot(patch.direction).max(0.0) * patch.area);
            }
            sum.truncate() / sum.w
        })
    }

    /// The prefiltered radiance map, by the reflected direction. Roughness runs from 0 to 1 over its mip levels.
    pub(crate) fn specular(&self) -> Cube {
        let side = (self.levels[0].width as u32 / 4).next_power_of_two().clamp(32, 256);
        let levels = side.ilog2() - 1;
        let lobe_of = |level: u32| ggx_lobe(level as f32 / (levels - 1) as f32, 8 << level.min(4));
        let lobes: Vec<Vec<LobeSample>> = (0..levels).map(lobe_of).collect();

        Cube::from_fn(side, levels, |reflected, level| {
            let texel_solid_angle = 4.0 * PI / (6 * (side >> level).pow(2)) as f32;
            let (tangent, bitangent) = reflected.any_orthonormal_pair();
            let mut sum = Vec4::ZERO;
            for &LobeSample { direction: local, solid_angle } in &lobes[level as usize] {
                let direction = tangent * local.x + bitangent * local.y + reflected * local.z;
                sum += self.sample(direction, solid_angle.max(texel_solid_angle)).extend(1.0) * local.z;
            }
            sum.truncate() / sum.w
        })
    }
}

struct LobeSample {
    /// In tangent space, where the normal is +Z.
    direction: Vec3,
    /// The solid angle that the sample stands for.
    solid_angle: f32,
}

/// Importance-samples the GGX distribution along a golden-angle spiral. Samples below the horizon are left out.
fn ggx_lobe(roughness: f32, count: usize) -> Vec<LobeSample> {
    if roughness == 0.0 {
        return vec![LobeSample { direction: Vec3::Z, solid_angle: 0.0 }];
    }
    let alpha_squared = roughness.powi(4);

    let mut samples = Vec::new();
    for index in 0..count {
        let quantile = (index as f32 + 0.5) / count as f32;
        let azimuth = index as f32 * PI * (3.0 - 5.0_f32.sqrt());
        let cos_squared = (1.0 - quantile) / (1.0 + (alpha_squared - 1.0) * quantile);
        let sin = (1.0 - cos_squared).max(0.0).sqrt();
        let half_vector = (Vec2::from_angle(azimuth) * sin).extend(cos_squared.sqrt());

        let direction = 2.0 * half_vector.z * half_vector - Vec3::Z;
        let density = alpha_squared / (PI * (cos_squared * (alpha_squared - 1.0) + 1.0).powi(2)) / 4.0;
        if direction.z > 0.0 {
            samples.push(LobeSample { direction, solid_angle: 2.0 / (density * count as f32) });
        }
    }
    samples
}

impl Cube {
    /// Fills a cube map from a function of the right-handed direction and the mip level.
    fn from_fn(side: u32, levels: u32, radiance: impl Fn(Vec3, u32) -> Vec3 + Sync) -> Self {
        let encode_face = |face: u32, level: u32| {
            let side = side >> level;
            let mut bytes = Vec::with_capacity((side * side * 8) as usize);
            for index in 0..side * side {
                let [u, v] = [index % side, index / side].map(|texel| (texel as f32 + 0.5) / side as f32 * 2.0 - 1.0);
                for value in radiance(face_direction(face, u, v), level).extend(1.0).to_array() {
                    bytes.extend(f16::from_f32(value).to_le_bytes());
                }
            }
            bytes
        };
        let parts: Vec<Vec<u8>> =
            (0..6 * levels).into_par_iter().map(|part| encode_face(part / levels, part % levels)).collect();
        Self { side, levels, bytes: parts.concat() }
    }
}

/// The right-handed direction of a point on a face. `u` and `v` run from -1 to 1.
fn face_direction(face: u32, u: f32, v: f32) -> Vec3 {
    let on_faces = [[1.0, -v, -u], [-1.0, -v, u], [u, 1.0, v], [u, -1.0, -v], [u, -v, 1.0], [-u, -v, -1.0]];
    let [x, y, z] = on_faces[face as usize];
    Vec3::new(x, y, -z).normalize()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_light_stays_even_at_every_roughness() {
        let panorama = Panorama::from_image(image::Rgb32FImage::from_pixel(64, 32, [0.5, 2.0, 0.0].into()).into());
        for cube in [panorama.diffuse(), panorama.specular()] {
            let values = cube.bytes.as_chunks().0.iter().map(|&pair| half::f16::from_le_bytes(pair).to_f32());
            assert!(
                values.zip([0.5, 2.0, 0.0, 1.0].iter().cycle()).all(|(value, wanted)| (value - wanted).abs() < 0.01)
            );
        }
    }
}
