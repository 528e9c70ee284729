// What is seen through glass. `transparency/pass.rs` copies all that has been drawn so far, with mipmaps.
#define_import_path oxplay::refraction

#import bevy_pbr::mesh_view_bindings::{view, view_transmission_sampler, view_transmission_texture}
#import oxplay::factors
#import oxplay::{brdf::Brdf, material::{normalize_or, to_linear}}

fn backdrop_at(uv: vec2<f32>, level: f32) -> vec4<f32> {
    let color = textureSampleLevel(view_transmission_texture, view_transmission_sampler, uv, level);
#ifdef SRGB_TARGET
    return vec4(to_linear(color.rgb), color.a);
#else
    return color;
#endif
}

fn refracted(position: vec3<f32>, brdf: Brdf, thickness: f32, ior: f32) -> vec4<f32> {
    let direction = normalize_or(refract(-brdf.V, brdf.N, 1.0 / ior), -brdf.V);
    let exit = view.clip_from_world * vec4(position + direction * thickness, 1.0);
    let in_viewport = saturate(exit.xy / max(exit.w, 1e-20) * vec2(0.5, -0.5) + 0.5);
    let size = vec2<f32>(textureDimensions(view_transmission_texture));
    let uv = (view.viewport.xy + in_viewport * view.viewport.zw) / size;

    // Roughness scatters nothing where light is not bent. The roughest glass blurs a third of the view.
    let width_level = log2(view.viewport.z);
    let level = max(min(width_level * brdf.roughness * saturate(ior * 2.0 - 2.0), width_level - 3.0), 0.0);
    // Four samples on a turned square hide the texels of a small mipmap.
    let reach = (exp2(level) - 1.0) / size;
    let first = vec2(0.375, 0.125) * reach;
    let second = vec2(-0.125, 0.375) * reach;
    return 0.25 * (backdrop_at(uv + first, level) + backdrop_at(uv - first, level) + backdrop_at(uv + second, level) + backdrop_at(uv - second, level));
}

// The colour behind a surface, as it is displayed, with premultiplied alpha.
fn seen_through(position: vec3<f32>, brdf: Brdf, thickness: f32) -> vec4<f32> {
    let ior = max(factors::ior(), 1.0);
    var color = refracted(position, brdf, thickness, ior);
#ifdef HAS_DISPERSION
    // The dispersion is 20 over the Abbe number, which spans from red to blue.
    let half_spread = (ior - 1.0) * factors::dispersion() / 40.0;
    color.r = refracted(position, brdf, thickness, max(ior - half_spread, 1.0)).r;
    color.b = refracted(position, brdf, thickness, ior + half_spread).b;
#endif
    return color;
}
