//! Which kinds of light there are, so that shaders leave out the code for the others.
//!
//! That code takes long to compile, and a software GPU runs it for every pixel although no light asks for it.

use bevy::{light::RectLight, prelude::*, shader::ShaderDefVal};

/// Of all the app's lights, since a host's own light a scene too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Illumination {
    /// Point and spot lights.
    local: bool,
    rect: bool,
    sun_shadows: bool,
}

pub(super) type Lights<'w, 's> = Query<
    'w,
    's,
    (Option<&'static DirectionalLight>, Has<RectLight>),
    Or<(With<DirectionalLight>, With<RectLight>, With<PointLight>, With<SpotLight>)>,
>;

impl Illumination {
    /// With these lights too. Nothing is taken away, so that a light that comes and goes compiles shaders once.
    pub(super) fn with(mut self, lights: &Lights) -> Self {
        for light in lights {
            match light {
                (Some(sun), _) => self.sun_shadows |= sun.shadow_maps_enabled,
                (_, true) => self.rect = true,
                _ => self.local = true,
            }
        }
        self
    }

    pub(super) fn trim(self, defines: &mut Vec<ShaderDefVal>) {
        defines.retain(|define| self.rect || *define != "AREA_LIGHT_LUTS".into());
        let needs_all = ["IRRADIANCE_VOLUME", "STANDARD_MATERIAL_SPECULAR_TRANSMISSION", "STANDARD_MATERIAL_CLEARCOAT"];
        if !self.local && !self.rect && !needs_all.into_iter().any(|name| defines.contains(&name.into())) {
            defines.push("ONLY_SUNS".into());
            defines.extend(self.sun_shadows.then(|| "SUN_SHADOWS".into()));
        }
    }
}
