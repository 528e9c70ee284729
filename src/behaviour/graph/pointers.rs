//! `pointer/get` and `pointer/set`.

use glam::{DMat4, Quat, Vec3};

use super::{
    Viewer, ViewerProjection,
    interpolation::components,
    machine::{Machine, PROPERTY_STEPS},
};
use crate::scene::{
    NodeId, Property, PropertyPath,
    graph::{Address, AnimationState, Binding, ObjectKind, Pointee, Reference, Slot, ValueType, ViewerProperty},
};

impl Machine<'_> {
    /// Writes the value to `output`, and after it whether the pointer is valid.
    pub(super) fn get_pointer(&mut self, pointer: usize, output: Slot) {
        let kind = self.graph.pointers[pointer].kind;
        let is_valid = self.resolve(pointer).and_then(|pointee| self.read(pointee, kind, output)).is_some();

        let (value, rest) = self.state.memory[output..].split_at_mut(kind.width());
        rest[0] = f64::from(is_valid);
        if !is_valid {
            value.fill(kind.default_component());
        }
    }

    /// Returns whether the pointer leads to a mutable property of its type.
    pub(super) fn set_pointer(&mut self, pointer: usize, value: Slot) -> bool {
        let Some(index) = self.mutable_binding(pointer) else { return false };
        let binding = &self.graph.bindings[index];
        let width = binding.kind.width();
        let value = components(&self.state.memory[value..][..width]);

        self.state.property_interpolations.remove(index);
        self.write_binding(binding, &value[..width]);
        self.spend(PROPERTY_STEPS * binding.paths.len());
        true
    }

    pub(super) fn mutable_binding(&mut self, pointer: usize) -> Option<usize> {
        let Pointee::Property(index) = self.resolve(pointer)? else { return None };
        (self.graph.bindings[index].kind == self.graph.pointers[pointer].kind).then_some(index)
    }

    fn resolve(&mut self, pointer: usize) -> Option<Pointee> {
        let memory = &self.state.memory;
        match self.graph.pointers[pointer].address {
            Address::Fixed(pointee) => pointee,
            Address::Table { table, indices: [row, column] } => {
                *self.graph.pointer_tables[table].get(row.get(memory)?)?.get(column.get(memory)?)?
            }
            Address::Delay(index) => {
                let index = index.get(memory)?;
                self.is_delay_pending(index).then_some(Pointee::Object(Reference { kind: ObjectKind::Delay, index }))
            }
            Address::Event(index) => {
                Some(Pointee::Object(Reference { kind: ObjectKind::Event, index: index.get(memory)? }))
            }
        }
    }

    /// Writes the pointee's value to `output`, if it is of this type.
    fn read(&mut self, pointee: Pointee, kind: ValueType, output: Slot) -> Option<()> {
        match (pointee, kind) {
            (Pointee::Property(index), _) if self.graph.bindings[index].kind == kind => {
                let binding = &self.graph.bindings[index];
                self.refresh_binding(binding);
                self.state.memory.copy_within(binding.slot..binding.slot + kind.width(), output);
            }
            (Pointee::Bool(value), ValueType::Bool) => self.state.memory[output] = f64::from(value),
            (Pointee::Int(value), ValueType::Int) => self.state.memory[output] = f64::from(value),
            (Pointee::Object(reference), ValueType::Ref) => self.state.memory[output] = reference.encode(),
            (Pointee::Object(reference), ValueType::Int) => self.state.memory[output] = reference.index as f64,
            (Pointee::LocalMatrix { node, outer }, ValueType::Float4x4) => {
                let mut matrix = self.local_matrix(node);
                if let Some(outer) = outer {
                    matrix = self.local_matrix(outer) * matrix;
                }
                matrix.write_cols_to_slice(&mut self.state.memory[output..]);
            }
            (Pointee::GlobalMatrix(node), ValueType::Float4x4) => {
                let depth = self.graph.objects.self_and_ancestors(self.graph.objects.file_node(node)).count();
                self.spend(PROPERTY_STEPS * depth);
                let matrix = DMat4::from(self.host.scene_from_node(node).as_daffine3());
                matrix.write_cols_to_slice(&mut self.state.memory[output..]);
            }
            (Pointee::Animation(index, property), _) if kind == animation_type(property) => {
                self.state.memory[output] = self.animation_state(index, property);
            }
            (Pointee::Viewer(property), _) if kind == viewer_type(property) => {
                self.spend(PROPERTY_STEPS);
                let numbers = self.host.viewer().and_then(|viewer| viewer_numbers(viewer, property));
                let numbers = numbers.unwrap_or([f32::NAN; 4]).map(f64::from);
                self.state.memory[output..][..kind.width()].copy_from_slice(&numbers[..kind.width()]);
            }
            // The types differ.
            _ => return None,
        }
        Some(())
    }

    fn local_matrix(&mut self, node: NodeId) -> DMat4 {
        let mut position = Vec3::ZERO;
        let mut rotation = Quat::IDENTITY.to_array();
        let mut scale = Vec3::ONE;
        self.host.get(PropertyPath::of(node, Property::Position), position.as_mut());
        self.host.get(PropertyPath::of(node, Property::Rotation), &mut rotation);
        self.host.get(PropertyPath::of(node, Property::Scale), scale.as_mut());
        self.spend(3 * PROPERTY_STEPS);

        let rotation = Quat::from_array(rotation).as_dquat().normalize();
        DMat4::from_scale_rotation_translation(scale.as_dvec3(), rotation, position.as_dvec3())
    }

    /// Takes over the scene's value, if an animation or the host has changed it.
    pub(super) fn refresh_binding(&mut self, binding: &Binding) {
        self.spend(PROPERTY_STEPS);
        let Some(current) = self.scene_value(binding) else { return };

        let width = binding.kind.width();
        let (exact, known) = self.state.memory[binding.slot..][..2 * width].split_at_mut(width);
        if *known != current[..width] {
            known.copy_from_slice(&current[..width]);
            exact.copy_from_slice(&current.map(|component| component / binding.scale)[..width]);
        }
    }

    pub(super) fn write_binding(&mut self, binding: &Binding, value: &[f64]) {
        let mut numbers = [0.0; 4];
        for (number, &component) in numbers.iter_mut().zip(value) {
            *number = binding.to_scene(component);
        }
        let width = value.len();
        for &path in &binding.paths {
            self.host.set(path, &numbers[..width]);
        }

        if binding.is_read {
            self.state.memory[binding.slot..][..width].copy_from_slice(value);
            if let Some(current) = self.scene_value(binding) {
                self.state.memory[binding.slot + width..][..width].copy_from_slice(&current[..width]);
            }
        }
    }

    fn scene_value(&mut self, binding: &Binding) -> Option<[f64; 4]> {
        let mut numbers = [0.0; 4];
        let exists = self.host.get(*binding.paths.first()?, &mut numbers[..binding.kind.width()]);
        exists.then_some(numbers.map(f64::from))
    }
}

fn animation_type(property: AnimationState) -> ValueType {
    if matches!(property, AnimationState::IsPlaying) { ValueType::Bool } else { ValueType::Float }
}

fn viewer_type(property: ViewerProperty) -> ValueType {
    match property {
        ViewerProperty::Position => ValueType::Float3,
        ViewerProperty::Rotation => ValueType::Float4,
        _ => ValueType::Float,
    }
}

/// `None` for a property of the projection that the viewer does not have.
fn viewer_numbers(viewer: Viewer, property: ViewerProperty) -> Option<[f32; 4]> {
    use ViewerProjection::{Orthographic, Perspective};

    let number = match (property, viewer.projection) {
        (ViewerProperty::Position, _) => return Some(viewer.position.extend(0.0).to_array()),
        (ViewerProperty::Rotation, _) => return Some(viewer.rotation.to_array()),
        (ViewerProperty::AspectRatio, Some(Perspective { aspect_ratio, .. })) => aspect_ratio,
        (ViewerProperty::VerticalFov, Some(Perspective { vertical_fov, .. })) => vertical_fov,
        (ViewerProperty::PerspectiveNear, Some(Perspective { near, .. })) => near,
        (ViewerProperty::PerspectiveFar, Some(Perspective { far, .. })) => far,
        (ViewerProperty::HalfWidth, Some(Orthographic { half_width, .. })) => half_width,
        (ViewerProperty::HalfHeight, Some(Orthographic { half_height, .. })) => half_height,
        (ViewerProperty::OrthographicNear, Some(Orthographic { near, .. })) => near,
        (ViewerProperty::OrthographicFar, Some(Orthographic { far, .. })) => far,
        _ => return None,
    };
    Some([number; 4])
}
