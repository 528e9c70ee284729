// The material's factors, and what its shaders share.
#define_import_path oxplay::finish

struct Lamp {
    position: vec3<f32>,
    range: f32,
    ahead: vec3<f32>,
    kind: u32,
    color: vec3<f32>,
    edge: f32,
    specular: vec3<f32>,
    exponent: f32,
    ground: vec3<f32>,
    shadow: f32,
}

struct Finish {
    map_from_uv: array<vec4<f32>, 16>,
    color: vec4<f32>,
    emissive: vec3<f32>,
    cutoff: f32,
    specular: vec4<f32>,
    attenuation: vec3<f32>,
    attenuation_distance: f32,
    metallic: f32,
    roughness: f32,
    normal_scale: f32,
    occlusion_strength: f32,
    ior: f32,
    clearcoat: f32,
    clearcoat_roughness: f32,
    clearcoat_normal_scale: f32,
    transmission: f32,
    thickness: f32,
    dot_diameter: f32,
    options: u32,
    channels: vec3<u32>,
    lamp_count: u32,
    ambient: vec3<f32>,
    direct: f32,
    normal_signs: vec2<f32>,
    surroundings: f32,
    clear_of_fog: u32,
    fresnel: array<vec4<f32>, 10>,
    lamps: array<Lamp, 8>,
}

// The bits of `options`, in the order in which `factors.rs` sets them.
const LINEAR_FALLOFF: u32 = 1u;
const LIGHT_MAP_MULTIPLIES: u32 = 2u;
const ALPHA_FROM_MAP: u32 = 4u;
const GLOWS: u32 = 8u;
const EMISSIVE_TIMES_DIFFUSE: u32 = 16u;
const SPECULAR_OVER_ALPHA: u32 = 32u;
const REFLECTION_OVER_ALPHA: u32 = 64u;
const SHININESS_FROM_MAP: u32 = 128u;
const REFLECTION_FROM_SPECULAR: u32 = 256u;
const LIT_BEHIND: u32 = 512u;

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> finish: Finish;

// Where a map is read, given both sets of coordinates.
fn map_uv(map: u32, uvs: vec4<f32>) -> vec2<f32> {
    let u = finish.map_from_uv[map * 2u];
    let uv = vec3(select(uvs.xy, uvs.zw, u.w > 0.5), 1.0);
    return vec2(dot(u.xyz, uv), dot(finish.map_from_uv[map * 2u + 1u].xyz, uv));
}

// An entity's tag holds the bits of its opacity.
fn opacity_of(tag: u32) -> f32 {
    return bitcast<f32>(tag);
}

fn has(option: u32) -> bool {
    return (finish.options & option) != 0u;
}

fn unit_or(vector: vec3<f32>, otherwise: vec3<f32>) -> vec3<f32> {
    let greatest = max(abs(vector.x), max(abs(vector.y), abs(vector.z)));
    return select(otherwise, normalize(vector / greatest), greatest > 1e-30);
}

fn to_srgb(light: vec3<f32>) -> vec3<f32> {
    return select(1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055, light * 12.92, light <= vec3(0.0031308));
}

fn to_linear(color: vec3<f32>) -> vec3<f32> {
    return select(pow((color + 0.055) / 1.055, vec3(2.4)), color / 12.92, color <= vec3(0.04045));
}

// Linear light as the target holds it. One that is to mix colours as sRGB does not encode them itself.
fn put_light(light: vec4<f32>) -> vec4<f32> {
#ifdef SRGB_TARGET
    return vec4(to_srgb(light.rgb), light.a);
#else
    return light;
#endif
}

fn put_srgb(color: vec4<f32>) -> vec4<f32> {
#ifdef SRGB_TARGET
    return color;
#else
    return vec4(to_linear(color.rgb), color.a);
#endif
}
