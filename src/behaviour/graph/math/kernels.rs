//! Moves values between a graph's memory and Rust's types, and the operations that work on any number of components.
//!
//! An instruction's outputs never overlap its inputs.

use glam::{DMat2, DMat3, DMat4, DQuat, DVec2, DVec3, DVec4};

use crate::scene::graph::{Operands, Slot};

/// A Rust type that stands for one or more sockets.
pub(super) trait Packed: Sized {
    const WIDTH: usize;
    fn load(memory: &[f64], slot: Slot) -> Self;
    fn store(self, memory: &mut [f64], slot: Slot);
}

macro_rules! packed_scalars {
    ($($scalar:ty => |$number:ident| $value:expr;)*) => {$(
        impl Packed for $scalar {
            const WIDTH: usize = 1;

            #[inline(always)]
            fn load(memory: &[f64], slot: Slot) -> Self {
                let $number = memory[slot];
                $value
            }

            #[inline(always)]
            fn store(self, memory: &mut [f64], slot: Slot) {
                memory[slot] = self.into();
            }
        }
    )*};
}

packed_scalars! {
    f64 => |number| number;
    i32 => |number| number as i32;
    bool => |number| number != 0.0;
}

macro_rules! packed_arrays {
    ($($array:ty => $width:literal, $load:ident, $store:ident;)*) => {$(
        impl Packed for $array {
            const WIDTH: usize = $width;

            fn load(memory: &[f64], slot: Slot) -> Self {
                Self::$load(&memory[slot..])
            }

            fn store(self, memory: &mut [f64], slot: Slot) {
                self.$store(&mut memory[slot..]);
            }
        }
    )*};
}

packed_arrays! {
    DVec2 => 2, from_slice, write_to_slice;
    DVec3 => 3, from_slice, write_to_slice;
    DVec4 => 4, from_slice, write_to_slice;
    DQuat => 4, from_slice, write_to_slice;
    DMat2 => 4, from_cols_slice, write_cols_to_slice;
    DMat3 => 9, from_cols_slice, write_cols_to_slice;
    DMat4 => 16, from_cols_slice, write_cols_to_slice;
}

impl<A: Packed, B: Packed> Packed for (A, B) {
    const WIDTH: usize = A::WIDTH + B::WIDTH;

    fn load(memory: &[f64], slot: Slot) -> Self {
        (A::load(memory, slot), B::load(memory, slot + A::WIDTH))
    }

    fn store(self, memory: &mut [f64], slot: Slot) {
        self.0.store(memory, slot);
        self.1.store(memory, slot + A::WIDTH);
    }
}

#[inline(always)]
pub(super) fn apply1<A: Packed, R: Packed>(memory: &mut [f64], at: &Operands, function: impl Fn(A) -> R) {
    function(A::load(memory, at.inputs[0])).store(memory, at.output);
}

#[inline(always)]
pub(super) fn apply2<A: Packed, B: Packed, R: Packed>(memory: &mut [f64], at: &Operands, function: impl Fn(A, B) -> R) {
    function(A::load(memory, at.inputs[0]), B::load(memory, at.inputs[1])).store(memory, at.output);
}

#[inline(always)]
pub(super) fn apply3<A: Packed, B: Packed, C: Packed, R: Packed>(
    memory: &mut [f64],
    at: &Operands,
    function: impl Fn(A, B, C) -> R,
) {
    let [a, b, c] = at.inputs;
    function(A::load(memory, a), B::load(memory, b), C::load(memory, c)).store(memory, at.output);
}

#[inline(always)]
pub(super) fn map1(memory: &mut [f64], at: &Operands, function: impl Fn(f64) -> f64) {
    if at.width == 1 {
        return apply1(memory, at, function);
    }
    for offset in 0..at.width {
        memory[at.output + offset] = function(memory[at.inputs[0] + offset]);
    }
}

#[inline(always)]
pub(super) fn map2(memory: &mut [f64], at: &Operands, function: impl Fn(f64, f64) -> f64) {
    if at.width == 1 {
        return apply2(memory, at, function);
    }
    let [a, b, _] = at.inputs;
    for offset in 0..at.width {
        memory[at.output + offset] = function(memory[a + offset], memory[b + offset]);
    }
}

#[inline(always)]
pub(super) fn map3(memory: &mut [f64], at: &Operands, function: impl Fn(f64, f64, f64) -> f64) {
    if at.width == 1 {
        return apply3(memory, at, function);
    }
    let [a, b, c] = at.inputs;
    for offset in 0..at.width {
        memory[at.output + offset] = function(memory[a + offset], memory[b + offset], memory[c + offset]);
    }
}

pub(super) fn equal(memory: &mut [f64], at: &Operands) {
    let [a, b, _] = at.inputs;
    memory[at.output] = f64::from(memory[a..a + at.width] == memory[b..b + at.width]);
}

pub(super) fn select(memory: &mut [f64], at: &Operands) {
    let [condition, a, b] = at.inputs;
    let chosen = if memory[condition] != 0.0 { a } else { b };
    for offset in 0..at.width {
        memory[at.output + offset] = memory[chosen + offset];
    }
}

/// The length of a vector, as IEEE 754's `hypot`: it does not overflow early, and an infinity outweighs a NaN.
pub(super) fn hypot(vector: &[f64]) -> f64 {
    let squared: f64 = vector.iter().map(|component| component * component).sum();
    if squared.is_normal() { squared.sqrt() } else { vector.iter().copied().fold(0.0, f64::hypot) }
}

pub(super) fn length(memory: &mut [f64], at: &Operands) {
    memory[at.output] = hypot(&memory[at.inputs[0]..][..at.width]);
}

pub(super) fn normalize(memory: &mut [f64], at: &Operands) {
    let length = hypot(&memory[at.inputs[0]..][..at.width]);
    let is_valid = length.is_finite() && length > 0.0;
    map1(memory, at, |component| if is_valid { component / length } else { 0.0 });
    memory[at.output + at.width] = f64::from(is_valid);
}

pub(super) fn dot(memory: &mut [f64], at: &Operands) {
    let [a, b, _] = at.inputs;
    memory[at.output] = (0..at.width).map(|offset| memory[a + offset] * memory[b + offset]).sum();
}

/// Multiplies a square matrix with `size` rows by a column vector.
fn transform_column(memory: &mut [f64], matrix: Slot, column: Slot, size: usize, output: Slot) {
    for row in 0..size {
        memory[output + row] = (0..size).map(|term| memory[matrix + term * size + row] * memory[column + term]).sum();
    }
}

pub(super) fn transform(memory: &mut [f64], at: &Operands) {
    let [vector, matrix, _] = at.inputs;
    transform_column(memory, matrix, vector, at.width, at.output);
}

pub(super) fn multiply_matrices(memory: &mut [f64], at: &Operands) {
    let [a, b, _] = at.inputs;
    let size = at.width.isqrt();
    for column in 0..size {
        transform_column(memory, a, b + column * size, size, at.output + column * size);
    }
}

pub(super) fn transpose(memory: &mut [f64], at: &Operands) {
    let size = at.width.isqrt();
    for column in 0..size {
        for row in 0..size {
            memory[at.output + column * size + row] = memory[at.inputs[0] + row * size + column];
        }
    }
}
