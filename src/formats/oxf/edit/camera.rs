//! Makes a view the scene's camera.

use glam::{Affine3A, Quat, Vec3};
use serde_json::json;

use super::{
    EditError, add,
    elements::{Element, Elements, has_type},
    names::UniqueNames,
    patch::Patch,
    transform::{self, VectorField, new_transform, rounded, settled},
};
use crate::{
    formats::oxf::values,
    scene::{NodeTransform, from_euler_xyz},
};

/// Changes the first Camera element or adds one, and returns its index. The view is in world space.
pub(super) fn set(
    patch: &mut Patch,
    elements: &Elements,
    position: Vec3,
    rotation: Quat,
    vertical_fov: f32,
) -> Result<usize, EditError> {
    if !(position.is_finite() && rotation.is_finite() && vertical_fov.is_finite()) {
        return Err(EditError::NotFinite);
    }
    let degrees = (vertical_fov.to_degrees().clamp(1.0, 179.0) * 1000.0).round() / 1000.0;

    if let Some(index) = elements.iter().position(|element| has_type(element.field, "Camera")) {
        let camera = elements.get(index)?;
        let local = in_parent_space(elements, camera, position, rotation)?;
        change(patch, camera, local, degrees)?;
        return Ok(index);
    }

    let mut oids = UniqueNames::oids(elements);
    let element = json!({
        "name": UniqueNames::element_names(elements).fresh("Camera"),
        "oid": oids.fresh("camera"),
        "type": "Camera",
        "transform": new_transform(NodeTransform { position: rounded(position), rotation, scale: Vec3::ONE })?,
        "params": { "fov": degrees },
    });
    add::append(patch, elements, &mut oids, element, None);
    Ok(elements.count())
}

/// The position and rotation that give the camera a view in world space.
fn in_parent_space(
    elements: &Elements,
    camera: Element,
    position: Vec3,
    rotation: Quat,
) -> Result<NodeTransform, EditError> {
    let mut world_from_parent = Affine3A::IDENTITY;
    let mut element = camera;
    while let Some(parent) = element.parent {
        element = elements.get(parent)?;
        world_from_parent = transform::read(element).matrix() * world_from_parent;
    }
    let parent_from_world = world_from_parent.inverse();

    // Going by two directions keeps the view right under a parent that is stretched or mirrored.
    let to_parent = |axis: Vec3| parent_from_world.transform_vector3(rotation * axis).try_normalize();
    let (forward, up) = to_parent(Vec3::NEG_Z).zip(to_parent(Vec3::Y)).ok_or(EditError::FlatParent)?;
    Ok(NodeTransform {
        position: parent_from_world.transform_point3(position),
        rotation: Quat::look_to_rh(forward, up).inverse().normalize(),
        scale: Vec3::ONE,
    })
}

fn change(patch: &mut Patch, camera: Element, local: NodeTransform, fov_degrees: f32) -> Result<(), EditError> {
    let position = VectorField::position(camera);
    let rotation = VectorField::rotation(camera);

    // Several sets of angles give one rotation, so the file's stay unless the camera has turned.
    let old_rotation = from_euler_xyz(rotation.read());
    let is_same_rotation = [local.rotation, -local.rotation].iter().any(|new| new.abs_diff_eq(old_rotation, 1e-6));
    let angles = if is_same_rotation { rotation.read() } else { values::to_euler(local.rotation) };

    let mut changes = json!({});
    for (vector, new) in [(position, local.position), (rotation, angles)] {
        if let Some(value) = vector.change(patch, settled(new, vector.read()))? {
            changes[vector.parent][vector.key] = value;
        }
    }

    let old_degrees = camera.field.get("params").get("fov").f32();
    if old_degrees.is_none_or(|old| (old - fov_degrees).abs() > 6e-4) {
        changes["params"]["fov"] = fov_degrees.into();
    }
    patch.merge(camera.field, &changes);
    Ok(())
}
