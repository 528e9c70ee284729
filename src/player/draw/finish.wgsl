// The material's factors, and what its shaders share.
#define_import_path oxplay::finish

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
}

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
