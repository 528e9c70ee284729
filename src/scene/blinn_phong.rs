//! The older way of lighting: each surface has its own short list of lamps, and colours are added up as sRGB.
//!
//! Such scenes were tuned by eye to that arithmetic, and look wrong in any other.

use glam::{Vec2, Vec3};

/// What makes a light a lamp, which lights only its own scene's surfaces. Its colours count as they are written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct PerMeshLight {
    pub(crate) specular: Vec3,
    /// What a hemisphere gives to surfaces that face away from it.
    pub(crate) ground: Vec3,
    /// A spot light fades as the cosine from its axis to this power.
    pub(crate) exponent: f32,
    /// How much light is left in its shadows, if it casts any.
    pub(crate) shadow_darkness: Option<f32>,
}

/// How any material takes the light of lamps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LightResponse {
    pub(crate) max_lights: usize,
    pub(crate) falloff: Falloff,
    /// Factors on the light of lamps, and on that of the environment map.
    pub(crate) direct_intensity: f32,
    pub(crate) environment_intensity: f32,
    /// Its share of [`Environment::lamplit`](super::Environment).
    pub(crate) ambient: Vec3,
    /// The light map darkens, and does not add.
    pub(crate) lightmap_multiplies: bool,
    /// Factors on the normal map's red and green, for a mesh without tangents.
    pub(crate) normal_signs: Vec2,
}

impl Default for LightResponse {
    fn default() -> Self {
        Self {
            max_lights: 4,
            falloff: Falloff::Square,
            direct_intensity: 1.0,
            environment_intensity: 1.0,
            ambient: Vec3::ZERO,
            lightmap_multiplies: false,
            normal_signs: Vec2::ONE,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Falloff {
    /// Evenly, to nothing at the lamp's range.
    Linear,
    Square,
}

/// Blinn and Phong's model. Its colours are sRGB. The alpha and the textures are the material's.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct BlinnPhong {
    pub(crate) diffuse: Vec3,
    pub(crate) specular: Vec3,
    pub(crate) emissive: Vec3,
    pub(crate) shininess: f32,
    /// On the diffuse light, the opacity, the reflection, the refraction and the emissive colour.
    pub(crate) fresnel: [Option<Fresnel>; 5],
    /// The ratio of the two media's indices.
    pub(crate) refraction_ratio: f32,
    /// How many times the reflection is halved in size.
    pub(crate) reflection_blur: f32,
    /// The colour map's alpha counts for blending.
    pub(crate) alpha_from_texture: bool,
    /// The emissive colour is added last, and not multiplied by the colour map.
    pub(crate) emissive_as_illumination: bool,
    pub(crate) emissive_times_diffuse: bool,
    /// Highlights and reflections make a clear surface less so.
    pub(crate) specular_over_alpha: bool,
    pub(crate) reflection_over_alpha: bool,
    pub(crate) shininess_from_texture: bool,
    /// The specular colour takes the place of the reflection's colour face-on.
    pub(crate) reflection_from_specular: bool,
    /// A back is lit as a back, and not as its front is.
    pub(crate) two_sided_lighting: bool,
}

/// A factor that goes from `edge` to `facing` as (`bias` + the cosine to the viewer) to the `power`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fresnel {
    pub(crate) edge: Vec3,
    pub(crate) facing: Vec3,
    pub(crate) bias: f32,
    pub(crate) power: f32,
}
