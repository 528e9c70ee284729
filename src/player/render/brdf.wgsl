// How a surface scatters light: glTF's metallic-roughness base, under its sheen and its clearcoat.
#define_import_path oxplay::brdf

#import bevy_pbr::{lighting, pbr_types::PbrInput}
#import bevy_render::maths::PI
#import oxplay::material::{max_channel, normalize_or}

// A smoother surface would make a punctual light's highlight vanish between pixels.
const MIN_ROUGHNESS: f32 = 0.0525;

// The fields from `iridescence` on count only where their layer's `HAS_…` is defined.
struct Brdf {
    N: vec3<f32>,
    V: vec3<f32>,
    NdotV: f32,
    // What the matte base reflects, without the shares of metal and transmission.
    diffuse: vec3<f32>,
    metallic: f32,
    // Perceptual, as are the layers'.
    roughness: f32,
    // The reflectances at normal and at grazing incidence.
    f0_dielectric: vec3<f32>,
    f90_dielectric: f32,
    f0_metal: vec3<f32>,
    // See `dfg_at`.
    dfg: vec2<f32>,
    iridescence: f32,
    anisotropy: f32,
    // The direction in which highlights are stretched.
    anisotropy_direction: vec3<f32>,
    // What the matte base lets through from behind.
    diffuse_transmission: vec3<f32>,
    sheen_color: vec3<f32>,
    sheen_roughness: f32,
    clearcoat: f32,
    clearcoat_roughness: f32,
    clearcoat_normal: vec3<f32>,
}

// The split-sum approximation's factors on f0 and on f90: a least-squares fit to the integral of GGX.
// Bevy's own fit is too bright on smooth dielectrics, and its table needs a further binding.
fn dfg_at(roughness: f32, NdotV: f32) -> vec2<f32> {
    let on_f0 = mat4x4(
        vec4(0.9906, 1.0276, -3.8025, 2.1036),
        vec4(0.0950, -5.7576, 11.4002, -5.0840),
        vec4(-1.2681, 5.0841, 1.4090, -6.0973),
        vec4(0.1571, 9.8340, -27.2901, 18.2242),
    );
    let on_f90 = mat4x4(
        vec4(0.0007, -0.0210, 0.0442, -0.0239),
        vec4(-0.0255, 1.1750, -2.3109, 1.1732),
        vec4(1.2214, -6.5722, 7.2089, -1.7664),
        vec4(-0.2346, -4.9845, 14.0415, -8.9558),
    );
    let alpha = roughness * roughness;
    let roughness_terms = vec4(1.0, alpha, alpha * roughness, alpha * alpha);
    let angle_terms = vec4(1.0, pow(vec3(max(1.0 - NdotV, 1e-4)), vec3(2.0, 5.0, 8.0)));
    let dfg = max(vec2(dot(roughness_terms, on_f0 * angle_terms), dot(roughness_terms, on_f90 * angle_terms)), vec2(1e-4));
    return dfg / max(dfg.x + dfg.y, 1.0);
}

// A surface with no layers.
fn base_of(surface: PbrInput) -> Brdf {
    let material = surface.material;
    var brdf: Brdf;
    brdf.N = surface.N;
    brdf.V = surface.V;
    brdf.NdotV = clamp(dot(surface.N, surface.V), 1e-4, 1.0);
    brdf.diffuse = material.base_color.rgb * (1.0 - material.metallic);
    brdf.metallic = material.metallic;
    brdf.roughness = saturate(material.perceptual_roughness);
    brdf.f0_dielectric = 0.16 * material.reflectance * material.reflectance;
    brdf.f90_dielectric = saturate(max_channel(brdf.f0_dielectric) * 50.0);
    brdf.f0_metal = material.base_color.rgb;
    brdf.dfg = dfg_at(brdf.roughness, brdf.NdotV);
    return brdf;
}

fn f0_of(brdf: Brdf) -> vec3<f32> {
    return mix(brdf.f0_dielectric, brdf.f0_metal, brdf.metallic);
}

fn alpha_of(roughness: f32) -> f32 {
    let clamped = clamp(roughness, MIN_ROUGHNESS, 1.0);
    return clamped * clamped;
}

// The shares of an even environment that a GGX lobe reflects after one bounce, and after more (Fdez-Agüera, 2019).
struct SpecularAlbedo {
    single: vec3<f32>,
    multiple: vec3<f32>,
}

fn specular_albedo(f0: vec3<f32>, f90: f32, dfg: vec2<f32>) -> SpecularAlbedo {
    let single = f0 * dfg.x + f90 * dfg.y;
    let missing = saturate(1.0 - dfg.x - dfg.y);
    let mean_fresnel = f0 + (f90 - f0) / 21.0;
    return SpecularAlbedo(single, single * mean_fresnel * missing / (1.0 - mean_fresnel * missing));
}

// The share of light that a dielectric's surface lets through to its base.
fn through_specular(brdf: Brdf) -> vec3<f32> {
    let albedo = specular_albedo(brdf.f0_dielectric, brdf.f90_dielectric, brdf.dfg);
    let reflected = albedo.single + albedo.multiple;
    // A tinted reflection does not tint the base, but a thin film passes on just what it does not reflect.
    var share = 1.0 - mix(vec3(max_channel(reflected)), reflected, brdf.iridescence);
#ifdef SPECULAR_GLOSSINESS
    // Its base colour has already lost what is reflected at normal incidence.
    share /= max(1.0 - max_channel(brdf.f0_dielectric), 1e-3);
#endif
    return saturate(share);
}

// The share of an even environment that a white sheen reflects. A least-squares fit to the integral of `sheen`.
fn sheen_albedo(brdf: Brdf) -> f32 {
    let r = clamp(brdf.sheen_roughness, 0.07, 1.0);
    let constant_term = 0.362 - 1.452 * r + 0.46 * r * r;
    let linear_term = -2.963 + 0.014 / r + 1.737 * r;
    let square_term = 0.337 - 0.297 / (r * r);
    return saturate(exp(constant_term + (linear_term + square_term * brdf.NdotV) * brdf.NdotV));
}

fn clearcoat_albedo(brdf: Brdf) -> f32 {
    let dfg = dfg_at(saturate(brdf.clearcoat_roughness), clamp(dot(brdf.clearcoat_normal, brdf.V), 1e-4, 1.0));
    return saturate(brdf.clearcoat * (0.04 * dfg.x + dfg.y));
}

fn through_clearcoat(brdf: Brdf) -> f32 {
#ifdef HAS_CLEARCOAT
    return 1.0 - clearcoat_albedo(brdf);
#else
    return 1.0;
#endif
}

// The share of the base's light that the sheen and the clearcoat let through.
fn through_layers(brdf: Brdf) -> f32 {
    var share = through_clearcoat(brdf);
#ifdef HAS_SHEEN_COLOR
    share *= saturate(1.0 - max_channel(brdf.sheen_color) * sheen_albedo(brdf));
#endif
    return share;
}

// The Charlie distribution with Ashikhmin's visibility.
fn sheen(brdf: Brdf, NdotH: f32, NdotL: f32) -> f32 {
    let exponent = 1.0 / alpha_of(max(brdf.sheen_roughness, 0.07));
    let distribution = (2.0 + exponent) * pow(max(1.0 - NdotH * NdotH, 1e-6), exponent * 0.5) / (2.0 * PI);
    return distribution * saturate(0.25 / (NdotL + brdf.NdotV - NdotL * brdf.NdotV));
}

// GGX's distribution times its visibility.
fn specular_lobe(brdf: Brdf, L: vec3<f32>, H: vec3<f32>, NdotL: f32) -> f32 {
    let alpha = alpha_of(brdf.roughness);
    let NdotH = saturate(dot(brdf.N, H));
#ifdef HAS_ANISOTROPY
    let along = brdf.anisotropy_direction;
    let across = cross(brdf.N, along);
    let alpha_along = mix(alpha, 1.0, brdf.anisotropy * brdf.anisotropy);
    let distribution = lighting::D_GGX_anisotropic(alpha_along, alpha, max(NdotH, 1e-4), dot(along, H), dot(across, H));
    let masking = NdotL * length(vec3(alpha_along * dot(along, brdf.V), alpha * dot(across, brdf.V), brdf.NdotV));
    let shadowing = brdf.NdotV * length(vec3(alpha_along * dot(along, L), alpha * dot(across, L), NdotL));
    return distribution * 0.5 / max(masking + shadowing, 1e-7);
#else
    return lighting::D_GGX(alpha, NdotH) * lighting::V_SmithGGXCorrelated(alpha, brdf.NdotV, NdotL);
#endif
}

// The radiance that a unit of light from `L` is reflected as, without the matte base's. `NdotL` is not negative.
fn glossy_response(brdf: Brdf, L: vec3<f32>, NdotL: f32) -> vec3<f32> {
    let H = normalize_or(L + brdf.V, brdf.N);
    let VdotH = clamp(dot(brdf.V, H), 0.0, 0.99999);
    let f0 = f0_of(brdf);
    let fresnel = lighting::F_Schlick_vec(f0, mix(brdf.f90_dielectric, 1.0, brdf.metallic), VdotH);
    // A rough surface gives back in further bounces what the first one loses.
    let further_bounces = 1.0 + f0 * (1.0 / (brdf.dfg.x + brdf.dfg.y) - 1.0);
    var response = fresnel * further_bounces * specular_lobe(brdf, L, H, NdotL) * NdotL * through_layers(brdf);

#ifdef HAS_SHEEN_COLOR
    response += brdf.sheen_color * sheen(brdf, dot(brdf.N, H), NdotL) * NdotL * through_clearcoat(brdf);
#endif
#ifdef HAS_CLEARCOAT
    let alpha = alpha_of(brdf.clearcoat_roughness);
    let to_light = saturate(dot(brdf.clearcoat_normal, L));
    let to_viewer = clamp(dot(brdf.clearcoat_normal, brdf.V), 1e-4, 1.0);
    let lobe = lighting::D_GGX(alpha, saturate(dot(brdf.clearcoat_normal, H))) * lighting::V_SmithGGXCorrelated(alpha, to_viewer, to_light);
    response += brdf.clearcoat * lighting::F_Schlick(0.04, 1.0, VdotH) * lobe * to_light;
#endif
    return response;
}

// The radiance that a unit of light from `L` gives the viewer.
fn response_to(brdf: Brdf, L: vec3<f32>) -> vec3<f32> {
    let cosine = dot(brdf.N, L);
    var matte = brdf.diffuse * saturate(cosine);
#ifdef HAS_DIFFUSE_TRANSMISSION
    matte += brdf.diffuse_transmission * saturate(-cosine);
#endif
    return matte * through_layers(brdf) / PI + glossy_response(brdf, L, saturate(cosine));
}
