//! Long arrays of little-endian words, copied in one go.

use bytemuck::Pod;
use glam::Vec4;

/// As many whole records of 32-bit words as the bytes hold.
pub(super) fn read_array<T: Pod>(bytes: &[u8]) -> Vec<T> {
    let mut records: Vec<T> = bytemuck::pod_collect_to_vec(&bytes[..bytes.len() / size_of::<T>() * size_of::<T>()]);
    if cfg!(target_endian = "big") {
        bytemuck::cast_slice_mut::<T, [u8; 4]>(&mut records).iter_mut().for_each(|word| word.reverse());
    }
    records
}

/// Makes the numbers that are not finite 0, and counts them.
pub(super) fn zero_non_finite(numbers: &mut [f32]) -> usize {
    let (fours, rest) = numbers.as_chunks();
    // Only a finite number times zero is zero.
    let probe = fours.iter().fold(Vec4::ZERO, |sum, &four| sum + Vec4::from_array(four) * 0.0);
    if probe.is_finite() && rest.iter().all(|number| number.is_finite()) {
        return 0;
    }
    let mut broken = 0;
    for number in numbers.iter_mut().filter(|number| !number.is_finite()) {
        (*number, broken) = (0.0, broken + 1);
    }
    broken
}
