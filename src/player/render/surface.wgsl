// Ordinary surfaces. Each `…_TEXTURE` is defined as the number of the texture in that slot.

#import bevy_pbr::{forward_io::VertexOutput, pbr_functions, pbr_types::PbrInput}
#import oxplay::factors
#import oxplay::{
    brdf as scattering,
    material::{LIGHTMAP_MULTIPLIES, uniforms, graded, has, is_cut_away, max_channel, texture_uv, opacity_of, output_linear, to_linear, to_srgb},
    layers,
    per_mesh_lights,
    textures,
    textures::texel,
    shading::{fog_at, shade, surface_at},
    tone_mapping::tone_mapped,
}
#ifdef HAS_TRANSMISSION
#import oxplay::refraction
#endif
#ifdef LISTED
#import oxplay::fragment_lists
#endif

fn base_color_at(in: VertexOutput, uvs: vec4<f32>) -> vec4<f32> {
    var color = factors::color();
#ifdef VERTEX_COLORS
    color *= in.color;
#endif
#ifdef COLOR_HAS_NO_MIPMAPS
    // Four samples across the pixel stand in for the mipmaps that a video does not have.
    let across = (dpdx(uvs.xy) * 0.375 + dpdy(uvs.xy) * 0.125) * step(1.2, length(fwidth(uvs.xy) * textures::size_of(0u)) * 0.7);
    let down = (dpdy(uvs.xy) * 0.375 - dpdx(uvs.xy) * 0.125) * sign(length(across));
    color *= 0.25 * (texel(0u, uvs + across.xyxy) + texel(0u, uvs - across.xyxy) + texel(0u, uvs + down.xyxy) + texel(0u, uvs - down.xyxy));
#else ifdef COLOR_TEXTURE
    color *= texel(#{COLOR_TEXTURE}u, uvs) * vec4(vec3(textures::level(#{COLOR_TEXTURE}u)), 1.0);
#endif
#ifdef OPACITY_TEXTURE
    color.a *= textures::opacity(#{OPACITY_TEXTURE}u, texel(#{OPACITY_TEXTURE}u, uvs));
#endif
    return color;
}

// The front face's normal after the normal or bump texture.
fn shading_normal(in: VertexOutput, uvs: vec4<f32>, normal: vec3<f32>) -> vec3<f32> {
#ifdef BUMP_TEXTURE
    // The slope between neighbouring texels, as the texel of a normal texture.
    let stride = 1.0 / textures::size_of(#{BUMP_TEXTURE}u).xyxy;
    let beside = vec2(texel(#{BUMP_TEXTURE}u, uvs + stride * vec4(1.0, 0.0, 1.0, 0.0)).g, texel(#{BUMP_TEXTURE}u, uvs - stride * vec4(0.0, 1.0, 0.0, 1.0)).g);
    return textures::apply_normal_texture(in, normal, texture_uv(#{BUMP_TEXTURE}u, uvs), vec3(0.5 + texel(#{BUMP_TEXTURE}u, uvs).g - beside, 1.0), 2.0);
#else ifdef NORMAL_TEXTURE
    let normal_texel = texel(#{NORMAL_TEXTURE}u, uvs).rgb;
    return textures::apply_normal_texture(in, normal, texture_uv(#{NORMAL_TEXTURE}u, uvs), normal_texel, factors::normal_scale());
#else
    return normal;
#endif
}

// The strength of a dielectric's reflection, which is also its reflectance at grazing angles.
fn specular_strength(uvs: vec4<f32>) -> f32 {
    var strength = factors::specular();
#ifdef SPECULAR_TEXTURE
    strength *= texel(#{SPECULAR_TEXTURE}u, uvs).a;
#endif
    return strength;
}

// Fills in the base colour, metalness, roughness, reflectance, occlusion and emission.
fn with_material(placed: PbrInput, uvs: vec4<f32>, color: vec3<f32>) -> PbrInput {
    var surface = placed;
#ifdef SPECULAR_GLOSSINESS
    var specular = uniforms.specular_glossiness;
#ifdef SPECULAR_GLOSSINESS_TEXTURE
    specular *= texel(#{SPECULAR_GLOSSINESS_TEXTURE}u, uvs);
#endif
    let f0 = specular.rgb;
    surface.material.base_color = vec4(color * (1.0 - max_channel(f0)), 1.0);
    surface.material.metallic = 0.0;
    surface.material.perceptual_roughness = 1.0 - specular.a;
#else
    var tint = factors::specular_color();
#ifdef SPECULAR_COLOR_TEXTURE
    tint *= texel(#{SPECULAR_COLOR_TEXTURE}u, uvs).rgb;
#endif
    let fresnel = (factors::ior() - 1.0) / (factors::ior() + 1.0);
    let f0 = min(fresnel * fresnel * tint, vec3(1.0)) * specular_strength(uvs);
    var metal = vec2(factors::metallic(), factors::roughness());
#ifdef METALLIC_ROUGHNESS_TEXTURE
    let packed = texel(#{METALLIC_ROUGHNESS_TEXTURE}u, uvs);
    metal *= vec2(textures::channel(packed, uniforms.channels.x), textures::channel(packed, uniforms.channels.y));
#endif
    surface.material.base_color = vec4(color, 1.0);
    surface.material.metallic = metal.x;
    surface.material.perceptual_roughness = metal.y;
#endif
    surface.material.reflectance = sqrt(f0 / 0.16);

#ifdef OCCLUSION_TEXTURE
    surface.specular_occlusion = mix(1.0, texel(#{OCCLUSION_TEXTURE}u, uvs).r, factors::occlusion_strength());
    surface.diffuse_occlusion = vec3(surface.specular_occlusion);
#endif

    var emissive = factors::emissive();
#ifdef EMISSIVE_TEXTURE
    emissive *= texel(#{EMISSIVE_TEXTURE}u, uvs).rgb * textures::level(#{EMISSIVE_TEXTURE}u);
#endif
    surface.material.emissive = vec4(emissive, 0.0);
    return surface;
}

// A surface as it is displayed.
struct Shown {
    color: vec3<f32>,
    // Below 1 where glass shows a transparent background.
    coverage: f32,
    // The share of its light that ambient occlusion may take away.
    indirect_share: f32,
}

// `normal` is the front face's, and `side` is -1 on a back face.
fn lit_color(in: VertexOutput, authored: PbrInput, normal: vec3<f32>, side: f32) -> Shown {
    let uvs = textures::uvs_of(in);
    var surface = authored;
    var brdf = scattering::base_of(surface);
#ifndef SPECULAR_GLOSSINESS
    brdf.f90_dielectric = specular_strength(uvs);
#endif
    brdf = layers::with_layers(brdf, in, normal, side);

    var light = surface.material.emissive.rgb * scattering::through_clearcoat(brdf);
#ifdef REFLECTION_TEXTURE
    var reflection = textures::sample_environment(#{REFLECTION_TEXTURE}u, reflect(-surface.V, surface.N), -surface.V, in.position.xy, 0.0) * textures::level(#{REFLECTION_TEXTURE}u);
#ifdef PER_MESH_LIGHTS
    reflection *= scattering::f0_of(brdf);
#endif
    light += reflection;
#endif
#ifdef PER_MESH_LIGHTS
    light += uniforms.ambient * surface.material.base_color.rgb + per_mesh_lights::metallic_roughness(surface, brdf);
    surface.diffuse_occlusion *= uniforms.environment_intensity;
    surface.specular_occlusion *= uniforms.environment_intensity;
#endif

    var lit = shade(surface, brdf);
#ifdef FACELESS
#ifndef VERTEX_NORMALS
    // A line or point with no normal cannot be lit, and shows its colour.
    lit.direct = surface.material.base_color.rgb;
    lit.indirect = vec3(0.0);
#endif
#endif
    light += lit.direct + lit.indirect;
#ifdef LIGHTMAP_TEXTURE
    let baked = texel(#{LIGHTMAP_TEXTURE}u, uvs).rgb * textures::level(#{LIGHTMAP_TEXTURE}u);
    light = select(light + baked, light * baked, has(LIGHTMAP_MULTIPLIES));
#endif
    var shown = Shown(tone_mapped(light), 1.0, saturate(max_channel(lit.indirect) / max(max_channel(light), 1e-6)));
#ifdef OCCLUSION_TEXTURE
    // The texture already holds much of what ambient occlusion would find.
    shown.indirect_share *= 0.5;
#endif

#ifdef HAS_TRANSMISSION
    let volume = layers::volume_at(in, uvs);
    let behind = refraction::seen_through(in.world_position.xyz, brdf, volume.thickness);
    let clear_share = layers::transmission_at(uvs) * (1.0 - brdf.metallic) * scattering::through_layers(brdf);
    let passed = surface.material.base_color.rgb * volume.tint * scattering::through_specular(brdf) * clear_share;
    // What lies behind has been tone mapped already. It gets back what mapping it again takes from it.
    let radiance_behind = behind.rgb / uniforms.view_exposure;
    shown.color = max(tone_mapped(light + passed * radiance_behind) + passed * (behind.rgb - tone_mapped(radiance_behind)), vec3(0.0));
    let uncovered = min(passed.r, min(passed.g, passed.b)) * (1.0 - behind.a);
    // One alpha cannot tint what a picture is later laid over, so the tint is painted on instead.
    shown.color += passed * (1.0 - behind.a) - uncovered;
    shown.coverage = saturate(max(1.0 - uncovered, max_channel(shown.color)));
#endif
    return shown;
}

#ifdef INSPECTED
// One input of the material, as an sRGB colour. `look.rs` defines which.
fn inspected_color(surface: PbrInput, uvs: vec4<f32>, color: vec4<f32>) -> vec3<f32> {
#ifdef VIEW_WIREFRAME
    return vec3(0.9, 0.92, 0.95);
#else ifdef VIEW_NORMALS
    return surface.N * 0.5 + 0.5;
#else ifdef VIEW_UVS
    let cell = floor(uvs.xy * 16.0);
    return vec3(fract(uvs.xy), 0.5 * fract((cell.x + cell.y) * 0.5));
#else ifdef VIEW_BASE_COLOR
    return to_srgb(color.rgb);
#else ifdef VIEW_METALLIC
    return vec3(surface.material.metallic);
#else ifdef VIEW_ROUGHNESS
    return vec3(surface.material.perceptual_roughness);
#else ifdef VIEW_OCCLUSION
    return surface.diffuse_occlusion;
#else ifdef VIEW_EMISSIVE
    return to_srgb(surface.material.emissive.rgb);
#else ifdef VIEW_TRANSMISSION
    return vec3(layers::transmission_at(uvs));
#else
    return vec3(color.a);
#endif
}
#endif

@fragment
fn fragment(
    in: VertexOutput,
    @builtin(front_facing) is_front: bool,
#ifdef LISTED
    @builtin(sample_index) sample_index: u32,
#endif
) -> @location(0) vec4<f32> {
    let uvs = textures::uvs_of(in);
    let color = base_color_at(in, uvs);
    var surface = surface_at(in);
    var shown = Shown(color.rgb, 1.0, 0.0);

#ifndef UNLIT
    let side = select(-1.0, 1.0, is_front);
    let normal = textures::front_normal(in, surface.V, side);
    surface.world_normal = normal * side;
    surface.N = shading_normal(in, uvs, normal) * side;
    surface = with_material(surface, uvs, color.rgb);
#ifdef INSPECTED
    shown.color = to_linear(inspected_color(surface, uvs, color));
#else
    shown = lit_color(in, surface, normal, side);
#endif
#endif

#ifndef INSPECTED
    var fog = fog_at(in.world_position.xyz, in.position.xy);
#ifdef PER_MESH_LIGHTS
    // Scenes with per-mesh lights give the fog's strength for sRGB.
    fog.a = pow(max(fog.a, 1e-9), 2.2);
#endif
    shown.color = mix(fog.rgb, shown.color, fog.a);
#endif

#ifdef PER_MESH_LIGHTS
    if uniforms.exposure != 1.0 || uniforms.contrast != 1.0 {
        shown.color = to_linear(graded(to_srgb(shown.color)));
    }
#endif
#ifdef SHOWS_CUT_FACE
    shown.color = select(oxplay::material::CUT_FACE_COLOR, shown.color, is_front);
#endif

    var alpha = 1.0;
#ifdef BLENDED
    alpha = color.a;
#endif
#ifdef FADED
    alpha *= opacity_of(in.instance_index);
#endif
#ifdef REPLACES_BACKDROP
    alpha = shown.coverage;
#endif
#ifdef OCCLUDED
    // `occlusion.wgsl` reads this, and makes the alpha 1 again.
    alpha = 1.0 - shown.indirect_share;
#endif
#ifdef MASKED
    if color.a < uniforms.alpha_cutoff {
        discard;
    }
#endif
#ifdef SECTIONED
    if is_cut_away(in.world_position) {
        discard;
    }
#endif

    let output = output_linear(pbr_functions::main_pass_post_lighting_processing(surface, vec4(shown.color, alpha)));
#ifdef LISTED
    return fragment_lists::defer(output, in.position, sample_index);
#else
    return output;
#endif
}
