//! Reads attributes as plain numbers and text, whatever their precision. One that cannot be read counts as absent.

use bytemuck::cast_slice;
use glam::{DAffine3, DMat4, DQuat, DVec3};
use half::f16;
use openusd::{
    sdf::Value,
    usd::{Attribute, Prim},
};

use crate::formats::import::finite;

/// All components of a value, or of an array's values. A quaternion has its real part first.
pub(super) fn to_numbers(value: Value) -> Vec<f64> {
    fn widen<T: Copy + Into<f64>>(numbers: &[T]) -> Vec<f64> {
        numbers.iter().map(|&number| number.into()).collect()
    }

    match value {
        Value::Bool(value) => vec![value.into()],
        Value::Int(value) => vec![value.into()],
        Value::Half(value) => vec![value.into()],
        Value::Float(value) => vec![value.into()],
        Value::Double(value) => vec![value],
        Value::IntVec(values) => widen(&values),
        Value::UintVec(values) => widen(&values),
        Value::Int64Vec(values) => values.into_iter().map(|value| value as f64).collect(),
        Value::HalfVec(values) => widen(&values),
        Value::FloatVec(values) => widen(&values),
        Value::DoubleVec(values) => values,
        Value::Vec2f(value) => widen::<f32>(cast_slice(&[value])),
        Value::Vec2d(value) => widen::<f64>(cast_slice(&[value])),
        Value::Vec3h(value) => widen::<f16>(cast_slice(&[value])),
        Value::Vec3f(value) => widen::<f32>(cast_slice(&[value])),
        Value::Vec3d(value) => widen::<f64>(cast_slice(&[value])),
        Value::Vec4f(value) => widen::<f32>(cast_slice(&[value])),
        Value::Vec4d(value) => widen::<f64>(cast_slice(&[value])),
        Value::Quath(value) => widen::<f16>(cast_slice(&[value])),
        Value::Quatf(value) => widen::<f32>(cast_slice(&[value])),
        Value::Quatd(value) => widen::<f64>(cast_slice(&[value])),
        Value::Matrix4d(value) => value.0.into(),
        Value::Vec2hVec(values) => widen::<f16>(cast_slice(&values)),
        Value::Vec2fVec(values) => widen::<f32>(cast_slice(&values)),
        Value::Vec2dVec(values) => widen::<f64>(cast_slice(&values)),
        Value::Vec3hVec(values) => widen::<f16>(cast_slice(&values)),
        Value::Vec3fVec(values) => widen::<f32>(cast_slice(&values)),
        Value::Vec3dVec(values) => widen::<f64>(cast_slice(&values)),
        Value::QuathVec(values) => widen::<f16>(cast_slice(&values)),
        Value::QuatfVec(values) => widen::<f32>(cast_slice(&values)),
        Value::Matrix4dVec(values) => values.into_iter().flat_map(|matrix| matrix.0).collect(),
        _ => Vec::new(),
    }
}

pub(super) fn to_text(value: Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text),
        Value::Token(token) => Some(token.as_str().to_owned()),
        _ => None,
    }
}

/// For a name that comes from the file. A `}` would make a path that the library cannot take, and is in no valid name.
pub(super) fn attribute(prim: &Prim, name: &str) -> Attribute {
    prim.attribute(name.replace('}', "?").as_str())
}

/// An attribute's first time sample, else its default value.
pub(super) fn value(attribute: &Attribute) -> Option<Value> {
    let first_time = attribute.time_sample_times().ok().and_then(|times| times.first().copied());
    attribute.get_at::<Value>(first_time.map(openusd::usd::TimeCode::new)).ok().flatten()
}

pub(super) fn is_time_varying(attribute: &Attribute) -> bool {
    attribute.num_time_samples().is_ok_and(|count| count > 1)
}

pub(super) fn numbers(prim: &Prim, name: &str) -> Vec<f64> {
    value(&attribute(prim, name)).map(to_numbers).unwrap_or_default()
}

pub(super) fn number(prim: &Prim, name: &str) -> Option<f64> {
    numbers(prim, name).first().copied().filter(|&number| (number as f32).is_finite())
}

/// An array of vectors, in which what is not finite is 0.
pub(super) fn vectors<const N: usize>(prim: &Prim, name: &str) -> Vec<[f32; N]> {
    numbers(prim, name).as_chunks().0.iter().map(|vector: &[f64; N]| vector.map(finite)).collect()
}

/// An array of indices or counts. A negative one becomes too large to be valid.
pub(super) fn indices(prim: &Prim, name: &str) -> Vec<u32> {
    numbers(prim, name).into_iter().map(|number| number as i32 as u32).collect()
}

pub(super) fn text(prim: &Prim, name: &str) -> Option<String> {
    value(&attribute(prim, name)).and_then(to_text)
}

pub(super) fn texts(prim: &Prim, name: &str) -> Vec<String> {
    value(&attribute(prim, name)).and_then(|value| value.cast().ok()).unwrap_or_default()
}

pub(super) fn type_name(prim: &Prim) -> String {
    prim.type_name().ok().flatten().map(|name| name.as_str().to_owned()).unwrap_or_default()
}

/// The prims that a relationship leads to.
pub(super) fn targets(prim: &Prim, name: &str) -> Vec<Prim> {
    let paths = prim.relationship(name).targets().unwrap_or_default();
    paths.into_iter().map(|path| prim.stage().prim(path)).collect()
}

/// USD's matrices are row-major and multiply from the right, which comes to the same order of numbers as glam's.
pub(super) fn matrix(numbers: &[f64; 16]) -> DAffine3 {
    DAffine3::from_mat4(DMat4::from_cols_array(numbers))
}

pub(super) fn matrices(prim: &Prim, name: &str) -> Vec<DAffine3> {
    numbers(prim, name).as_chunks().0.iter().map(matrix).collect()
}

pub(super) fn quat(&[w, x, y, z]: &[f64; 4]) -> DQuat {
    DQuat::from_vec4(glam::DVec4::new(x, y, z, w).normalize_or(glam::DVec4::W))
}

/// The vector with this number in an array, if the array is that long.
pub(super) fn vector_at(numbers: &[f64], index: usize) -> Option<DVec3> {
    numbers.as_chunks().0.get(index).copied().map(DVec3::from_array)
}

/// An attribute's numbers over time. One that is not animated has a single sample.
pub(super) struct Samples {
    /// In time codes, and sorted.
    pub(super) times: Vec<f64>,
    values: Vec<Vec<f64>>,
}

impl Samples {
    pub(super) fn of(prim: &Prim, name: &str) -> Self {
        let mut samples = attribute(prim, name).time_samples().ok().flatten().unwrap_or_default();
        samples.retain(|(time, _)| time.is_finite());
        samples.sort_by(|(one, _), (other, _)| one.total_cmp(other));
        if samples.is_empty() {
            return Self { times: vec![0.0], values: vec![numbers(prim, name)] };
        }
        let (times, values) = samples.into_iter().map(|(time, value)| (time, to_numbers(value))).unzip();
        Self { times, values }
    }

    pub(super) fn is_animated(&self) -> bool {
        self.times.len() > 1
    }

    /// The samples before and after a time, and how far it is from the one to the other.
    pub(super) fn around(&self, time: f64) -> (&[f64], &[f64], f64) {
        let next = self.times.partition_point(|&sample_time| sample_time <= time);
        let [before, after] = [next.saturating_sub(1), next.min(self.times.len() - 1)];
        let fraction =
            if before == after { 0.0 } else { (time - self.times[before]) / (self.times[after] - self.times[before]) };
        (&self.values[before], &self.values[after], fraction)
    }

    pub(super) fn at(&self, time: f64) -> Vec<f64> {
        let (before, after, fraction) = self.around(time);
        before.iter().zip(after).map(|(before, after)| before + (after - before) * fraction).collect()
    }

    /// The quaternion with this number, interpolated spherically.
    pub(super) fn rotation_at(&self, time: f64, index: usize) -> Option<DQuat> {
        let (before, after, fraction) = self.around(time);
        let [before, after] = [before, after].map(|numbers| numbers.as_chunks().0.get(index).map(quat));
        Some(before?.slerp(after?, fraction))
    }
}
