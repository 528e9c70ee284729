// Exposure and tone mapping. Each lit surface applies them itself, so that unlit ones keep their colours.
#define_import_path oxplay::tone_mapping

#import oxplay::material::{max_channel, uniforms}

// Khronos PBR Neutral: a base colour comes out as it went in, and only highlights are compressed.
fn neutral(light: vec3<f32>) -> vec3<f32> {
    let reflectance = 0.04;
    let knee = 0.8 - reflectance;
    let desaturation = 0.15;

    let darkest = min(light.r, min(light.g, light.b));
    let offset = select(reflectance, darkest - darkest * darkest / (4.0 * reflectance), darkest < 2.0 * reflectance);
    let color = light - offset;
    let peak = max_channel(color);
    if peak < knee {
        return color;
    }
    let compressed = 1.0 - (1.0 - knee) * (1.0 - knee) / (peak + 1.0 - 2.0 * knee);
    return mix(vec3(compressed), color * compressed / peak, 1.0 / (desaturation * (peak - compressed) + 1.0));
}

// Stephen Hill's fit to the ACES transforms, brightened as web viewers have it.
fn aces(light: vec3<f32>) -> vec3<f32> {
    let into_aces = mat3x3(vec3(0.59719, 0.07600, 0.02840), vec3(0.35458, 0.90834, 0.13383), vec3(0.04823, 0.01566, 0.83777));
    let out_of_aces = mat3x3(vec3(1.60475, -0.10208, -0.00327), vec3(-0.53108, 1.10813, -0.07276), vec3(-0.07367, -0.00605, 1.07602));
    let x = into_aces * light / 0.6;
    return saturate(out_of_aces * ((x * (x + 0.0245786) - 0.000090537) / (x * (0.983729 * x + 0.432951) + 0.238081)));
}

// AgX in Rec. 2020 primaries, with a polynomial for its curve. Bevy's needs a look-up table that is slow to unpack.
fn agx(light: vec3<f32>) -> vec3<f32> {
    let widen = mat3x3(vec3(0.6274, 0.0691, 0.0164), vec3(0.3293, 0.9195, 0.0880), vec3(0.0433, 0.0113, 0.8956));
    let narrow = mat3x3(vec3(1.6605, -0.1246, -0.0182), vec3(-0.5876, 1.1329, -0.1006), vec3(-0.0728, -0.0083, 1.1187));
    let inset = mat3x3(vec3(0.856627, 0.137319, 0.111898), vec3(0.095121, 0.761242, 0.076799), vec3(0.048252, 0.101439, 0.811302));
    let outset = mat3x3(vec3(1.127101, -0.141330, -0.141330), vec3(-0.110607, 1.157824, -0.110607), vec3(-0.016494, -0.016494, 1.251936));
    let lowest_stop = -12.47393;
    let stops = 16.5;

    let x = saturate((log2(max(inset * (widen * light), vec3(1e-10))) - lowest_stop) / stops);
    let curve = (((((15.5 * x - 40.14) * x + 31.96) * x - 6.868) * x + 0.4298) * x + 0.1191) * x - 0.00232;
    return saturate(narrow * pow(max(outset * curve, vec3(1e-10)), vec3(2.2)));
}

// The linear colour that shows this radiance.
fn tone_mapped(radiance: vec3<f32>) -> vec3<f32> {
    let light = clamp(radiance * uniforms.view_exposure, vec3(0.0), vec3(6e4));
#ifdef TONE_MAPPING_NEUTRAL
    return neutral(light);
#else ifdef TONE_MAPPING_ACES
    return aces(light);
#else ifdef TONE_MAPPING_AGX
    return agx(light);
#else
    return light;
#endif
}
