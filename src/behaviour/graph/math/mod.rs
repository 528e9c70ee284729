//! The operations that are pure functions of at most three inputs: their sockets, and the kernels that compute them.

pub(super) mod geometry;
mod kernels;
mod scalar;

use std::f64::consts::{E, PI, TAU};

pub(crate) use geometry::{decompose_or_identity, quat_from_angles_kernel};
use kernels::{apply1, apply2, apply3, map1, map2, map3};

use crate::scene::graph::{
    Kernel,
    ValueType::{self, Bool, Float, Float2, Float2x2, Float3, Float3x3, Float4, Float4x4, Int, Ref},
};

/// A socket's id and type. `None` is the type that the operation is used with.
pub(crate) type Socket = (&'static str, Option<ValueType>);

/// One variant of an operation. All variants have the same input ids.
pub(crate) struct Overload {
    pub(crate) name: &'static str,
    /// The types that the operation may be used with. Empty allows any.
    pub(crate) types: &'static [ValueType],
    pub(crate) inputs: &'static [Socket],
    pub(crate) outputs: &'static [Socket],
    pub(crate) kernel: Kernel,
}

/// The operations whose `value` never changes.
pub(crate) const CONSTANTS: &[(&str, f64)] =
    &[("math/E", E), ("math/Pi", PI), ("math/Tau", TAU), ("math/Inf", f64::INFINITY), ("math/NaN", f64::NAN)];

const ANY: &[ValueType] = &[];
const VECTORS: &[ValueType] = &[Float, Float2, Float3, Float4];
const MATRICES: &[ValueType] = &[Float2x2, Float3x3, Float4x4];
const FLOATS: &[ValueType] = &[Float, Float2, Float3, Float4, Float2x2, Float3x3, Float4x4];
const NUMBERS: &[ValueType] = &[Int, Float, Float2, Float3, Float4, Float2x2, Float3x3, Float4x4];
const EQUATABLE: &[ValueType] = &[Bool, Int, Float, Float2, Float3, Float4, Float2x2, Float3x3, Float4x4];
const ORDERED: &[ValueType] = &[Int, Float];
const BITS: &[ValueType] = &[Bool, Int];

/// `T` is the type that the operation is used with.
macro_rules! socket_type {
    (T) => {
        None
    };
    ($kind:ident) => {
        Some($kind)
    };
}

/// A row of [`OVERLOADS`].
macro_rules! op {
    (
        $name:literal, $types:expr,
        ($($input:ident: $input_type:ident),*) -> ($($output:ident: $output_type:ident),*), $kernel:expr
    ) => {
        Overload {
            name: $name,
            types: $types,
            inputs: &[$((stringify!($input), socket_type!($input_type))),*],
            outputs: &[$((stringify!($output), socket_type!($output_type))),*],
            kernel: $kernel,
        }
    };
}

/// An operation that applies a function of one, two or three `f64` to each component.
macro_rules! each {
    ($name:literal, $types:expr, a => $function:expr) => {
        op!($name, $types, (a: T) -> (value: T), |memory, at| map1(memory, at, $function))
    };
    ($name:literal, $types:expr, a, b => $function:expr) => {
        op!($name, $types, (a: T, b: T) -> (value: T), |memory, at| map2(memory, at, $function))
    };
    ($name:literal, $types:expr, a, b, c => $function:expr) => {
        op!($name, $types, (a: T, b: T, c: T) -> (value: T), |memory, at| map3(memory, at, $function))
    };
}

/// An operation that applies a function to whole values, whose Rust types match those of the sockets.
macro_rules! whole {
    ($name:literal, $types:expr, ($a:ident: $a_type:ident) -> $outputs:tt, $function:expr) => {
        op!($name, $types, ($a: $a_type) -> $outputs, |memory, at| apply1(memory, at, $function))
    };
    ($name:literal, $types:expr, ($a:ident: $a_type:ident, $b:ident: $b_type:ident) -> $outputs:tt, $function:expr) => {
        op!($name, $types, ($a: $a_type, $b: $b_type) -> $outputs, |memory, at| apply2(memory, at, $function))
    };
    ($name:literal, $types:expr, $inputs:tt -> $outputs:tt, $function:expr) => {
        op!($name, $types, $inputs -> $outputs, |memory, at| apply3(memory, at, $function))
    };
}

pub(crate) const OVERLOADS: &[Overload] = &[
    // Arithmetic. Where an integer cannot overflow, the floating-point function serves for it too.
    each!("math/abs", FLOATS, a => f64::abs),
    each!("math/sign", NUMBERS, a => scalar::sign),
    each!("math/trunc", FLOATS, a => f64::trunc),
    each!("math/floor", FLOATS, a => f64::floor),
    each!("math/ceil", FLOATS, a => f64::ceil),
    each!("math/round", FLOATS, a => f64::round),
    each!("math/fract", FLOATS, a => |a| a - a.floor()),
    each!("math/neg", FLOATS, a => |a| -a),
    each!("math/add", FLOATS, a, b => |a, b| a + b),
    each!("math/sub", FLOATS, a, b => |a, b| a - b),
    each!("math/mul", FLOATS, a, b => |a, b| a * b),
    each!("math/div", FLOATS, a, b => |a, b| a / b),
    each!("math/rem", FLOATS, a, b => |a, b| a % b),
    each!("math/min", NUMBERS, a, b => scalar::min),
    each!("math/max", NUMBERS, a, b => scalar::max),
    each!("math/clamp", NUMBERS, a, b, c => scalar::clamp),
    each!("math/saturate", FLOATS, a => scalar::saturate),
    each!("math/mix", FLOATS, a, b, c => |a, b, c| (1.0 - c) * a + c * b),
    each!("math/smoothStep", VECTORS, a, b, c => scalar::smooth_step),
    // Integers and booleans.
    whole!("math/abs", &[Int], (a: T) -> (value: T), i32::wrapping_abs),
    whole!("math/neg", &[Int], (a: T) -> (value: T), i32::wrapping_neg),
    whole!("math/add", &[Int], (a: T, b: T) -> (value: T), i32::wrapping_add),
    whole!("math/sub", &[Int], (a: T, b: T) -> (value: T), i32::wrapping_sub),
    whole!("math/mul", &[Int], (a: T, b: T) -> (value: T), i32::wrapping_mul),
    whole!("math/div", &[Int], (a: T, b: T) -> (value: T), scalar::int_div),
    whole!("math/rem", &[Int], (a: T, b: T) -> (value: T), |a: i32, b: i32| a.checked_rem(b).unwrap_or(0)),
    whole!("math/not", &[Int], (a: T) -> (value: T), |a: i32| !a),
    whole!("math/not", &[Bool], (a: T) -> (value: T), |a: bool| !a),
    whole!("math/and", BITS, (a: T, b: T) -> (value: T), |a: i32, b: i32| a & b),
    whole!("math/or", BITS, (a: T, b: T) -> (value: T), |a: i32, b: i32| a | b),
    whole!("math/xor", BITS, (a: T, b: T) -> (value: T), |a: i32, b: i32| a ^ b),
    whole!("math/asr", &[Int], (a: T, b: T) -> (value: T), |a: i32, b: i32| a >> (b & 31)),
    whole!("math/lsl", &[Int], (a: T, b: T) -> (value: T), |a: i32, b: i32| a << (b & 31)),
    whole!("math/clz", &[Int], (a: T) -> (value: T), |a: i32| a.leading_zeros() as i32),
    whole!("math/ctz", &[Int], (a: T) -> (value: T), |a: i32| a.trailing_zeros() as i32),
    whole!("math/popcnt", &[Int], (a: T) -> (value: T), |a: i32| a.count_ones() as i32),
    // Comparison and selection.
    op!("math/eq", EQUATABLE, (a: T, b: T) -> (value: Bool), kernels::equal),
    op!("ref/eq", &[Ref], (a: T, b: T) -> (value: Bool), kernels::equal),
    whole!("math/lt", ORDERED, (a: T, b: T) -> (value: Bool), |a: f64, b: f64| a < b),
    whole!("math/le", ORDERED, (a: T, b: T) -> (value: Bool), |a: f64, b: f64| a <= b),
    whole!("math/gt", ORDERED, (a: T, b: T) -> (value: Bool), |a: f64, b: f64| a > b),
    whole!("math/ge", ORDERED, (a: T, b: T) -> (value: Bool), |a: f64, b: f64| a >= b),
    whole!("math/isNaN", ANY, (a: Float) -> (value: Bool), f64::is_nan),
    whole!("math/isInf", ANY, (a: Float) -> (value: Bool), f64::is_infinite),
    op!("math/select", ANY, (condition: Bool, a: T, b: T) -> (value: T), kernels::select),
    // Trigonometric, hyperbolic and exponential functions.
    each!("math/rad", VECTORS, a => |a| a * PI / 180.0),
    each!("math/deg", VECTORS, a => |a| a * 180.0 / PI),
    each!("math/sin", VECTORS, a => f64::sin),
    each!("math/cos", VECTORS, a => f64::cos),
    each!("math/tan", VECTORS, a => f64::tan),
    each!("math/asin", VECTORS, a => f64::asin),
    each!("math/acos", VECTORS, a => f64::acos),
    each!("math/atan", VECTORS, a => f64::atan),
    each!("math/atan2", VECTORS, a, b => f64::atan2),
    each!("math/sinh", VECTORS, a => f64::sinh),
    each!("math/cosh", VECTORS, a => f64::cosh),
    each!("math/tanh", VECTORS, a => f64::tanh),
    each!("math/asinh", VECTORS, a => f64::asinh),
    each!("math/acosh", VECTORS, a => f64::acosh),
    each!("math/atanh", VECTORS, a => f64::atanh),
    each!("math/exp", VECTORS, a => f64::exp),
    each!("math/log", VECTORS, a => f64::ln),
    each!("math/log2", VECTORS, a => f64::log2),
    each!("math/log10", VECTORS, a => f64::log10),
    each!("math/sqrt", VECTORS, a => f64::sqrt),
    each!("math/cbrt", VECTORS, a => f64::cbrt),
    each!("math/pow", VECTORS, a, b => scalar::pow),
    // Vectors.
    op!("math/length", VECTORS, (a: T) -> (value: Float), kernels::length),
    op!("math/normalize", VECTORS, (a: T) -> (value: T, isValid: Bool), kernels::normalize),
    op!("math/dot", VECTORS, (a: T, b: T) -> (value: Float), kernels::dot),
    whole!("math/cross", &[Float3], (a: T, b: T) -> (value: T), glam::DVec3::cross),
    whole!("math/rotate2D", ANY, (a: Float2, angle: Float) -> (value: Float2), geometry::rotate_2d),
    whole!("math/rotate3D", ANY, (a: Float3, rotation: Float4) -> (value: Float3), geometry::rotate_3d),
    op!("math/transform", &[Float2], (a: T, b: Float2x2) -> (value: T), kernels::transform),
    op!("math/transform", &[Float3], (a: T, b: Float3x3) -> (value: T), kernels::transform),
    op!("math/transform", &[Float4], (a: T, b: Float4x4) -> (value: T), kernels::transform),
    whole!("math/slerp", &[Float2], (a: T, b: T, c: Float) -> (value: T), geometry::slerp_2d),
    whole!("math/slerp", &[Float3], (a: T, b: T, c: Float) -> (value: T), geometry::slerp_3d),
    // Matrices.
    op!("math/transpose", MATRICES, (a: T) -> (value: T), kernels::transpose),
    op!("math/matMul", MATRICES, (a: T, b: T) -> (value: T), kernels::multiply_matrices),
    whole!("math/determinant", &[Float2x2], (a: T) -> (value: Float), |a: glam::DMat2| a.determinant()),
    whole!("math/determinant", &[Float3x3], (a: T) -> (value: Float), |a: glam::DMat3| a.determinant()),
    whole!("math/determinant", &[Float4x4], (a: T) -> (value: Float), |a: glam::DMat4| a.determinant()),
    whole!("math/inverse", &[Float2x2], (a: T) -> (value: T, isValid: Bool), geometry::inverse_2x2),
    whole!("math/inverse", &[Float3x3], (a: T) -> (value: T, isValid: Bool), geometry::inverse_3x3),
    whole!("math/inverse", &[Float4x4], (a: T) -> (value: T, isValid: Bool), geometry::inverse_4x4),
    whole!("math/matCompose", ANY,
        (translation: Float3, rotation: Float4, scale: Float3) -> (value: Float4x4), geometry::compose),
    // Only the 2025 draft has `isValid`: see `decompose_or_identity`.
    whole!("math/matDecompose", ANY,
        (a: Float4x4) -> (translation: Float3, rotation: Float4, scale: Float3, isValid: Bool), geometry::decompose),
    // Quaternions.
    whole!("math/quatConjugate", &[Float4], (a: T) -> (value: T), glam::DQuat::conjugate),
    whole!("math/quatMul", &[Float4], (a: T, b: T) -> (value: T), glam::DQuat::mul_quat),
    whole!("math/quatAngleBetween", &[Float4], (a: T, b: T) -> (value: Float), geometry::quat_angle_between),
    whole!("math/quatFromAxisAngle", ANY,
        (axis: Float3, angle: Float) -> (value: Float4), geometry::quat_from_axis_angle),
    whole!("math/quatToAxisAngle", ANY, (a: Float4) -> (axis: Float3, angle: Float), geometry::quat_to_axis_angle),
    whole!("math/quatFromDirections", &[Float3], (a: T, b: T) -> (value: Float4), geometry::quat_from_directions),
    whole!("math/quatFromUpForward", &[Float3], (up: T, forward: T) -> (value: Float4), geometry::quat_from_up_forward),
    op!("math/quatFromAngles", &[Float], (x: T, y: T, z: T) -> (value: Float4), geometry::quat_from_angles::<1, 0, 2>),
    whole!("math/quatSlerp", &[Float4], (a: T, b: T, c: Float) -> (value: T), geometry::quat_slerp),
    // Colours and conversions.
    whole!("math/rgbToOkLCh", &[Float], (r: T, g: T, b: T) -> (l: T, c: T, h: T), scalar::rgb_to_oklch),
    whole!("math/rgbFromOkLCh", &[Float], (l: T, c: T, h: T) -> (r: T, g: T, b: T), scalar::rgb_from_oklch),
    whole!("type/boolToInt", ANY, (a: Bool) -> (value: Int), |a: f64| a),
    whole!("type/boolToFloat", ANY, (a: Bool) -> (value: Float), |a: f64| a),
    whole!("type/intToBool", ANY, (a: Int) -> (value: Bool), |a: bool| a),
    whole!("type/intToFloat", ANY, (a: Int) -> (value: Float), |a: f64| a),
    whole!("type/floatToBool", ANY, (a: Float) -> (value: Bool), |a: f64| a != 0.0 && !a.is_nan()),
    whole!("type/floatToInt", ANY, (a: Float) -> (value: Int), scalar::wrap_to_int),
];
