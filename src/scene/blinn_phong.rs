//! Blinn-Phong materials and per-mesh lights, as Babylon.js has them.
//!
//! Each mesh has its own short list of lights, and their contributions are summed as sRGB. Scenes were tuned by eye to
//! that arithmetic, and look wrong in a linear PBR pipeline.

use glam::{Vec2, Vec3};

/// The settings of a light that reaches only the meshes that list it in [`NodeFlags::lights`](super::NodeFlags).
///
/// Such a light's colours are used as they are written, with no conversion from sRGB.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct PerMeshLight {
    /// The colour of its highlights.
    pub(crate) specular: Vec3,
    /// The colour that a hemisphere light gives to surfaces that face away from it.
    pub(crate) ground: Vec3,
    /// A spot light is scaled by the cosine of the angle from its axis, raised to this power.
    pub(crate) exponent: f32,
    /// The fraction of the light that is left in its shadows. `None` if it casts none.
    pub(crate) shadow_darkness: Option<f32>,
}

/// How a material, Blinn-Phong or PBR, responds to per-mesh lights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LightResponse {
    /// How many of the mesh's lights are used, in order of priority.
    pub(crate) max_lights: usize,
    pub(crate) falloff: Falloff,
    /// A factor on per-mesh lights.
    pub(crate) direct_intensity: f32,
    /// A factor on the light of the environment map.
    pub(crate) environment_intensity: f32,
    /// Multiplies [`Environment::per_mesh_ambient`](super::Environment).
    pub(crate) ambient: Vec3,
    /// The lightmap multiplies the colour, as a shadow map. Otherwise it is added.
    pub(crate) lightmap_multiplies: bool,
    /// Factors on the normal map's red and green, for a mesh without tangents.
    pub(crate) normal_signs: Vec2,
    /// A factor on the final linear colour, after fog.
    pub(crate) exposure: f32,
    /// Applies last, to the clamped sRGB colour `c`. Below 1 it gives `mix(0.5, c, contrast)`, and above 1
    /// `mix(c, smoothstep(0, 1, c), contrast - 1)`.
    pub(crate) contrast: f32,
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
            exposure: 1.0,
            contrast: 1.0,
        }
    }
}

/// How a point or spot light fades with distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Falloff {
    /// Linearly, to zero at the light's range.
    Linear,
    /// By the inverse square of the distance.
    Square,
}

/// A Blinn-Phong material's own settings. Colours are sRGB. Alpha and textures are in [`Material`](super::Material).
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct BlinnPhong {
    pub(crate) diffuse: Vec3,
    pub(crate) specular: Vec3,
    pub(crate) emissive: Vec3,
    /// The specular exponent.
    pub(crate) shininess: f32,
    /// Fresnel factors on, in order: diffuse light, opacity, reflection, refraction and emission.
    pub(crate) fresnel: [Option<Fresnel>; 5],
    /// The index of refraction outside the surface, divided by the one inside.
    pub(crate) refraction_ratio: f32,
    /// The mip level bias with which the reflection texture is sampled.
    pub(crate) reflection_blur: f32,
    /// Blend by the colour texture's alpha.
    pub(crate) alpha_from_texture: bool,
    /// Add the emissive colour last, so that the colour texture does not multiply it.
    pub(crate) emissive_as_illumination: bool,
    /// Multiply the emissive colour by the diffuse colour.
    pub(crate) emissive_times_diffuse: bool,
    /// Highlights raise the alpha of a transparent surface.
    pub(crate) specular_over_alpha: bool,
    /// Reflections raise the alpha of a transparent surface.
    pub(crate) reflection_over_alpha: bool,
    /// Multiply `shininess` by the specular texture's alpha.
    pub(crate) shininess_from_texture: bool,
    /// Use the specular colour as the reflection's [`Fresnel::facing`] colour.
    pub(crate) reflection_from_specular: bool,
    /// Flip the normal on back faces (Babylon's `twoSidedLighting`).
    pub(crate) two_sided_lighting: bool,
}

/// A view-dependent factor: `mix(edge, facing, pow(bias + abs(dot(view, normal)), power))`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fresnel {
    /// At grazing angles.
    pub(crate) edge: Vec3,
    /// Where the surface faces the viewer.
    pub(crate) facing: Vec3,
    pub(crate) bias: f32,
    pub(crate) power: f32,
}
