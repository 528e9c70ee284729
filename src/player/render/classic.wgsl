// Surfaces of the classic kind. Every colour here is sRGB.

#import bevy_pbr::{forward_io::VertexOutput, mesh_bindings::mesh}
#import oxplay::{
    finish as options,
    finish::{finish, has, map_uv, opacity_of, put_srgb, to_srgb},
    lamps,
    maps,
    maps::{level, texel},
    shading::{fog_at, shade, surface_at},
}

// The numbers of the Fresnel terms.
const DIFFUSE: u32 = 0u;
const OPACITY: u32 = 1u;
const REFLECTION: u32 = 2u;
const REFRACTION: u32 = 3u;
const EMISSIVE: u32 = 4u;
const BRIGHTNESS: vec3<f32> = vec3(0.3, 0.59, 0.11);

fn has_term(term: u32) -> bool {
    return finish.fresnel[term * 2u + 1u].w > 0.0;
}

// How far a term has gone from its edge's colour to its facing one.
fn facing_share(term: u32, cosine: f32) -> f32 {
    return saturate(pow(max(finish.fresnel[term * 2u].w + cosine, 1e-9), finish.fresnel[term * 2u + 1u].w));
}

fn fresnel(term: u32, cosine: f32) -> vec3<f32> {
    return select(vec3(1.0), mix(finish.fresnel[term * 2u].rgb, finish.fresnel[term * 2u + 1u].rgb, facing_share(term, cosine)), has_term(term));
}

@fragment
fn fragment(in: VertexOutput, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    let uvs = maps::uvs_of(in);
    var surface = surface_at(in);
    let side = select(-1.0, 1.0, is_front);
    var lit_side = select(1.0, side, has(options::LIT_BEHIND));
#ifndef VERTEX_NORMALS
    lit_side = side;
#endif
    let normal = maps::front_normal(in, surface.V, side);
    surface.world_normal = normal * lit_side;
    surface.N = surface.world_normal;
#ifdef NORMAL_MAP
    surface.N = maps::bend(in, normal, map_uv(#{NORMAL_MAP}u, uvs), texel(#{NORMAL_MAP}u, uvs).rgb, finish.normal_scale) * lit_side;
#endif
    let cosine = abs(dot(surface.N, surface.V));

    var base = vec4(1.0);
    var alpha = finish.color.a;
#ifdef COLOR_MAP
    let painted = texel(#{COLOR_MAP}u, uvs);
    base = vec4(to_srgb(painted.rgb) * level(#{COLOR_MAP}u), painted.a);
    alpha *= select(1.0, base.a, has(options::ALPHA_FROM_MAP));
#endif
#ifdef VERTEX_COLORS
    base *= vec4(in.color.rgb, 1.0);
    alpha *= in.color.a;
#endif
#ifdef OPACITY_MAP
    alpha *= maps::opacity(#{OPACITY_MAP}u, texel(#{OPACITY_MAP}u, uvs));
#endif
    alpha += select(0.0, dot(fresnel(OPACITY, cosine), BRIGHTNESS), has_term(OPACITY));

    var specular = finish.specular;
#ifdef SPECULAR_COLOR_MAP
    let shine = texel(#{SPECULAR_COLOR_MAP}u, uvs);
    specular = vec4(to_srgb(shine.rgb), specular.a * select(1.0, shine.a, has(options::SHININESS_FROM_MAP)));
#endif
    var lit = lamps::classic(surface, specular.a);
#ifdef HOSTED
    surface.material.base_color = vec4(1.0);
    surface.material.metallic = 0.0;
    surface.material.reflectance = vec3(0.0);
    surface.material.emissive = vec4(0.0);
    lit.diffuse += to_srgb(shade(surface)) * finish.direct;
#endif

    var emissive = finish.emissive;
#ifdef EMISSIVE_MAP
    emissive += to_srgb(texel(#{EMISSIVE_MAP}u, uvs).rgb) * level(#{EMISSIVE_MAP}u);
#endif
    emissive *= fresnel(EMISSIVE, cosine);
    let inner = emissive * select(vec3(1.0), finish.color.rgb, has(options::EMISSIVE_TIMES_DIFFUSE)) * f32(!has(options::GLOWS));
    var color = saturate(lit.diffuse * fresnel(DIFFUSE, cosine) * finish.color.rgb + inner + finish.ambient) * base.rgb;
#ifdef OCCLUSION_MAP
    color *= texel(#{OCCLUSION_MAP}u, uvs).rgb * level(#{OCCLUSION_MAP}u);
#endif
    let highlight = lit.specular * specular.rgb;
    color += highlight;
    alpha += dot(highlight, BRIGHTNESS) * f32(has(options::SPECULAR_OVER_ALPHA));

#ifdef REFLECTION_MAP
    var tint = fresnel(REFLECTION, cosine);
    if has(options::REFLECTION_FROM_SPECULAR) && has_term(REFLECTION) {
        tint = mix(specular.rgb, finish.fresnel[REFLECTION * 2u + 1u].rgb, facing_share(REFLECTION, cosine));
    }
    let mirrored = maps::surroundings(#{REFLECTION_MAP}u, reflect(-surface.V, surface.N), -surface.V, in.position.xy, finish.roughness);
    let reflection = to_srgb(mirrored) * level(#{REFLECTION_MAP}u) * tint;
    color += reflection;
    alpha += dot(reflection, BRIGHTNESS) * f32(has(options::REFLECTION_OVER_ALPHA));
#endif
#ifdef REFRACTION_MAP
    let bent = options::unit_or(refract(-surface.V, surface.N, finish.ior), -surface.V);
    color += to_srgb(maps::surroundings(#{REFRACTION_MAP}u, bent, -surface.V, in.position.xy, 0.0)) * level(#{REFRACTION_MAP}u) * fresnel(REFRACTION, cosine);
#endif
    color += emissive * f32(has(options::GLOWS));
#ifdef LIGHT_MAP
    let baked = to_srgb(texel(#{LIGHT_MAP}u, uvs).rgb) * level(#{LIGHT_MAP}u);
    color = select(color + baked, color * baked, has(options::LIGHT_MAP_MULTIPLIES));
#endif

#ifdef DISTANCE_FOG
    let fog = fog_at(in.world_position.xyz, in.position.xy);
    color = mix(to_srgb(fog.rgb), color, fog.a);
#endif
#ifndef BLENDED
    alpha = 1.0;
#endif
#ifdef MASKED
    if base.a < finish.cutoff {
        discard;
    }
#endif
    return put_srgb(saturate(vec4(color, saturate(alpha) * opacity_of(mesh[in.instance_index].tag))));
}
