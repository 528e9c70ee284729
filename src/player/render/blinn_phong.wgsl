// Blinn-Phong surfaces. Every colour here is sRGB.

#import bevy_pbr::forward_io::VertexOutput
#import oxplay::factors
#import oxplay::{
    material as options,
    material::{uniforms, graded, has, is_cut_away, texture_uv, opacity_of, output_srgb, to_linear, to_srgb},
    per_mesh_lights,
    textures,
    textures::{level, texel},
    shading::{fog_at, shade_plain, surface_at},
    tone_mapping::tone_mapped,
}
#ifdef LISTED
#import oxplay::fragment_lists
#endif

// The numbers of the Fresnel terms.
const DIFFUSE: u32 = 0u;
const OPACITY: u32 = 1u;
const REFLECTION: u32 = 2u;
const REFRACTION: u32 = 3u;
const EMISSIVE: u32 = 4u;
const BRIGHTNESS: vec3<f32> = vec3(0.3, 0.59, 0.11);

fn has_term(term: u32) -> bool {
    return uniforms.fresnel[term * 2u + 1u].w > 0.0;
}

// How far a term has gone from its edge's colour to its facing one.
fn facing_share(term: u32, cosine: f32) -> f32 {
    return saturate(pow(max(uniforms.fresnel[term * 2u].w + cosine, 1e-9), uniforms.fresnel[term * 2u + 1u].w));
}

fn fresnel(term: u32, cosine: f32) -> vec3<f32> {
    return select(vec3(1.0), mix(uniforms.fresnel[term * 2u].rgb, uniforms.fresnel[term * 2u + 1u].rgb, facing_share(term, cosine)), has_term(term));
}

@fragment
fn fragment(
    in: VertexOutput,
    @builtin(front_facing) is_front: bool,
#ifdef LISTED
    @builtin(sample_index) sample_index: u32,
#endif
) -> @location(0) vec4<f32> {
    let uvs = textures::uvs_of(in);
    var surface = surface_at(in);
    let side = select(-1.0, 1.0, is_front);
    var lit_side = select(1.0, side, has(options::TWO_SIDED_LIGHTING));
#ifndef VERTEX_NORMALS
    lit_side = side;
#endif
    let normal = textures::front_normal(in, surface.V, side);
    surface.world_normal = normal * lit_side;
    surface.N = surface.world_normal;
#ifdef NORMAL_TEXTURE
    surface.N = textures::apply_normal_texture(in, normal, texture_uv(#{NORMAL_TEXTURE}u, uvs), texel(#{NORMAL_TEXTURE}u, uvs).rgb, factors::normal_scale()) * lit_side;
#endif
    let cosine = abs(dot(surface.N, surface.V));

    var base = vec4(1.0);
    var alpha = factors::color().a;
#ifdef COLOR_TEXTURE
    let base_texel = texel(#{COLOR_TEXTURE}u, uvs);
    base = vec4(to_srgb(base_texel.rgb) * level(#{COLOR_TEXTURE}u), base_texel.a);
    alpha *= select(1.0, base.a, has(options::ALPHA_FROM_TEXTURE));
#endif
#ifdef VERTEX_COLORS
    base *= vec4(in.color.rgb, 1.0);
    alpha *= in.color.a;
#endif
#ifdef OPACITY_TEXTURE
    alpha *= textures::opacity(#{OPACITY_TEXTURE}u, texel(#{OPACITY_TEXTURE}u, uvs));
#endif
    alpha += select(0.0, dot(fresnel(OPACITY, cosine), BRIGHTNESS), has_term(OPACITY));

    var specular = uniforms.specular_glossiness;
#ifdef SPECULAR_COLOR_TEXTURE
    let specular_texel = texel(#{SPECULAR_COLOR_TEXTURE}u, uvs);
    specular = vec4(to_srgb(specular_texel.rgb), specular.a * select(1.0, specular_texel.a, has(options::SHININESS_FROM_TEXTURE)));
#endif
    var lit = per_mesh_lights::blinn_phong(surface, specular.a);
#ifdef BEVY_LIGHTS
    surface.material.base_color = vec4(1.0);
    surface.material.metallic = 0.0;
    surface.material.reflectance = vec3(0.0);
    lit.diffuse += to_srgb(shade_plain(surface)) * uniforms.direct_intensity;
#endif

    var emissive = factors::emissive();
#ifdef EMISSIVE_TEXTURE
    emissive += to_srgb(texel(#{EMISSIVE_TEXTURE}u, uvs).rgb) * level(#{EMISSIVE_TEXTURE}u);
#endif
    emissive *= fresnel(EMISSIVE, cosine);
    let inner = emissive * select(vec3(1.0), factors::color().rgb, has(options::EMISSIVE_TIMES_DIFFUSE)) * f32(!has(options::EMISSIVE_AS_ILLUMINATION));
    var color = saturate(lit.diffuse * fresnel(DIFFUSE, cosine) * factors::color().rgb + inner + uniforms.ambient) * base.rgb;
#ifdef OCCLUSION_TEXTURE
    color *= texel(#{OCCLUSION_TEXTURE}u, uvs).rgb * level(#{OCCLUSION_TEXTURE}u);
#endif
    let highlight = lit.specular * specular.rgb;
    color += highlight;
    alpha += dot(highlight, BRIGHTNESS) * f32(has(options::SPECULAR_OVER_ALPHA));

#ifdef REFLECTION_TEXTURE
    var tint = fresnel(REFLECTION, cosine);
    if has(options::REFLECTION_FROM_SPECULAR) && has_term(REFLECTION) {
        tint = mix(specular.rgb, uniforms.fresnel[REFLECTION * 2u + 1u].rgb, facing_share(REFLECTION, cosine));
    }
    let mirrored = textures::sample_environment(#{REFLECTION_TEXTURE}u, reflect(-surface.V, surface.N), -surface.V, in.position.xy, uniforms.reflection_blur);
    let reflection = to_srgb(mirrored) * level(#{REFLECTION_TEXTURE}u) * tint;
    color += reflection;
    alpha += dot(reflection, BRIGHTNESS) * f32(has(options::REFLECTION_OVER_ALPHA));
#endif
#ifdef REFRACTION_TEXTURE
    let bent = options::normalize_or(refract(-surface.V, surface.N, factors::ior()), -surface.V);
    color += to_srgb(textures::sample_environment(#{REFRACTION_TEXTURE}u, bent, -surface.V, in.position.xy, 0.0)) * level(#{REFRACTION_TEXTURE}u) * fresnel(REFRACTION, cosine);
#endif
    color += emissive * f32(has(options::EMISSIVE_AS_ILLUMINATION));
#ifdef LIGHTMAP_TEXTURE
    let baked = to_srgb(texel(#{LIGHTMAP_TEXTURE}u, uvs).rgb) * level(#{LIGHTMAP_TEXTURE}u);
    color = select(color + baked, color * baked, has(options::LIGHTMAP_MULTIPLIES));
#endif

#ifdef TONE_MAPPING_NONE
    let is_tone_mapped = uniforms.view_exposure != 1.0;
#else
    let is_tone_mapped = true;
#endif
    if is_tone_mapped {
        color = to_srgb(tone_mapped(to_linear(max(color, vec3(0.0)))));
    }
#ifdef SHOWS_CUT_FACE
    color = select(to_srgb(options::CUT_FACE_COLOR), color, is_front);
#endif

#ifdef DISTANCE_FOG
    let fog = fog_at(in.world_position.xyz, in.position.xy);
    color = mix(to_srgb(fog.rgb), color, fog.a);
#endif
#ifndef BLENDED
    alpha = 1.0;
#endif
#ifdef MASKED
    if base.a < uniforms.alpha_cutoff {
        discard;
    }
#endif
#ifdef SECTIONED
    if is_cut_away(in.world_position) {
        discard;
    }
#endif

    let output = output_srgb(vec4(graded(color), saturate(alpha) * opacity_of(in.instance_index)));
#ifdef LISTED
    return fragment_lists::defer(output, in.position, sample_index);
#else
    return output;
#endif
}
