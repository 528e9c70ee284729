//! Bulk reading of little-endian 32-bit numbers, as binary mesh formats store them.

use bytemuck::Pod;
use glam::Vec4;

use crate::source::content::Content;

/// Copies as many whole `T` as the bytes hold. `T` must consist of 32-bit numbers. The bytes need no alignment.
pub(super) fn read_array<T: Pod>(bytes: &[u8]) -> Vec<T> {
    let whole_length = bytes.len() / size_of::<T>() * size_of::<T>();
    to_native(bytemuck::pod_collect_to_vec(&bytes[..whole_length]))
}

/// As [`read_array`], with no copy on the way from the disk.
pub(super) fn load_array<T: Pod>(content: &Content) -> Vec<T> {
    let mut elements: Vec<T> = vec![T::zeroed(); content.len() / size_of::<T>()];
    content.copy_to(0, bytemuck::cast_slice_mut(&mut elements));
    to_native(elements)
}

fn to_native<T: Pod>(mut elements: Vec<T>) -> Vec<T> {
    if cfg!(target_endian = "big") {
        for number in bytemuck::cast_slice_mut::<T, [u8; 4]>(&mut elements) {
            number.reverse();
        }
    }
    elements
}

/// Replaces NaN and infinities by 0, and returns how many there were.
pub(super) fn zero_non_finite(numbers: &mut [f32]) -> usize {
    if all_finite(numbers) {
        return 0;
    }

    let mut replaced = 0;
    for number in numbers.iter_mut().filter(|number| !number.is_finite()) {
        *number = 0.0;
        replaced += 1;
    }
    replaced
}

/// Tests four numbers at a time with no branch: only a finite number times zero is zero.
fn all_finite(numbers: &[f32]) -> bool {
    let (vectors, remainder) = numbers.as_chunks();
    let sum = vectors.iter().fold(Vec4::ZERO, |sum, &vector| sum + Vec4::from_array(vector) * 0.0);
    sum.is_finite() && remainder.iter().all(|number| number.is_finite())
}
