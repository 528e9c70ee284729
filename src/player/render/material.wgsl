// The material's uniforms, as `uniforms.rs` lays them out, and what its shaders share.
#define_import_path oxplay::material

#import bevy_pbr::mesh_bindings::mesh

struct Light {
    position: vec3<f32>,
    range: f32,
    direction: vec3<f32>,
    kind: u32,
    color: vec3<f32>,
    cos_outer: f32,
    specular: vec3<f32>,
    exponent: f32,
    ground: vec3<f32>,
    shadow: f32,
}

struct TextureTransform {
    u_row: vec3<f32>,
    source: u32,
    v_row: vec3<f32>,
    level: f32,
}

struct MaterialUniforms {
    // Read these through `oxplay::factors`, which `shaders.rs` generates.
    factors: array<vec4<f32>, 32>,
    texture_transforms: array<TextureTransform, 16>,
    specular_glossiness: vec4<f32>,
    alpha_cutoff: f32,
    point_diameter: f32,
    reflection_blur: f32,
    options: u32,
    channels: vec3<u32>,
    light_count: u32,
    ambient: vec3<f32>,
    direct_intensity: f32,
    normal_signs: vec2<f32>,
    environment_intensity: f32,
    ignores_fog: u32,
    exposure: f32,
    contrast: f32,
    view_exposure: f32,
    section_plane: vec4<f32>,
    fresnel: array<vec4<f32>, 10>,
    lights: array<Light, 8>,
}

// The bits of `options`.
const LINEAR_FALLOFF: u32 = 1u;
const LIGHTMAP_MULTIPLIES: u32 = 2u;
const ALPHA_FROM_TEXTURE: u32 = 4u;
const EMISSIVE_AS_ILLUMINATION: u32 = 8u;
const EMISSIVE_TIMES_DIFFUSE: u32 = 16u;
const SPECULAR_OVER_ALPHA: u32 = 32u;
const REFLECTION_OVER_ALPHA: u32 = 64u;
const SHININESS_FROM_TEXTURE: u32 = 128u;
const REFLECTION_FROM_SPECULAR: u32 = 256u;
const TWO_SIDED_LIGHTING: u32 = 512u;

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> uniforms: MaterialUniforms;

// The inside of a solid, where a section has opened it.
const CUT_FACE_COLOR: vec3<f32> = vec3(0.75, 0.16, 0.06);

// A texture's number is its slot, plus this many times its binding. Slots that show the same image share a binding.
const MAX_SLOTS: u32 = 16u;

fn transform_of(number: u32) -> TextureTransform {
    return uniforms.texture_transforms[number % MAX_SLOTS];
}

// Where a texture is sampled, given both UV sets.
fn texture_uv(number: u32, uvs: vec4<f32>) -> vec2<f32> {
    let transform = transform_of(number);
    let uv = vec3(select(uvs.xy, uvs.zw, transform.source > 0u), 1.0);
    return vec2(dot(transform.u_row, uv), dot(transform.v_row, uv));
}

// An entity's `MeshTag` holds the bits of its opacity. What is in a batch is opaque, and not in Bevy's list.
fn opacity_of(instance_index: u32) -> f32 {
#ifdef INSTANCED
    return 1.0;
#else
    return bitcast<f32>(mesh[instance_index].tag);
#endif
}

fn has(option: u32) -> bool {
    return (uniforms.options & option) != 0u;
}

fn is_cut_away(world_position: vec4<f32>) -> bool {
    return dot(uniforms.section_plane, vec4(world_position.xyz, 1.0)) > 0.0;
}

fn max_channel(color: vec3<f32>) -> f32 {
    return max(color.r, max(color.g, color.b));
}

// Also for a vector whose squared length would overflow or vanish.
fn normalize_or(vector: vec3<f32>, otherwise: vec3<f32>) -> vec3<f32> {
    let greatest = max_channel(abs(vector));
    return select(otherwise, normalize(vector / greatest), greatest > 1e-30);
}

fn to_srgb(light: vec3<f32>) -> vec3<f32> {
    return select(1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055, light * 12.92, light <= vec3(0.0031308));
}

fn to_linear(color: vec3<f32>) -> vec3<f32> {
    return select(pow((color + 0.055) / 1.055, vec3(2.4)), color / 12.92, color <= vec3(0.04045));
}

// An sRGB colour after the file's exposure and contrast.
fn graded(color: vec3<f32>) -> vec3<f32> {
    let exposed = saturate(color * pow(uniforms.exposure, 1.0 / 2.2));
    let flattened = mix(vec3(0.5), exposed, uniforms.contrast);
    let steepened = mix(exposed, smoothstep(vec3(0.0), vec3(1.0), exposed), uniforms.contrast - 1.0);
    return saturate(select(steepened, flattened, uniforms.contrast < 1.0));
}

// A linear colour as the render target wants it. A target that blends in sRGB does not encode colours itself.
fn output_linear(light: vec4<f32>) -> vec4<f32> {
#ifdef SRGB_TARGET
    return vec4(to_srgb(light.rgb), light.a);
#else
    return light;
#endif
}

// The same for an sRGB colour.
fn output_srgb(color: vec4<f32>) -> vec4<f32> {
#ifdef SRGB_TARGET
    return color;
#else
    return vec4(to_linear(color.rgb), color.a);
#endif
}
