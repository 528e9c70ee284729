//! Applies an edited value to its element's components, as reading the edited file would.

use bevy::prelude::*;

use crate::{
    formats::oxf::edit::Property,
    player::{
        ElementLabel, ElementLight, ElementLightKind, SceneVariables,
        property::{EntityPath, Properties},
        variables::TextTemplate,
    },
    scene,
};

pub(super) fn apply(
    In((element, property)): In<(Entity, Property)>,
    mut commands: Commands,
    variables: Single<&SceneVariables>,
    mut targets: ParamSet<(Properties, Query<&mut ElementLabel>, Query<&mut ElementLight>)>,
) {
    let mut set = |property, numbers: &[f32]| targets.p0().set(EntityPath::of(element, property), numbers);
    match &property {
        Property::Position(position) => set(scene::Property::Position, position.as_ref()),
        Property::Rotation(angles) => set(scene::Property::EulerXyz, angles.as_ref()),
        Property::Scale(scale) => set(scene::Property::Scale, scale.as_ref()),
        &Property::Visible(visible) => set(scene::Property::Visible, &[f32::from(visible)]),
        &Property::Opacity(opacity) => set(scene::Property::ElementOpacity, &[opacity]),
        Property::Text(text) => {
            if let Ok(label) = targets.p1().get_mut(element) {
                commands.entity(element).insert(TextTemplate::apply(text, &variables, label));
            }
        }
        Property::TextColor(_) | Property::BackgroundColor(_) | Property::FontSize(_) => {
            if let Ok(mut label) = targets.p1().get_mut(element) {
                apply_to_label(&mut label, &property);
            }
        }
        Property::LightColor(_)
        | Property::Intensity(_)
        | Property::Distance(_)
        | Property::Decay(_)
        | Property::Angle(_)
        | Property::Penumbra(_)
        | Property::Width(_)
        | Property::Height(_) => {
            if let Ok(mut light) = targets.p2().get_mut(element) {
                apply_to_light(&mut light, &property);
            }
        }
    }
}

fn apply_to_label(label: &mut ElementLabel, property: &Property) {
    match *property {
        Property::TextColor(color) => label.color = Srgba::from_u8_array(color).into(),
        Property::BackgroundColor(color) => label.background = Srgba::from_u8_array(color).into(),
        Property::FontSize(size) => label.font_size = Some(size),
        _ => {}
    }
}

fn apply_to_light(light: &mut ElementLight, property: &Property) {
    match (property, &mut light.kind) {
        (&Property::LightColor([red, green, blue, _]), _) => light.color = Color::srgb_u8(red, green, blue),
        (&Property::Intensity(intensity), _) => light.intensity = intensity,
        (&Property::Distance(distance), _) => light.range = Some(distance).filter(|&range| range > 0.0),
        (&Property::Decay(decay), _) => light.decay = decay,
        (&Property::Angle(angle), ElementLightKind::Spot { inner_angle, outer_angle }) => {
            *inner_angle = angle * *inner_angle / outer_angle.max(f32::MIN_POSITIVE);
            *outer_angle = angle;
        }
        (&Property::Penumbra(penumbra), ElementLightKind::Spot { inner_angle, outer_angle }) => {
            *inner_angle = *outer_angle * (1.0 - penumbra);
        }
        (&Property::Width(width), ElementLightKind::Rect(size)) => size.x = width,
        (&Property::Height(height), ElementLightKind::Rect(size)) => size.y = height,
        _ => {}
    }
}
