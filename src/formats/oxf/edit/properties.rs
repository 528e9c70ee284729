//! Sets one property of an element. Nothing is written if the reader already takes the file to say so.

use std::{
    f32::consts::{FRAC_PI_2, FRAC_PI_3},
    ops::RangeInclusive,
};

use glam::Vec3;
use serde_json::{Value, json};

use super::{
    EditError, Property,
    elements::Element,
    patch::Patch,
    transform::{VectorField, light_direction, settled},
};
use crate::{
    formats::{json::Field, oxf::values},
    scene::{Label, LightKind, NodeKind, from_euler_xyz},
};

const SIZES: RangeInclusive<f32> = 1e-4..=1e6;

pub(super) fn set(patch: &mut Patch, element: Element, property: Property) -> Result<(), EditError> {
    let light = element.light_kind();
    let is_label = element.kind() == NodeKind::Label;
    let is_spot = matches!(light, Some(LightKind::Spot { .. }));
    let is_rect = matches!(light, Some(LightKind::Rect(_)));
    let has_falloff = is_spot || light == Some(LightKind::Point);
    let has_opacity = !matches!(element.kind(), NodeKind::Light | NodeKind::Audio);

    let own = |key, applies| Member::new(element, None, key, applies);
    let param = |key, applies| Member::new(element, Some("params"), key, applies);
    let changes = match property {
        Property::Position(position) => set_vector(patch, VectorField::position(element), position)?,
        Property::Rotation(angles) => set_rotation(patch, element, angles)?,
        Property::Scale(scale) => set_vector(patch, VectorField::scale(element), scale)?,
        Property::Visible(visible) => own("visible", true)?.set_bool(visible, true),
        Property::Opacity(opacity) => own("opacity", has_opacity)?.set_number(opacity, 0.0..=1.0, Some(1.0))?,

        Property::Text(text) => param("text", is_label)?.set_text(text),
        Property::TextColor(color) => param("foregroundColor", is_label)?.set_color(color, Label::default().foreground),
        Property::BackgroundColor(color) => {
            param("backgroundColor", is_label)?.set_color(color, Label::default().background)
        }
        Property::FontSize(size) => param("fontSize", is_label)?.set_number(size, SIZES, None)?,

        Property::LightColor(color) => param("color", light.is_some())?.set_light_color(color),
        Property::Intensity(value) => param("intensity", light.is_some())?.set_number(value, 0.0..=1e9, Some(1.0))?,
        Property::Distance(range) => param("distance", has_falloff)?.set_number(range, 0.0..=f32::MAX, Some(0.0))?,
        Property::Decay(decay) => param("decay", has_falloff)?.set_number(decay, 0.0..=2.0, Some(2.0))?,
        Property::Angle(angle) => param("angle", is_spot)?.set_number(angle, 0.0..=FRAC_PI_2, Some(FRAC_PI_3))?,
        Property::Penumbra(share) => param("penumbra", is_spot)?.set_number(share, 0.0..=1.0, Some(0.0))?,
        Property::Width(width) => param("width", is_rect)?.set_number(width, SIZES, Some(10.0))?,
        Property::Height(height) => param("height", is_rect)?.set_number(height, SIZES, Some(10.0))?,
    };

    if let Some(changes) = changes {
        patch.merge(element.field, &changes);
    }
    Ok(())
}

/// Returns what is still to be merged into the element.
fn set_vector(patch: &mut Patch, vector: VectorField, new: Vec3) -> Result<Option<Value>, EditError> {
    let change = vector.change(patch, new)?;
    Ok(change.map(|value| json!({ vector.parent: { vector.key: value } })))
}

fn set_rotation(patch: &mut Patch, element: Element, angles: Vec3) -> Result<Option<Value>, EditError> {
    let Some(old_direction) = light_direction(element) else {
        return set_vector(patch, VectorField::rotation(element), angles);
    };
    if !angles.is_finite() {
        return Err(EditError::NotFinite);
    }

    let new_direction = from_euler_xyz(angles) * Vec3::Z;
    if settled(new_direction, old_direction) == old_direction {
        return Ok(None);
    }
    let direction = VectorField::direction(element);
    set_vector(patch, direction, settled(new_direction, direction.read()))
}

/// A scalar member of an element or of its `params`. The setters return what is to be merged into the element.
struct Member<'a> {
    parent: Option<&'static str>,
    key: &'static str,
    field: Field<'a>,
}

impl<'a> Member<'a> {
    /// `applies` is whether an element of this type has such a member.
    fn new(
        element: Element<'a>,
        parent: Option<&'static str>,
        key: &'static str,
        applies: bool,
    ) -> Result<Self, EditError> {
        if !applies {
            return Err(EditError::NotApplicable(key));
        }
        let object = parent.map_or(element.field, |parent| element.field.get(parent));
        Ok(Self { parent, key, field: object.get(key) })
    }

    fn changed_to(&self, value: impl Into<Value>) -> Value {
        let member = json!({ self.key: value.into() });
        match self.parent {
            Some(parent) => json!({ parent: member }),
            None => member,
        }
    }

    fn set_bool(&self, new: bool, default: bool) -> Option<Value> {
        (self.field.bool().unwrap_or(default) != new).then(|| self.changed_to(new))
    }

    fn set_text(&self, new: String) -> Option<Value> {
        (self.field.text().unwrap_or_default() != new).then(|| self.changed_to(new))
    }

    fn set_number(
        &self,
        new: f32,
        range: RangeInclusive<f32>,
        default: Option<f32>,
    ) -> Result<Option<Value>, EditError> {
        if !new.is_finite() {
            return Err(EditError::NotFinite);
        }
        let new = new.clamp(*range.start(), *range.end());
        let old = self.field.within(range).or(default);
        Ok((old != Some(new)).then(|| self.changed_to(new)))
    }

    fn set_color(&self, new: [u8; 4], default: [u8; 4]) -> Option<Value> {
        let [red, green, blue, alpha] = new;
        let mut hex = format!("#{red:02x}{green:02x}{blue:02x}");
        if alpha != u8::MAX {
            hex.push_str(&format!("{alpha:02x}"));
        }
        (values::color(self.field).unwrap_or(default) != new).then(|| self.changed_to(hex))
    }

    /// A light ignores alpha, so the file keeps the one that it has.
    fn set_light_color(&self, [red, green, blue, _]: [u8; 4]) -> Option<Value> {
        const WHITE: [u8; 4] = [u8::MAX; 4];
        let [.., alpha] = values::color(self.field).unwrap_or(WHITE);
        self.set_color([red, green, blue, alpha], WHITE)
    }
}
