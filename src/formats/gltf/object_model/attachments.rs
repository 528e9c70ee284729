//! The pointers to cameras, lights and sounds. Each stands for a property of all the nodes that have that object.

use std::f64::consts::{FRAC_1_PI, FRAC_PI_4};

use super::{MutableProperty, ObjectModel, descend, paths};
use crate::{
    formats::{
        gltf::audio::{POSITIONAL_SETTINGS, warn_of_playback_rate},
        json::Field,
    },
    scene::{EmitterProperty, Property},
};

impl ObjectModel<'_> {
    pub(super) fn camera_property(&self, index: usize, camera: Field, rest: &str) -> Option<MutableProperty> {
        let (property, component) = match rest {
            "/perspective/yfov" => (Property::Fov, None),
            "/perspective/aspectRatio" => (Property::AspectRatio, None),
            "/perspective/znear" | "/orthographic/znear" => (Property::NearPlane, None),
            "/perspective/zfar" | "/orthographic/zfar" => (Property::FarPlane, None),
            "/orthographic/xmag" => (Property::OrthoHalfSize, Some(0)),
            "/orthographic/ymag" => (Property::OrthoHalfSize, Some(1)),
            _ => return None,
        };
        MutableProperty::explicit(descend(camera, rest), paths(&self.objects.cameras[index], property, component))
    }

    pub(super) fn light_property(&self, index: usize, light: Field, rest: &str) -> Option<MutableProperty> {
        let field = descend(light, rest);
        let of = |property, component| paths(&self.objects.lights[index], property, component);
        let is_spot = light.peek("type").plain_str() == Some("spot");

        Some(match rest {
            "/color" => MutableProperty::floats(field, &[1.0; 3], of(Property::Color, None)),
            "/intensity" => {
                let intensity = MutableProperty::floats(field, &[1.0], of(Property::Intensity, None));
                MutableProperty { scale: FRAC_1_PI, ..intensity }
            }
            "/range" => MutableProperty::floats(field, &[f64::INFINITY], of(Property::Range, None)),
            "/spot/innerConeAngle" if is_spot => {
                MutableProperty::floats(field, &[0.0], of(Property::SpotAngles, Some(0)))
            }
            "/spot/outerConeAngle" if is_spot => {
                MutableProperty::floats(field, &[FRAC_PI_4], of(Property::SpotAngles, Some(1)))
            }
            _ => return None,
        })
    }

    pub(super) fn emitter_property(&self, index: usize, emitter: Field, rest: &str) -> Option<MutableProperty> {
        let (setting, default) = match rest.strip_prefix("/positional/") {
            Some(key) if emitter.peek("type").plain_str() == Some("positional") => {
                let &(_, setting, default) = POSITIONAL_SETTINGS.iter().find(|(other, ..)| *other == key)?;
                (setting, default)
            }
            None if rest == "/gain" => (EmitterProperty::EmitterGain, 1.0),
            Some(_) | None => return None,
        };
        let paths = paths(&self.objects.emitters[index], Property::Emitter(setting), None);
        Some(MutableProperty::floats(descend(emitter, rest), &[default], paths))
    }

    pub(super) fn source_property(&self, index: usize, source: Field, rest: &str) -> Option<MutableProperty> {
        let field = descend(source, rest);
        let of = |property| paths(&self.objects.sources[index], property, None);

        Some(match rest {
            "/gain" => MutableProperty::floats(field, &[1.0], of(Property::Emitter(EmitterProperty::SourceGain))),
            "/loop" => MutableProperty::flag(field, false, of(Property::Looping)),
            // The extension has no other way to start a sound.
            "/autoplay" => MutableProperty::flag(field, false, of(Property::Playing)),
            "/playbackRate" => {
                warn_of_playback_rate(field);
                MutableProperty::floats(field, &[1.0], Vec::new())
            }
            _ => return None,
        })
    }
}
