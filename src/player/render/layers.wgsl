// Reads the factors and textures of a material's extra layers into its BRDF.
#define_import_path oxplay::layers

#import bevy_pbr::{forward_io::VertexOutput, mesh_functions}
#import oxplay::factors
#import oxplay::{brdf::Brdf, material::{normalize_or, texture_uv}, textures, textures::texel}
#ifdef HAS_IRIDESCENCE
#import oxplay::thin_film
#endif

// What lies beneath a surface that lets light through.
struct Volume {
    // In world units. 0 is a thin wall.
    thickness: f32,
    // What is left of white light after that distance.
    tint: vec3<f32>,
}

fn volume_at(in: VertexOutput, uvs: vec4<f32>) -> Volume {
    var thickness = factors::thickness() * length(mesh_functions::get_world_from_local(in.instance_index)[0].xyz);
#ifdef THICKNESS_TEXTURE
    thickness *= texel(#{THICKNESS_TEXTURE}u, uvs).g;
#endif
    let tint = pow(max(factors::attenuation_color(), vec3(1e-5)), vec3(thickness / factors::attenuation_distance()));
    return Volume(thickness, tint);
}

fn transmission_at(uvs: vec4<f32>) -> f32 {
    var transmission = factors::transmission();
#ifdef TRANSMISSION_TEXTURE
    transmission *= texel(#{TRANSMISSION_TEXTURE}u, uvs).r;
#endif
    return saturate(transmission);
}

// `normal` is the front face's, and `side` is -1 on a back face.
fn with_layers(base: Brdf, in: VertexOutput, normal: vec3<f32>, side: f32) -> Brdf {
    let uvs = textures::uvs_of(in);
    var brdf = base;

#ifdef HAS_DIFFUSE_TRANSMISSION
    var passed = factors::diffuse_transmission();
    var passed_color = factors::diffuse_transmission_color();
#ifdef DIFFUSE_TRANSMISSION_TEXTURE
    passed *= texel(#{DIFFUSE_TRANSMISSION_TEXTURE}u, uvs).a;
#endif
#ifdef DIFFUSE_TRANSMISSION_COLOR_TEXTURE
    passed_color *= texel(#{DIFFUSE_TRANSMISSION_COLOR_TEXTURE}u, uvs).rgb;
#endif
    brdf.diffuse *= 1.0 - saturate(passed);
    brdf.diffuse_transmission = passed_color * saturate(passed) * (1.0 - brdf.metallic) * volume_at(in, uvs).tint;
#endif

#ifdef HAS_TRANSMISSION
    let matte_share = 1.0 - transmission_at(uvs);
    brdf.diffuse *= matte_share;
    brdf.diffuse_transmission *= matte_share;
#endif

#ifdef HAS_IRIDESCENCE
    var film_share = factors::iridescence();
    var film_thickness = factors::iridescence_thickness_max();
#ifdef IRIDESCENCE_TEXTURE
    film_share *= texel(#{IRIDESCENCE_TEXTURE}u, uvs).r;
#endif
#ifdef IRIDESCENCE_THICKNESS_TEXTURE
    film_thickness = mix(factors::iridescence_thickness_min(), film_thickness, texel(#{IRIDESCENCE_THICKNESS_TEXTURE}u, uvs).g);
#endif
    brdf.iridescence = saturate(film_share) * f32(film_thickness > 0.0);
    let on_dielectric = thin_film::film_f0_at(brdf.f0_dielectric, factors::iridescence_ior(), film_thickness, brdf.NdotV);
    let on_metal = thin_film::film_f0_at(brdf.f0_metal, factors::iridescence_ior(), film_thickness, brdf.NdotV);
    brdf.f0_dielectric = mix(brdf.f0_dielectric, on_dielectric, brdf.iridescence);
    brdf.f90_dielectric = mix(brdf.f90_dielectric, 1.0, brdf.iridescence);
    brdf.f0_metal = mix(brdf.f0_metal, on_metal, brdf.iridescence);
#endif

#ifdef HAS_ANISOTROPY
    var stretch = factors::anisotropy();
    var angle = factors::anisotropy_rotation();
    var frame_uv = uvs.xy;
#ifdef ANISOTROPY_TEXTURE
    let grain = texel(#{ANISOTROPY_TEXTURE}u, uvs).rgb;
    stretch *= grain.b;
    angle += atan2(grain.g - 0.5, grain.r - 0.5 + 1e-7);
    frame_uv = texture_uv(#{ANISOTROPY_TEXTURE}u, uvs);
#endif
#ifdef NORMAL_TEXTURE
    frame_uv = texture_uv(#{NORMAL_TEXTURE}u, uvs);
#endif
    let frame = textures::tangent_frame(in, normal, frame_uv);
    let direction = frame[0] * cos(angle) + frame[1] * sin(angle);
    let in_surface = direction - brdf.N * dot(brdf.N, direction);
    // With neither tangents nor UVs there is no direction to stretch in.
    let any_direction = normalize_or(cross(brdf.N, vec3(0.0, 1.0, 0.0)), vec3(1.0, 0.0, 0.0));
    brdf.anisotropy = saturate(stretch) * f32(dot(in_surface, in_surface) > 1e-8);
    brdf.anisotropy_direction = normalize_or(in_surface, any_direction);
#endif

#ifdef HAS_SHEEN_COLOR
    brdf.sheen_color = factors::sheen_color();
    brdf.sheen_roughness = factors::sheen_roughness();
#ifdef SHEEN_COLOR_TEXTURE
    brdf.sheen_color *= texel(#{SHEEN_COLOR_TEXTURE}u, uvs).rgb;
#endif
#ifdef SHEEN_ROUGHNESS_TEXTURE
    brdf.sheen_roughness *= texel(#{SHEEN_ROUGHNESS_TEXTURE}u, uvs).a;
#endif
#endif

#ifdef HAS_CLEARCOAT
    brdf.clearcoat = factors::clearcoat();
    brdf.clearcoat_roughness = factors::clearcoat_roughness();
    brdf.clearcoat_normal = normal * side;
#ifdef CLEARCOAT_TEXTURE
    brdf.clearcoat *= texel(#{CLEARCOAT_TEXTURE}u, uvs).r;
#endif
#ifdef CLEARCOAT_ROUGHNESS_TEXTURE
    brdf.clearcoat_roughness *= texel(#{CLEARCOAT_ROUGHNESS_TEXTURE}u, uvs).g;
#endif
#ifdef CLEARCOAT_NORMAL_TEXTURE
    let coat_texel = texel(#{CLEARCOAT_NORMAL_TEXTURE}u, uvs).rgb;
    let coat_uv = texture_uv(#{CLEARCOAT_NORMAL_TEXTURE}u, uvs);
    brdf.clearcoat_normal = textures::apply_normal_texture(in, normal, coat_uv, coat_texel, factors::clearcoat_normal_scale()) * side;
#endif
#endif

    return brdf;
}
