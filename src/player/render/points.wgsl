// Points as round dots. `points.rs` lays out the texture and the mesh of triangles.
#import bevy_pbr::{mesh_bindings::mesh, mesh_functions, mesh_view_bindings::view, pbr_functions, pbr_types}
#import oxplay::factors
#import oxplay::material::{uniforms, is_cut_away, opacity_of, normalize_or, output_linear, to_linear}
#import oxplay::{shading::shade_plain, tone_mapping::tone_mapped}

@group(#{MATERIAL_BIND_GROUP}) @binding(1) var points: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(3) var normals: texture_2d<f32>;

const POINTS_PER_ROW: u32 = 256u;

struct PointVertex {
    @builtin(position) position: vec4<f32>,
    @location(0) corner: vec2<f32>,
    @location(1) @interpolate(flat) color: vec4<f32>,
    @location(2) @interpolate(flat) world_position: vec4<f32>,
    @location(3) @interpolate(flat) world_normal: vec3<f32>,
    @location(4) @interpolate(flat) mesh_flags: u32,
}

fn number_at(pixel: vec2<u32>) -> f32 {
    return bitcast<f32>(pack4x8unorm(textureLoad(points, pixel, 0)));
}

@vertex
fn vertex(@builtin(instance_index) instance: u32, @location(0) corner: vec3<f32>) -> PointVertex {
    let first = vec2(u32(corner.z) % POINTS_PER_ROW * 4u, u32(corner.z) / POINTS_PER_ROW);
    let local = vec4(number_at(first), number_at(first + vec2(1u, 0u)), number_at(first + vec2(2u, 0u)), 1.0);
    let stored = textureLoad(points, first + vec2(3u, 0u), 0);

    var out: PointVertex;
    out.world_position = mesh_functions::get_world_from_local(instance) * local;
    out.position = view.clip_from_world * out.world_position;
    let pixels = max(uniforms.point_diameter * view.viewport.w, 2.0);
    out.position += vec4(corner.xy * pixels / view.viewport.zw * out.position.w, 0.0, 0.0);
    out.corner = corner.xy;
    out.color = factors::color() * vec4(to_linear(stored.rgb), stored.a);
#ifndef BLENDED
    out.color.a = 1.0;
#endif
    out.color.a *= opacity_of(instance);
#ifndef UNLIT
    let normal = textureLoad(normals, vec2(first.x / 4u, first.y), 0).xyz * 2.0 - 1.0;
    out.world_normal = mesh_functions::mesh_normal_local_to_world(normal, instance);
    out.mesh_flags = mesh[instance].flags;
#endif
    return out;
}

@fragment
fn fragment(in: PointVertex) -> @location(0) vec4<f32> {
    if dot(in.corner, in.corner) > 1.0 || is_cut_away(in.world_position) {
        discard;
    }
    var surface = pbr_types::pbr_input_new();
    surface.frag_coord = in.position;
    surface.world_position = in.world_position;
    surface.material.flags = pbr_types::STANDARD_MATERIAL_FLAGS_FOG_ENABLED_BIT;
    var color = in.color;
#ifndef UNLIT
    surface.flags = in.mesh_flags;
    surface.is_orthographic = view.clip_from_view[3].w == 1.0;
    surface.V = pbr_functions::calculate_view(in.world_position, surface.is_orthographic);
    // A point has no back to cull, so one that faces away is lit like the back of a double-sided surface.
    surface.N = faceForward(normalize_or(in.world_normal, surface.V), -surface.V, in.world_normal);
    surface.world_normal = surface.N;
    surface.material.base_color = vec4(color.rgb, 1.0);
    surface.material.metallic = factors::metallic();
    surface.material.perceptual_roughness = factors::roughness();
    color = vec4(tone_mapped(shade_plain(surface) + factors::emissive()), color.a);
#endif
    return output_linear(pbr_functions::main_pass_post_lighting_processing(surface, color));
}
