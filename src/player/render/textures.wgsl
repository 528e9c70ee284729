// Samples the material's textures. Each is asked for by a constant number, so only its own case is compiled.
#define_import_path oxplay::textures

#import bevy_pbr::{forward_io::VertexOutput, mesh_view_bindings::view}
#import oxplay::material::{MAX_SLOTS, uniforms, texture_uv, transform_of, normalize_or}

@group(#{MATERIAL_BIND_GROUP}) @binding(1) var texture_a: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(2) var sampler_a: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(3) var texture_b: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(4) var sampler_b: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(5) var texture_c: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(6) var sampler_c: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(7) var texture_d: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(8) var sampler_d: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(9) var texture_e: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(10) var sampler_e: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(11) var texture_f: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(12) var sampler_f: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(13) var texture_g: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(14) var sampler_g: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(15) var texture_h: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(16) var sampler_h: sampler;

fn sample_with_gradients(number: u32, uv: vec2<f32>, across: vec2<f32>, down: vec2<f32>) -> vec4<f32> {
    switch number / MAX_SLOTS {
        case 0u: { return textureSampleGrad(texture_a, sampler_a, uv, across, down); }
        case 1u: { return textureSampleGrad(texture_b, sampler_b, uv, across, down); }
        case 2u: { return textureSampleGrad(texture_c, sampler_c, uv, across, down); }
        case 3u: { return textureSampleGrad(texture_d, sampler_d, uv, across, down); }
        case 4u: { return textureSampleGrad(texture_e, sampler_e, uv, across, down); }
        case 5u: { return textureSampleGrad(texture_f, sampler_f, uv, across, down); }
        case 6u: { return textureSampleGrad(texture_g, sampler_g, uv, across, down); }
        default: { return textureSampleGrad(texture_h, sampler_h, uv, across, down); }
    }
}

fn size_of(number: u32) -> vec2<f32> {
    switch number / MAX_SLOTS {
        case 0u: { return vec2<f32>(textureDimensions(texture_a)); }
        case 1u: { return vec2<f32>(textureDimensions(texture_b)); }
        case 2u: { return vec2<f32>(textureDimensions(texture_c)); }
        case 3u: { return vec2<f32>(textureDimensions(texture_d)); }
        case 4u: { return vec2<f32>(textureDimensions(texture_e)); }
        case 5u: { return vec2<f32>(textureDimensions(texture_f)); }
        case 6u: { return vec2<f32>(textureDimensions(texture_g)); }
        default: { return vec2<f32>(textureDimensions(texture_h)); }
    }
}

// Both UV sets.
fn uvs_of(in: VertexOutput) -> vec4<f32> {
    var uvs = vec4(0.0);
#ifdef VERTEX_UVS_A
    uvs = in.uv.xyxy;
#endif
#ifdef VERTEX_UVS_B
    uvs = vec4(uvs.xy, in.uv_b);
#endif
    return uvs;
}

#ifdef UNLIT
// A bias towards the finer mipmap keeps the text of labels and pictures crisp.
const FOOTPRINT: f32 = 0.7;
#else
const FOOTPRINT: f32 = 1.0;
#endif

fn texel(number: u32, uvs: vec4<f32>) -> vec4<f32> {
    let uv = texture_uv(number, uvs);
    return sample_with_gradients(number, uv, dpdx(uv) * FOOTPRINT, dpdy(uv) * FOOTPRINT);
}

fn level(number: u32) -> f32 {
    return transform_of(number).level;
}

fn channel(value: vec4<f32>, which: u32) -> f32 {
    return dot(value, vec4<f32>(vec4(which) == vec4(0u, 1u, 2u, 3u))) + f32(which > 3u);
}

// `value` is the opacity texture's texel.
fn opacity(number: u32, value: vec4<f32>) -> f32 {
    return select(dot(value.rgb, vec3(0.3, 0.59, 0.11)), value.a, uniforms.channels.z == 3u) * level(number);
}

// The tangent, bitangent and normal. Without tangents of its own, a mesh has them derived from the UVs.
fn tangent_frame(in: VertexOutput, normal: vec3<f32>, uv: vec2<f32>) -> mat3x3<f32> {
#ifdef VERTEX_TANGENTS
    let right = normalize_or(in.world_tangent.xyz, vec3(0.0));
    let up = cross(normal, right) * sign(in.world_tangent.w);
#else
    let along_x = dpdx(in.world_position.xyz);
    let along_y = dpdy(in.world_position.xyz);
    let turn = sign(dpdx(uv.x) * dpdy(uv.y) - dpdy(uv.x) * dpdx(uv.y)) * uniforms.normal_signs;
    let along_u = (along_x * dpdy(uv.y) - along_y * dpdx(uv.y)) * turn.x;
    let along_v = (along_y * dpdx(uv.x) - along_x * dpdy(uv.x)) * turn.y;
    let right = normalize_or(along_u - normal * dot(normal, along_u), vec3(0.0));
    let up = -normalize_or(along_v - normal * dot(normal, along_v), vec3(0.0));
#endif
    return mat3x3(right, up, normal);
}

// The normal that a normal texture gives.
fn apply_normal_texture(in: VertexOutput, normal: vec3<f32>, uv: vec2<f32>, value: vec3<f32>, scale: f32) -> vec3<f32> {
    let local = (value * 2.0 - 1.0) * vec3(scale, scale, 1.0);
    return normalize_or(tangent_frame(in, normal, uv) * local, normal);
}

// The front face's normal: the vertices', else the triangle's own.
fn front_normal(in: VertexOutput, to_viewer: vec3<f32>, side: f32) -> vec3<f32> {
    var normal = to_viewer;
#ifndef FACELESS
    normal = normalize_or(cross(normalize_or(dpdy(in.world_position.xyz), normal), normalize_or(dpdx(in.world_position.xyz), normal)), normal);
    normal *= side * select(-1.0, 1.0, dot(normal, to_viewer) >= 0.0);
#endif
#ifdef VERTEX_NORMALS
    normal = normalize_or(in.world_normal, normal);
#endif
    return normal;
}

// The UV in the three by two cube faces that `probes.rs` draws.
fn probe_uv(direction: vec3<f32>, size: vec2<f32>) -> vec2<f32> {
    let reach = abs(direction);
    let axis = select(select(2u, 1u, reach.y >= reach.z), 0u, reach.x >= max(reach.y, reach.z));
    // Direct3D's older compiler cannot write to a vector at an index that varies.
    let along_axis = vec3<f32>(vec3(axis) == vec3(0u, 1u, 2u));
    let ahead = dot(direction, along_axis);
    let forward = along_axis * sign(ahead);
    let up = select(vec3(0.0, 1.0, 0.0), vec3(0.0, 0.0, forward.y), axis == 1u);
    let position = vec2(dot(direction, cross(forward, up)), -dot(direction, up)) / abs(ahead) * 0.5 + 0.5;
    let margin = 1.0 / size.y;
    return (clamp(position, vec2(margin), vec2(1.0 - margin)) + vec2(f32(axis), f32(ahead < 0.0))) / vec2(3.0, 2.0);
}

// Samples a reflection or refraction texture in a direction, `blur` mipmaps down. The cases are `EnvMapping`'s.
fn sample_environment(number: u32, reflected: vec3<f32>, gaze: vec3<f32>, pixel: vec2<f32>, blur: f32) -> vec3<f32> {
    let mapping = transform_of(number).source;
    let direction = select(reflected, gaze, mapping == 3u);
    var uv = vec2(atan2(direction.z, direction.x) / 6.2831853 + 0.5, acos(clamp(direction.y, -1.0, 1.0)) / 3.1415927);
    switch mapping {
        case 0u: { uv = normalize_or((view.view_from_world * vec4(direction, 0.0)).xyz + vec3(0.0, 0.0, 1.0), vec3(1.0, 0.0, 0.0)).xy * vec2(0.5, -0.5) + 0.5; }
        case 1u: { uv = direction.xy; }
        case 4u: { uv = (pixel - view.viewport.xy) / view.viewport.zw; }
        case 5u: { uv = probe_uv(direction, size_of(number)); }
        default: {}
    }
    // The gradients come from the direction, since the UVs jump at the image's seam.
    let spread = max(max(length(dpdx(direction)), length(dpdy(direction))) * 0.16, (exp2(blur) - 1.0) / size_of(number).x);
    return sample_with_gradients(number, texture_uv(number, uv.xyxy), vec2(spread, 0.0), vec2(0.0, spread)).rgb;
}
