// The light that Bevy's lights and the environment give a surface.
//
// Bevy's own BRDF has no sheen or iridescence. So Bevy says how much light arrives, and `brdf.wgsl` scatters it.
#define_import_path oxplay::shading

#import bevy_pbr::{
    clustered_forward as clustering,
    clustered_forward::ClusterableObjectIndexRanges,
    forward_io::VertexOutput,
    lighting,
    mesh_bindings::mesh,
    mesh_types::MESH_FLAGS_SHADOW_RECEIVER_BIT,
    mesh_view_bindings::{clustered_lights, lights, view},
    mesh_view_types::{DIRECTIONAL_LIGHT_FLAGS_SHADOWS_ENABLED_BIT, POINT_LIGHT_FLAGS_SHADOWS_ENABLED_BIT},
    pbr_functions,
    pbr_types,
    pbr_types::PbrInput,
    shadows,
}
#import bevy_render::maths::PI
#import oxplay::{brdf as scattering, brdf::Brdf, material::{normalize_or, uniforms}}

// `lights.rs` passes how far a light's falloff is below the square as its radius, in this unit.
const DECAY_UNIT: f32 = 1e-9;

// Radiance towards the viewer, after the camera's exposure.
struct Lit {
    // From lamps and suns.
    direct: vec3<f32>,
    // From the environment and the ambient light.
    indirect: vec3<f32>,
}

// Where a pixel is and how it is seen, with no normal or material yet.
fn surface_at(in: VertexOutput) -> PbrInput {
    var surface = pbr_types::pbr_input_new();
#ifdef INSTANCED
    surface.flags = MESH_FLAGS_SHADOW_RECEIVER_BIT;
#else
    surface.flags = mesh[in.instance_index].flags;
#endif
    surface.frag_coord = in.position;
    surface.world_position = in.world_position;
    surface.is_orthographic = view.clip_from_view[3].w == 1.0;
    surface.V = pbr_functions::calculate_view(in.world_position, surface.is_orthographic);
    return surface;
}

fn layer_facing(N: vec3<f32>, V: vec3<f32>, roughness: f32) -> lighting::LayerLightingInput {
    let alpha = lighting::perceptualRoughnessToRoughness(roughness);
    return lighting::LayerLightingInput(N, reflect(-V, N), clamp(dot(N, V), 1e-4, 1.0), roughness, alpha);
}

// A white matte surface that faces a light. What Bevy gives it, times π, is all the light that arrives.
fn light_meter(position: vec3<f32>, L: vec3<f32>) -> lighting::LightingInput {
    var meter: lighting::LightingInput;
    meter.layers[0] = lighting::LayerLightingInput(L, vec3(0.0), 1.0, 1.0, 1.0);
    meter.P = position;
    meter.V = L;
    meter.diffuse_color = vec3(1.0);
    meter.F_ab = vec2(0.5);
    return meter;
}

fn receives_shadows(surface: PbrInput) -> bool {
    return (surface.flags & MESH_FLAGS_SHADOW_RECEIVER_BIT) != 0u;
}

// The normal along which a shadow's lookup is moved off the surface.
fn shadow_normal(surface: PbrInput, L: vec3<f32>) -> vec3<f32> {
#ifdef HAS_DIFFUSE_TRANSMISSION
    return faceForward(surface.world_normal, -L, surface.world_normal);
#else
    return surface.world_normal;
#endif
}

fn directional_lights(surface: PbrInput, brdf: Brdf, depth: f32) -> vec3<f32> {
    var sum = vec3(0.0);
    for (var i = 0u; i < lights.n_directional_lights; i++) {
        let L = lights.directional_lights[i].direction_to_light;
        var meter = light_meter(surface.world_position.xyz, L);
        var arriving = lighting::directional_light(i, &meter, true) * PI;
#ifdef DIRECTIONAL_SHADOWS
        if receives_shadows(surface) && (lights.directional_lights[i].flags & DIRECTIONAL_LIGHT_FLAGS_SHADOWS_ENABLED_BIT) != 0u {
            arriving *= shadows::fetch_directional_shadow(i, surface.world_position, shadow_normal(surface, L), depth, surface.frag_coord.xy);
        }
#endif
        sum += arriving * scattering::response_to(brdf, L);
    }
    return sum;
}

#ifdef POINT_OR_SPOT_LIGHTS
fn point_and_spot_lights(surface: PbrInput, brdf: Brdf, ranges: ClusterableObjectIndexRanges) -> vec3<f32> {
    let position = surface.world_position;
    var sum = vec3(0.0);
    for (var i = ranges.first_point_light_index_offset; i < ranges.first_reflection_probe_index_offset; i++) {
        let id = clustering::get_clusterable_object_id(i);
        let light = &clustered_lights.data[id];
        let offset = (*light).position_radius.xyz - position.xyz;
        let L = normalize_or(offset, brdf.N);
        let is_shadowed = receives_shadows(surface) && ((*light).flags & POINT_LIGHT_FLAGS_SHADOWS_ENABLED_BIT) != 0u;

        var meter = light_meter(position.xyz, L);
        var arriving: vec3<f32>;
        if i < ranges.first_spot_light_index_offset {
            arriving = lighting::point_light(id, &meter, true, true) * PI;
            if is_shadowed {
                arriving *= shadows::fetch_point_shadow(id, position, shadow_normal(surface, L), surface.frag_coord.xy);
            }
        } else {
            arriving = lighting::spot_light(id, &meter, true) * PI;
            if is_shadowed {
                let near = (*light).shadow_map_near_z;
                arriving *= shadows::fetch_spot_shadow(id, position, shadow_normal(surface, L), near, surface.frag_coord.xy);
            }
        }
#ifdef SLOW_FALLOFF
        let slowness = (*light).position_radius.w / DECAY_UNIT;
        if slowness > 0.0 && slowness < 2.5 {
            arriving *= pow(max(length(offset), 0.01), slowness);
        }
#endif
        sum += arriving * scattering::response_to(brdf, L);
    }
    return sum;
}
#endif

#ifdef AREA_LIGHT_LUTS
// What all rectangular lights give one layer.
fn rect_lights_on(position: vec3<f32>, V: vec3<f32>, layer: lighting::LayerLightingInput, diffuse: vec3<f32>, f0: vec3<f32>) -> vec3<f32> {
    var input: lighting::LightingInput;
    input.layers[0] = layer;
    input.P = position;
    input.V = V;
    input.diffuse_color = diffuse;
    input.F0_dielectric = f0;

    var sum = vec3(0.0);
    for (var i = 0u; i < lights.n_rect_lights; i++) {
        sum += lighting::rect_light(i, &input, true);
    }
    return sum;
}

// Bevy's fit knows only an isotropic lobe. So anisotropy is left out, and sheen is taken as matte.
fn rect_lights(position: vec3<f32>, brdf: Brdf) -> vec3<f32> {
    let through = scattering::through_layers(brdf);
    var matte = brdf.diffuse * through;
#ifdef HAS_SHEEN_COLOR
    matte += brdf.sheen_color * scattering::sheen_albedo(brdf) * scattering::through_clearcoat(brdf);
#endif
    var sum = rect_lights_on(position, brdf.V, layer_facing(brdf.N, brdf.V, brdf.roughness), matte, scattering::f0_of(brdf) * through);
#ifdef HAS_DIFFUSE_TRANSMISSION
    sum += rect_lights_on(position, -brdf.V, layer_facing(-brdf.N, -brdf.V, 1.0), brdf.diffuse_transmission * through, vec3(0.0));
#endif
#ifdef HAS_CLEARCOAT
    let coat = layer_facing(brdf.clearcoat_normal, brdf.V, brdf.clearcoat_roughness);
    sum += rect_lights_on(position, brdf.V, coat, vec3(0.0), vec3(0.04)) * brdf.clearcoat;
#endif
    return sum;
}
#endif

// The light from all around: on a matte surface, and as a glossy one mirrors it.
struct Surroundings {
    irradiance: vec3<f32>,
    radiance: vec3<f32>,
}

fn surroundings(position: vec3<f32>, layer: lighting::LayerLightingInput, cluster: ClusterableObjectIndexRanges) -> Surroundings {
    var ranges = cluster;
    var around = Surroundings(vec3(0.0), vec3(0.0));
#ifdef ENVIRONMENT_MAP
    let mapped = bevy_pbr::environment_map::compute_radiances(layer, &ranges, position, false);
    around = Surroundings(mapped.irradiance, mapped.radiance);
#endif
#ifdef IRRADIANCE_VOLUME
    around.irradiance += bevy_pbr::irradiance_volume::irradiance_volume_light(position, layer.N, &ranges);
#endif
    return around;
}

// An anisotropic surface mirrors the environment about a normal that is bent along its grooves (McAuley, 2015).
fn mirroring_layer(brdf: Brdf) -> lighting::LayerLightingInput {
    var layer = layer_facing(brdf.N, brdf.V, brdf.roughness);
#ifdef HAS_ANISOTROPY
    let groove = cross(brdf.N, brdf.anisotropy_direction);
    let across_groove = normalize_or(brdf.V - groove * dot(groove, brdf.V), brdf.N);
    let unbent = pow(max(1.0 - brdf.anisotropy * (1.0 - brdf.roughness), 1e-4), 4.0);
    layer.R = reflect(-brdf.V, normalize_or(mix(across_groove, brdf.N, unbent), brdf.N));
#endif
    return layer;
}

// In an even environment, the shares of a white surface's layers add up to 1.
fn environment_light(surface: PbrInput, brdf: Brdf, ranges: ClusterableObjectIndexRanges) -> vec3<f32> {
    let position = surface.world_position.xyz;
    let around = surroundings(position, mirroring_layer(brdf), ranges);
    let irradiance = around.irradiance * surface.diffuse_occlusion;
    let radiance = around.radiance * surface.specular_occlusion;

    var matte = brdf.diffuse * irradiance;
#ifdef HAS_DIFFUSE_TRANSMISSION
    let behind = surroundings(position, layer_facing(-brdf.N, -brdf.V, 1.0), ranges);
    matte += brdf.diffuse_transmission * behind.irradiance * surface.diffuse_occlusion;
#endif

    let dielectric = scattering::specular_albedo(brdf.f0_dielectric, brdf.f90_dielectric, brdf.dfg);
    let metal = scattering::specular_albedo(brdf.f0_metal, 1.0, brdf.dfg);
    let glossy = mix(dielectric.single, metal.single, brdf.metallic) * radiance + mix(dielectric.multiple, metal.multiple, brdf.metallic) * irradiance;
    var sum = (matte * scattering::through_specular(brdf) + glossy) * scattering::through_layers(brdf);

#ifdef HAS_SHEEN_COLOR
    sum += brdf.sheen_color * scattering::sheen_albedo(brdf) * scattering::through_clearcoat(brdf) * irradiance;
#endif
#ifdef HAS_CLEARCOAT
    let on_coat = surroundings(position, layer_facing(brdf.clearcoat_normal, brdf.V, brdf.clearcoat_roughness), ranges);
    sum += on_coat.radiance * surface.specular_occlusion * scattering::clearcoat_albedo(brdf);
#endif
    return sum;
}

// Unlike Bevy's ambient light, this shows every surface in its own colour.
fn ambient_light(surface: PbrInput, brdf: Brdf) -> vec3<f32> {
    var color = brdf.diffuse + brdf.diffuse_transmission + brdf.f0_metal * brdf.metallic;
#ifdef SPECULAR_GLOSSINESS
    color += max(brdf.f0_dielectric - 0.04, vec3(0.0));
#endif
#ifdef HAS_SHEEN_COLOR
    color = color * scattering::through_layers(brdf) + brdf.sheen_color * scattering::sheen_albedo(brdf);
#endif
    return color * lights.ambient_color.rgb * surface.diffuse_occlusion;
}

fn shade(surface: PbrInput, brdf: Brdf) -> Lit {
    let depth = (view.view_from_world * surface.world_position).z;
    let cluster = clustering::view_fragment_cluster_index(surface.frag_coord.xy, depth, surface.is_orthographic);
    let ranges = clustering::unpack_clusterable_object_index_ranges(cluster);

    var direct = directional_lights(surface, brdf, depth);
#ifdef POINT_OR_SPOT_LIGHTS
    direct += point_and_spot_lights(surface, brdf, ranges);
#endif
#ifdef AREA_LIGHT_LUTS
    direct += rect_lights(surface.world_position.xyz, brdf);
#endif
    let indirect = ambient_light(surface, brdf) + environment_light(surface, brdf, ranges);
    return Lit(max(direct * view.exposure, vec3(0.0)), max(indirect * view.exposure, vec3(0.0)));
}

// All the light on a surface that has no layers.
fn shade_plain(surface: PbrInput) -> vec3<f32> {
    let lit = shade(surface, scattering::base_of(surface));
    return lit.direct + lit.indirect;
}

// The fog's colour, and how much of a surface it leaves, which shows in what Bevy's fog makes of black and of white.
fn fog_at(position: vec3<f32>, pixel: vec2<f32>) -> vec4<f32> {
#ifdef DISTANCE_FOG
    let fog = bevy_pbr::mesh_view_bindings::fog;
    let of_black = pbr_functions::apply_fog(fog, vec4(0.0), position, view.world_position, pixel);
    let of_white = pbr_functions::apply_fog(fog, vec4(1.0), position, view.world_position, pixel);
    return vec4(fog.base_color.rgb, max(of_white.r - of_black.r, f32(uniforms.ignores_fog)));
#else
    return vec4(1.0);
#endif
}
