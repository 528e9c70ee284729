//! Turns an equirectangular picture into the two cube maps that image-based lighting needs.
//!
//! This is done once, on the processor: the engine's own filter would run again in every frame.

use std::{
    f32::consts::{PI, TAU},
    sync::OnceLock,
};

use glam::{Vec2, Vec3};
use image::DynamicImage;
use rayon::prelude::*;

use crate::scene::color::to_linear;

/// The light from every direction, at ever coarser resolutions. +X is the middle of the picture, as in three.js.
pub(crate) struct Panorama {
    levels: Vec<Level>,
}

struct Level {
    width: usize,
    height: usize,
    light: Vec<Vec3>,
}

/// A cube map as half-precision RGBA: the faces +X, -X, +Y, -Y, +Z and -Z, each with all of its levels.
/// As on the GPU, its space is left-handed.
#[derive(Clone)]
pub(crate) struct Cube {
    pub(crate) side: u32,
    pub(crate) levels: u32,
    pub(crate) bytes: Vec<u8>,
}

/// The studio's diffuse and specular light, which are worked out once.
pub(crate) fn studio_cubes() -> [Cube; 2] {
    static CUBES: OnceLock<[Cube; 2]> = OnceLock::new();
    // No lock is held over the work: a thread that waits in it may take up another scene, and come here again.
    let cubes = CUBES.get().cloned().unwrap_or_else(|| Panorama::studio().cubes());
    CUBES.get_or_init(|| cubes).clone()
}

impl Level {
    fn direction(&self, index: usize) -> Vec3 {
        let longitude = (((index % self.width) as f32 + 0.5) / self.width as f32 - 0.5) * TAU;
        let latitude = (0.5 - ((index / self.width) as f32 + 0.5) / self.height as f32) * PI;
        Vec3::new(longitude.cos() * latitude.cos(), latitude.sin(), longitude.sin() * latitude.cos())
    }

    fn halved(&self) -> Option<Self> {
        let (width, height) = (self.width / 2, (self.height / 2).max(1));
        let at = |x: usize, y: usize| self.light[y.min(self.height - 1) * self.width + x];
        let mean = |(x, y)| (at(x, y) + at(x + 1, y) + at(x, y + 1) + at(x + 1, y + 1)) / 4.0;
        (width >= 8).then(|| Self {
            width,
            height,
            light: (0..width * height).map(|i| mean((i % width * 2, i / width * 2))).collect(),
        })
    }

    fn sample(&self, uv: Vec2) -> Vec3 {
        let at = uv * Vec2::new(self.width as f32, self.height as f32) - 0.5;
        let (x, y) = (at.x + self.width as f32, at.y.max(0.0));
        let row = |y: usize| {
            let row = &self.light[y.min(self.height - 1) * self.width..];
            row[x as usize % self.width].lerp(row[(x as usize + 1) % self.width], x - x as usize as f32)
        };
        row(y as usize).lerp(row(y as usize + 1), y - y as usize as f32)
    }
}

impl Panorama {
    fn new(finest: Level) -> Self {
        Self { levels: std::iter::successors(Some(finest), Level::halved).collect() }
    }

    pub(crate) fn from_image(image: DynamicImage) -> Self {
        let is_linear = super::is_linear(&image);
        let mut image = image;
        if !is_linear && image.width().max(image.height()) > 2048 {
            image = image.thumbnail_exact(2048, 1024);
        }
        let image = image.into_rgb32f();
        // The limit keeps a sun within half precision.
        let light = |value: f32| {
            if value.is_nan() {
                0.0
            } else if is_linear {
                value.clamp(0.0, 60_000.0)
            } else {
                to_linear(value)
            }
        };
        let light = image.pixels().map(|pixel| pixel.0.map(light).into()).collect();
        Self::new(Level { width: image.width() as usize, height: image.height() as usize, light })
    }

    /// A photographer's studio: grey walls, a darker floor, and three soft lamps for metal to reflect.
    fn studio() -> Self {
        let lamps = [
            (Vec3::new(-0.5, 0.75, 0.6), 0.42, 2.6),
            (Vec3::new(0.9, 0.25, 0.4), 0.36, 1.5),
            (Vec3::new(0.2, 0.6, -0.9), 0.4, 2.0),
        ];
        let mut level = Level { width: 256, height: 128, light: Vec::new() };
        let light = |direction: Vec3| {
            let lamp = |&(towards, radius, power): &(Vec3, f32, f32)| {
                power * ((radius - direction.distance(towards.normalize())) / 0.12).clamp(0.0, 1.0)
            };
            Vec3::splat(0.34 + 0.16 * (direction.y * 3.0).clamp(-1.0, 1.0) + lamps.iter().map(lamp).sum::<f32>())
        };
        level.light = (0..level.width * level.height).map(|index| light(level.direction(index))).collect();
        Self::new(level)
    }

    /// The light from a direction, averaged over about this solid angle.
    fn sample(&self, direction: Vec3, solid_angle: f32) -> Vec3 {
        let uv = Vec2::new(direction.z.atan2(direction.x) / TAU + 0.5, direction.y.clamp(-1.0, 1.0).acos() / PI);
        let pixels = solid_angle * self.levels[0].light.len() as f32 / (2.0 * PI * PI);
        let level = (pixels.log2() / 2.0).clamp(0.0, (self.levels.len() - 1) as f32);
        let fine = self.levels[level as usize].sample(uv);
        match self.levels.get(level as usize + 1) {
            Some(coarse) => fine.lerp(coarse.sample(uv), level.fract()),
            None => fine,
        }
    }

    /// The diffuse and the specular one.
    pub(crate) fn cubes(&self) -> [Cube; 2] {
        rayon::join(|| self.diffuse(), || self.specular()).into()
    }

    /// What a white matte surface shows, by its normal.
    pub(crate) fn diffuse(&self) -> Cube {
        let mut coarse = Level { width: 48, height: 24, light: Vec::new() };
        let patch = 2.0 * PI * PI / (coarse.width * coarse.height) as f32;
        let directions: Vec<Vec3> = (0..coarse.width * coarse.height).map(|index| coarse.direction(index)).collect();
        coarse.light = directions.iter().map(|&direction| self.sample(direction, patch * 2.0)).collect();
        let areas: Vec<f32> = directions.iter().map(|direction| (1.0 - direction.y * direction.y).sqrt()).collect();
        cube(12, 1, |normal, _| {
            let mut sum = glam::Vec4::ZERO;
            for ((direction, light), area) in directions.iter().zip(&coarse.light).zip(&areas) {
                sum += light.extend(1.0) * (normal.dot(*direction).max(0.0) * area);
            }
            sum.truncate() / sum.w
        })
    }

    /// What a mirror shows, by the reflected direction. Each further level is rougher, and the last is matte.
    pub(crate) fn specular(&self) -> Cube {
        let side = (self.levels[0].width as u32 / 4).next_power_of_two().clamp(32, 256);
        let levels = side.ilog2() - 1;
        let lobes: Vec<_> =
            (0..levels).map(|level| lobe(level as f32 / (levels - 1) as f32, 8 << level.min(4))).collect();
        cube(side, levels, |axis, level| {
            let texel = 4.0 * PI / (6 * (side >> level).pow(2)) as f32;
            let (across, along) = axis.any_orthonormal_pair();
            let mut sum = glam::Vec4::ZERO;
            for &(local, solid_angle) in &lobes[level as usize] {
                let direction = across * local.x + along * local.y + axis * local.z;
                sum += self.sample(direction, solid_angle.max(texel)).extend(1.0) * local.z;
            }
            sum.truncate() / sum.w
        })
    }
}

/// Directions around +Z spread as GGX reflects light, each with the solid angle that it stands for.
fn lobe(roughness: f32, count: usize) -> Vec<(Vec3, f32)> {
    if roughness == 0.0 {
        return vec![(Vec3::Z, 0.0)];
    }
    let alpha2 = roughness.powi(4);
    let sample = |index: usize| {
        let (share, turn) = ((index as f32 + 0.5) / count as f32, index as f32 * PI * (3.0 - 5.0_f32.sqrt()));
        let cos2 = (1.0 - share) / (1.0 + (alpha2 - 1.0) * share);
        let half = (Vec2::from_angle(turn) * (1.0 - cos2).max(0.0).sqrt()).extend(cos2.sqrt());
        let density = alpha2 / (PI * (cos2 * (alpha2 - 1.0) + 1.0).powi(2)) / 4.0;
        (2.0 * half.z * half - Vec3::Z, 2.0 / (density * count as f32))
    };
    (0..count).map(sample).filter(|(direction, _)| direction.z > 0.0).collect()
}

fn cube(side: u32, levels: u32, light: impl Fn(Vec3, u32) -> Vec3 + Sync) -> Cube {
    let face = |(face, level): (u32, u32)| {
        let side = side >> level;
        let mut bytes = Vec::with_capacity((side * side * 8) as usize);
        for index in 0..side * side {
            let [u, v] = [index % side, index / side].map(|at| (at as f32 + 0.5) / side as f32 * 2.0 - 1.0);
            let [x, y, z] =
                [[1.0, -v, -u], [-1.0, -v, u], [u, 1.0, v], [u, -1.0, -v], [u, -v, 1.0], [-u, -v, -1.0]][face as usize];
            for value in light(Vec3::new(x, y, -z).normalize(), level).extend(1.0).to_array() {
                bytes.extend(half::f16::from_f32(value).to_le_bytes());
            }
        }
        bytes
    };
    let parts: Vec<Vec<u8>> =
        (0..6 * levels).into_par_iter().map(|part| face((part / levels, part % levels))).collect();
    Cube { side, levels, bytes: parts.concat() }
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
