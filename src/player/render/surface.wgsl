// Ordinary surfaces. Each `…_TEXTURE` is defined as the index of the texture in that slot.

#import bevy_pbr::{forward_io::VertexOutput, mesh_bindings::mesh, mesh_functions, pbr_functions}
#import oxplay::factors
#import oxplay::{
    material::{LIGHTMAP_MULTIPLIES, uniforms, graded, has, texture_uv, opacity_of, output_linear, to_linear, to_srgb},
    per_mesh_lights,
    textures,
    textures::texel,
    shading::{fog_at, shade, surface_at},
}

@fragment
fn fragment(in: VertexOutput, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    let uvs = textures::uvs_of(in);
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

    var surface = surface_at(in);
    var output_color = color.rgb;

#ifndef UNLIT
    let side = select(-1.0, 1.0, is_front);
    let normal = textures::front_normal(in, surface.V, side);
    surface.world_normal = normal * side;
    surface.N = surface.world_normal;
#ifdef NORMAL_TEXTURE
    let normal_texel = texel(#{NORMAL_TEXTURE}u, uvs).rgb;
    surface.N = textures::apply_normal_texture(in, normal, texture_uv(#{NORMAL_TEXTURE}u, uvs), normal_texel, factors::normal_scale()) * side;
#endif

#ifdef BUMP_TEXTURE
    // The slope between neighbouring texels, as the texel of a normal texture.
    let stride = 1.0 / textures::size_of(#{BUMP_TEXTURE}u).xyxy;
    let beside = vec2(texel(#{BUMP_TEXTURE}u, uvs + stride * vec4(1.0, 0.0, 1.0, 0.0)).g, texel(#{BUMP_TEXTURE}u, uvs - stride * vec4(0.0, 1.0, 0.0, 1.0)).g);
    surface.N = textures::apply_normal_texture(in, normal, texture_uv(#{BUMP_TEXTURE}u, uvs), vec3(0.5 + texel(#{BUMP_TEXTURE}u, uvs).g - beside, 1.0), 2.0) * side;
#endif

    var albedo = color.rgb;
#ifdef SPECULAR_GLOSSINESS
    var specular = uniforms.specular_glossiness;
#ifdef SPECULAR_GLOSSINESS_TEXTURE
    specular *= texel(#{SPECULAR_GLOSSINESS_TEXTURE}u, uvs);
#endif
    let f0 = specular.rgb;
    albedo *= 1.0 - max(f0.r, max(f0.g, f0.b));
    surface.material.metallic = 0.0;
    surface.material.perceptual_roughness = 1.0 - specular.a;
#else
    var specular = vec4(factors::specular_color(), factors::specular());
#ifdef SPECULAR_TEXTURE
    specular.a *= texel(#{SPECULAR_TEXTURE}u, uvs).a;
#endif
#ifdef SPECULAR_COLOR_TEXTURE
    specular *= vec4(texel(#{SPECULAR_COLOR_TEXTURE}u, uvs).rgb, 1.0);
#endif
    let fresnel = (factors::ior() - 1.0) / (factors::ior() + 1.0);
    let f0 = min(fresnel * fresnel * specular.rgb, vec3(1.0)) * specular.a;
    var metal = vec2(factors::metallic(), factors::roughness());
#ifdef METALLIC_ROUGHNESS_TEXTURE
    let packed = texel(#{METALLIC_ROUGHNESS_TEXTURE}u, uvs);
    metal *= vec2(textures::channel(packed, uniforms.channels.x), textures::channel(packed, uniforms.channels.y));
#endif
    surface.material.metallic = metal.x;
    surface.material.perceptual_roughness = metal.y;
#endif
    surface.material.reflectance = sqrt(f0 / 0.16);

#ifdef OCCLUSION_TEXTURE
    let occlusion = texel(#{OCCLUSION_TEXTURE}u, uvs).r;
    surface.specular_occlusion = mix(1.0, occlusion, factors::occlusion_strength());
    surface.diffuse_occlusion = vec3(surface.specular_occlusion);
#endif

    var emissive = factors::emissive();
#ifdef EMISSIVE_TEXTURE
    emissive *= texel(#{EMISSIVE_TEXTURE}u, uvs).rgb * textures::level(#{EMISSIVE_TEXTURE}u);
#endif
#ifdef REFLECTION_TEXTURE
    var reflection = textures::sample_environment(#{REFLECTION_TEXTURE}u, reflect(-surface.V, surface.N), -surface.V, in.position.xy, 0.0) * textures::level(#{REFLECTION_TEXTURE}u);
#ifdef PER_MESH_LIGHTS
    reflection *= mix(f0, albedo, surface.material.metallic);
#endif
    emissive += reflection;
#endif
#ifdef PER_MESH_LIGHTS
    emissive += uniforms.ambient * albedo;
    surface.diffuse_occlusion *= uniforms.environment_intensity;
    surface.specular_occlusion *= uniforms.environment_intensity;
#endif
    surface.material.emissive = vec4(emissive, 0.0);

#ifdef HAS_CLEARCOAT
    surface.material.clearcoat = factors::clearcoat();
    surface.material.clearcoat_perceptual_roughness = factors::clearcoat_roughness();
    surface.clearcoat_N = surface.world_normal;
#ifdef CLEARCOAT_TEXTURE
    surface.material.clearcoat *= texel(#{CLEARCOAT_TEXTURE}u, uvs).r;
#endif
#ifdef CLEARCOAT_ROUGHNESS_TEXTURE
    surface.material.clearcoat_perceptual_roughness *= texel(#{CLEARCOAT_ROUGHNESS_TEXTURE}u, uvs).g;
#endif
#ifdef CLEARCOAT_NORMAL_TEXTURE
    let coat_texel = texel(#{CLEARCOAT_NORMAL_TEXTURE}u, uvs).rgb;
    surface.clearcoat_N = textures::apply_normal_texture(in, normal, texture_uv(#{CLEARCOAT_NORMAL_TEXTURE}u, uvs), coat_texel, factors::clearcoat_normal_scale()) * side;
#endif
#endif

#ifdef HAS_TRANSMISSION
    var transmission = factors::transmission();
    var thickness = factors::thickness() * length(mesh_functions::get_world_from_local(in.instance_index)[0].xyz);
#ifdef TRANSMISSION_TEXTURE
    transmission *= texel(#{TRANSMISSION_TEXTURE}u, uvs).r;
#endif
#ifdef THICKNESS_TEXTURE
    thickness *= texel(#{THICKNESS_TEXTURE}u, uvs).g;
#endif
    let tint = pow(max(factors::attenuation_color(), vec3(1e-5)), vec3(thickness / factors::attenuation_distance()));
    albedo *= mix(vec3(1.0), tint, transmission * (1.0 - surface.material.metallic));
    surface.material.specular_transmission = transmission;
    surface.material.thickness = thickness;
    surface.material.ior = max(factors::ior(), 1.0);
#endif

    surface.material.base_color = vec4(albedo, 1.0);
#ifdef VERTEX_NORMALS
    output_color = shade(surface);
#else ifndef FACELESS
    output_color = shade(surface);
#else
    output_color += emissive;
#endif
#ifdef PER_MESH_LIGHTS
    output_color += per_mesh_lights::metallic_roughness(surface, mix(f0, albedo, surface.material.metallic));
#endif
#ifdef LIGHTMAP_TEXTURE
    let baked = texel(#{LIGHTMAP_TEXTURE}u, uvs).rgb * textures::level(#{LIGHTMAP_TEXTURE}u);
    output_color = select(output_color + baked, output_color * baked, has(LIGHTMAP_MULTIPLIES));
#endif
#endif // UNLIT

#ifndef ON_TOP
    var fog = fog_at(in.world_position.xyz, in.position.xy);
#ifdef PER_MESH_LIGHTS
    // Scenes with per-mesh lights give the fog's strength for sRGB.
    fog.a = pow(max(fog.a, 1e-9), 2.2);
#endif
    output_color = mix(fog.rgb, output_color, fog.a);
#endif

#ifdef PER_MESH_LIGHTS
    if uniforms.exposure != 1.0 || uniforms.contrast != 1.0 {
        output_color = to_linear(graded(to_srgb(output_color)));
    }
#endif

    var alpha = 1.0;
#ifdef BLENDED
    alpha = color.a;
#endif
#ifdef FADED
    alpha *= opacity_of(mesh[in.instance_index].tag);
#endif
#ifdef MASKED
    if color.a < uniforms.alpha_cutoff {
        discard;
    }
#endif
    return output_linear(pbr_functions::main_pass_post_lighting_processing(surface, vec4(output_color, alpha)));
}
