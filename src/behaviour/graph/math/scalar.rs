//! The functions of numbers whose special cases differ from Rust's, and the colour conversions.

use glam::{DMat3, DVec3};

/// Zeros and NaN stay as they are.
pub(super) fn sign(a: f64) -> f64 {
    if a == 0.0 { a } else { a.signum() }
}

/// NaN wins, and -0 is less than +0.
pub(super) fn min(a: f64, b: f64) -> f64 {
    if a < b || a.is_nan() || (a == b && a.is_sign_negative()) { a } else { b }
}

pub(super) fn max(a: f64, b: f64) -> f64 {
    if a > b || a.is_nan() || (a == b && a.is_sign_positive()) { a } else { b }
}

/// The bounds may be in either order.
pub(super) fn clamp(a: f64, b: f64, c: f64) -> f64 {
    min(max(a, min(b, c)), max(b, c))
}

pub(super) fn saturate(a: f64) -> f64 {
    min(max(a, 0.0), 1.0)
}

pub(super) fn smooth_step(first_edge: f64, second_edge: f64, value: f64) -> f64 {
    let t = saturate((value - min(first_edge, second_edge)) / (second_edge - first_edge).abs());
    t * t * (3.0 - 2.0 * t)
}

/// As in JavaScript, where ±1 to an infinite or NaN power is NaN.
pub(super) fn pow(base: f64, exponent: f64) -> f64 {
    if base.abs() == 1.0 && !exponent.is_finite() { f64::NAN } else { base.powf(exponent) }
}

pub(super) fn int_div(a: i32, b: i32) -> i32 {
    if b == 0 { 0 } else { a.wrapping_div(b) }
}

/// Truncates, and keeps the low 32 bits. What is not finite gives 0.
pub(super) fn wrap_to_int(a: f64) -> i32 {
    const MODULUS: f64 = (1u64 << 32) as f64;
    (a % MODULUS) as i64 as i32
}

/// Björn Ottosson's Oklab matrices, row by row.
const LMS_FROM_RGB: [[f64; 3]; 3] = [
    [0.4122214708, 0.5363325363, 0.0514459929],
    [0.2119034982, 0.6806995451, 0.1073969566],
    [0.0883024619, 0.2817188376, 0.6299787005],
];
const LAB_FROM_LMS: [[f64; 3]; 3] = [
    [0.2104542553, 0.7936177850, -0.0040720468],
    [1.9779984951, -2.4285922050, 0.4505937099],
    [0.0259040371, 0.7827717662, -0.8086757660],
];
const LMS_FROM_LAB: [[f64; 3]; 3] =
    [[1.0, 0.3963377774, 0.2158037573], [1.0, -0.1055613458, -0.0638541728], [1.0, -0.0894841775, -1.2914855480]];
const RGB_FROM_LMS: [[f64; 3]; 3] = [
    [4.0767416621, -3.3077115913, 0.2309699292],
    [-1.2684380046, 2.6097574011, -0.3413193965],
    [-0.0041960863, -0.7034186147, 1.7076147010],
];

fn transform(rows: &[[f64; 3]; 3], vector: DVec3) -> DVec3 {
    DMat3::from_cols_array_2d(rows).transpose() * vector
}

/// Lightness, chroma and hue, from linear RGB.
pub(super) fn rgb_to_oklch(red: f64, green: f64, blue: f64) -> DVec3 {
    let lms = transform(&LMS_FROM_RGB, DVec3::new(red, green, blue));
    let [lightness, a, b] = transform(&LAB_FROM_LMS, lms.map(f64::cbrt)).to_array();
    DVec3::new(lightness, (a * a + b * b).sqrt(), b.atan2(a))
}

pub(super) fn rgb_from_oklch(lightness: f64, chroma: f64, hue: f64) -> DVec3 {
    let roots = transform(&LMS_FROM_LAB, DVec3::new(lightness, chroma * hue.cos(), chroma * hue.sin()));
    transform(&RGB_FROM_LMS, roots * roots * roots)
}
