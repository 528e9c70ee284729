// Reads the material's maps. Each is asked for by a constant number, so only its own case is compiled.
#define_import_path oxplay::maps

#import bevy_pbr::{forward_io::VertexOutput, mesh_view_bindings::view}
#import oxplay::finish::{finish, map_uv, unit_or}

@group(#{MATERIAL_BIND_GROUP}) @binding(1) var map_a: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(2) var sampler_a: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(3) var map_b: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(4) var sampler_b: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(5) var map_c: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(6) var sampler_c: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(7) var map_d: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(8) var sampler_d: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(9) var map_e: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(10) var sampler_e: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(11) var map_f: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(12) var sampler_f: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(13) var map_g: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(14) var sampler_g: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(15) var map_h: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(16) var sampler_h: sampler;

fn look(map: u32, uv: vec2<f32>, across: vec2<f32>, down: vec2<f32>) -> vec4<f32> {
    switch map {
        case 0u: { return textureSampleGrad(map_a, sampler_a, uv, across, down); }
        case 1u: { return textureSampleGrad(map_b, sampler_b, uv, across, down); }
        case 2u: { return textureSampleGrad(map_c, sampler_c, uv, across, down); }
        case 3u: { return textureSampleGrad(map_d, sampler_d, uv, across, down); }
        case 4u: { return textureSampleGrad(map_e, sampler_e, uv, across, down); }
        case 5u: { return textureSampleGrad(map_f, sampler_f, uv, across, down); }
        case 6u: { return textureSampleGrad(map_g, sampler_g, uv, across, down); }
        default: { return textureSampleGrad(map_h, sampler_h, uv, across, down); }
    }
}

fn size_of(map: u32) -> vec2<f32> {
    switch map {
        case 0u: { return vec2<f32>(textureDimensions(map_a)); }
        case 1u: { return vec2<f32>(textureDimensions(map_b)); }
        case 2u: { return vec2<f32>(textureDimensions(map_c)); }
        case 3u: { return vec2<f32>(textureDimensions(map_d)); }
        case 4u: { return vec2<f32>(textureDimensions(map_e)); }
        case 5u: { return vec2<f32>(textureDimensions(map_f)); }
        case 6u: { return vec2<f32>(textureDimensions(map_g)); }
        default: { return vec2<f32>(textureDimensions(map_h)); }
    }
}

// Both sets of coordinates.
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

// Leaning towards the larger copy keeps lettering crisp.
fn texel(map: u32, uvs: vec4<f32>) -> vec4<f32> {
    let uv = map_uv(map, uvs);
    return look(map, uv, dpdx(uv) * 0.7, dpdy(uv) * 0.7);
}

fn level(map: u32) -> f32 {
    return finish.map_from_uv[map * 2u + 1u].w;
}

fn channel(value: vec4<f32>, number: u32) -> f32 {
    return select(value[min(number, 3u)], 1.0, number > 3u);
}

// `value` is what the opacity map holds.
fn opacity(map: u32, value: vec4<f32>) -> f32 {
    return select(dot(value.rgb, vec3(0.3, 0.59, 0.11)), value.a, finish.channels.z == 3u) * level(map);
}

// The normal that a normal map gives. Without tangents, they follow from how the map lies on the triangle.
fn bend(in: VertexOutput, normal: vec3<f32>, uv: vec2<f32>, value: vec3<f32>, scale: f32) -> vec3<f32> {
    let local = (value * 2.0 - 1.0) * vec3(scale, scale, 1.0);
#ifdef VERTEX_TANGENTS
    let right = unit_or(in.world_tangent.xyz, vec3(0.0));
    let up = cross(normal, right) * sign(in.world_tangent.w);
#else
    let along_x = dpdx(in.world_position.xyz);
    let along_y = dpdy(in.world_position.xyz);
    let turn = sign(dpdx(uv.x) * dpdy(uv.y) - dpdy(uv.x) * dpdx(uv.y)) * finish.normal_signs;
    let along_u = (along_x * dpdy(uv.y) - along_y * dpdx(uv.y)) * turn.x;
    let along_v = (along_y * dpdx(uv.x) - along_x * dpdy(uv.x)) * turn.y;
    let right = unit_or(along_u - normal * dot(normal, along_u), vec3(0.0));
    let up = -unit_or(along_v - normal * dot(normal, along_v), vec3(0.0));
#endif
    return unit_or(right * local.x + up * local.y + normal * local.z, normal);
}

// The normal of the front: the vertices', else the triangle's own.
fn front_normal(in: VertexOutput, to_viewer: vec3<f32>, side: f32) -> vec3<f32> {
    var normal = to_viewer;
#ifndef FACELESS
    normal = unit_or(cross(unit_or(dpdy(in.world_position.xyz), normal), unit_or(dpdx(in.world_position.xyz), normal)), normal);
    normal *= side * select(-1.0, 1.0, dot(normal, to_viewer) >= 0.0);
#endif
#ifdef VERTEX_NORMALS
    normal = unit_or(in.world_normal, normal);
#endif
    return normal;
}

// A place in the three by two faces that `probes.rs` draws.
fn on_probe(way: vec3<f32>, size: vec2<f32>) -> vec2<f32> {
    let reach = abs(way);
    let axis = select(select(2u, 1u, reach.y >= reach.z), 0u, reach.x >= max(reach.y, reach.z));
    var ahead = vec3(0.0);
    ahead[axis] = sign(way[axis]);
    let up = select(vec3(0.0, 1.0, 0.0), vec3(0.0, 0.0, ahead.y), axis == 1u);
    let place = vec2(dot(way, cross(ahead, up)), -dot(way, up)) / reach[axis] * 0.5 + 0.5;
    let margin = 1.0 / size.y;
    return (clamp(place, vec2(margin), vec2(1.0 - margin)) + vec2(f32(axis), f32(way[axis] < 0.0))) / vec2(3.0, 2.0);
}

// What a map of the surroundings holds in a direction, halved in size `blur` times. The cases are `Mapping`'s.
fn surroundings(map: u32, reflected: vec3<f32>, gaze: vec3<f32>, pixel: vec2<f32>, blur: f32) -> vec3<f32> {
    let mapping = u32(finish.map_from_uv[map * 2u].w);
    let way = select(reflected, gaze, mapping == 3u);
    var uv = vec2(atan2(way.z, way.x) / 6.2831853 + 0.5, acos(clamp(way.y, -1.0, 1.0)) / 3.1415927);
    switch mapping {
        case 0u: { uv = unit_or((view.view_from_world * vec4(way, 0.0)).xyz + vec3(0.0, 0.0, 1.0), vec3(1.0, 0.0, 0.0)).xy * vec2(0.5, -0.5) + 0.5; }
        case 1u: { uv = way.xy; }
        case 4u: { uv = (pixel - view.viewport.xy) / view.viewport.zw; }
        case 5u: { uv = on_probe(way, size_of(map)); }
        default: {}
    }
    // A direction has no seam, where its place in the picture has.
    let spread = max(max(length(dpdx(way)), length(dpdy(way))) * 0.16, (exp2(blur) - 1.0) / size_of(map).x);
    return look(map, map_uv(map, uv.xyxy), vec2(spread, 0.0), vec2(0.0, spread)).rgb;
}
