//! Makes small pictures, and asks questions of rendered ones.

use image::{Rgba, RgbaImage};

/// A black view, 200 pixels square, of the plane z = 0 from -1 to 1. [`Picture::at`] takes places in that plane.
pub const FRONT: &str = "--size 200x200 --camera 0,0,5 --look-at 0,0,0 --fov 22.62 --background black";

pub const BLACK: [u8; 3] = [0, 0, 0];
pub const WHITE: [u8; 3] = [255, 255, 255];
pub const RED: [u8; 3] = [255, 0, 0];
pub const GREEN: [u8; 3] = [0, 255, 0];
pub const BLUE: [u8; 3] = [0, 0, 255];

pub fn linear(byte: u8) -> f64 {
    let value = f64::from(byte) / 255.0;
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

pub fn png(width: u32, height: u32, pixel: impl Fn(u32, u32) -> [u8; 4]) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    RgbaImage::from_fn(width, height, |x, y| Rgba(pixel(x, y))).write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

pub fn opaque([red, green, blue]: [u8; 3]) -> [u8; 4] {
    [red, green, blue, 255]
}

pub fn is_like(found: [u8; 3], wanted: [u8; 3], tolerance: u8) -> bool {
    found.into_iter().zip(wanted).all(|(a, b)| a.abs_diff(b) <= tolerance)
}

#[track_caller]
pub fn assert_colour(found: [u8; 3], wanted: [u8; 3], tolerance: u8) {
    assert!(is_like(found, wanted, tolerance), "{found:?} is not {wanted:?}");
}

#[derive(Clone, PartialEq)]
pub struct Picture(pub RgbaImage);

/// The pixels that something covers.
#[derive(Clone, Copy, Debug)]
pub struct Patch {
    pub count: usize,
    pub left: u32,
    pub right: u32,
    pub top: u32,
    pub bottom: u32,
}

impl Patch {
    pub fn width(&self) -> u32 {
        self.right - self.left + 1
    }

    pub fn height(&self) -> u32 {
        self.bottom - self.top + 1
    }

    pub fn middle(&self) -> [u32; 2] {
        [(self.left + self.right) / 2, (self.top + self.bottom) / 2]
    }
}

impl Picture {
    pub fn pixel(&self, x: u32, y: u32) -> [u8; 3] {
        let [red, green, blue, _] = self.0.get_pixel(x, y).0;
        [red, green, blue]
    }

    /// The colour at a place from -1 to 1, with Y up.
    pub fn at(&self, x: f64, y: f64) -> [u8; 3] {
        self.pixel(
            ((x + 1.0) / 2.0 * f64::from(self.0.width())) as u32,
            ((1.0 - y) / 2.0 * f64::from(self.0.height())) as u32,
        )
    }

    /// The green light there, from 0 to 1.
    pub fn light(&self, x: f64, y: f64) -> f64 {
        linear(self.at(x, y)[1])
    }

    pub fn patch(&self, covers: impl Fn([u8; 3]) -> bool) -> Option<Patch> {
        let places = self.0.enumerate_pixels().map(|(x, y, _)| (x, y)).filter(|&(x, y)| covers(self.pixel(x, y)));
        places.map(|(x, y)| Patch { count: 1, left: x, right: x, top: y, bottom: y }).reduce(|a, b| Patch {
            count: a.count + 1,
            left: a.left.min(b.left),
            right: a.right.max(b.right),
            top: a.top.min(b.top),
            bottom: a.bottom.max(b.bottom),
        })
    }

    pub fn patch_of(&self, colour: [u8; 3]) -> Option<Patch> {
        self.patch(|found| is_like(found, colour, 40))
    }

    /// How many pixels differ by more than the eye would pass over.
    pub fn differences(&self, other: &Self) -> usize {
        self.0.enumerate_pixels().filter(|&(x, y, _)| !is_like(self.pixel(x, y), other.pixel(x, y), 24)).count()
    }
}
