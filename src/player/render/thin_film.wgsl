// The colours of a thin film, by the model of Belcour and Barla (2017) that `KHR_materials_iridescence` specifies.
#define_import_path oxplay::thin_film

#import bevy_render::maths::PI

fn schlick_weight(cosine: f32) -> f32 {
    return pow(clamp(1.0 - cosine, 1e-6, 1.0), 5.0);
}

// One Gaussian lobe of the eye's sensitivity over the wave number, in Fourier space.
fn lobe(height: f32, mean: f32, variance: f32, phase: f32, shift: f32) -> f32 {
    return height * sqrt(2.0 * PI * variance) * cos(mean * phase + shift) * exp(-phase * phase * variance);
}

// The linear sRGB colour of the interference between two paths that differ by so many nanometres.
fn interference(path_difference: f32, shift: vec3<f32>) -> vec3<f32> {
    let phase = 2.0 * PI * path_difference * 1e-9;
    let x = lobe(5.4856e-13, 1.6810e6, 4.3278e9, phase, shift.x) + lobe(9.7470e-14, 2.2399e6, 4.5282e9, phase, shift.x);
    let y = lobe(4.4201e-13, 1.7953e6, 9.3046e9, phase, shift.y);
    let z = lobe(5.2481e-13, 2.2084e6, 6.6121e9, phase, shift.z);
    let srgb_from_xyz = mat3x3(vec3(3.2404542, -0.9692660, 0.0556434), vec3(-1.5371385, 1.8760108, -0.2040259), vec3(-0.4985314, 0.0415560, 1.0572252));
    return srgb_from_xyz * vec3(x, y, z) / 1.0685e-7;
}

// What a film, so many nanometres thick, reflects on a base of the reflectance `f0`.
fn film_reflectance(f0: vec3<f32>, ior: f32, thickness: f32, cosine: f32) -> vec3<f32> {
    // A film of no thickness is no film.
    let film_ior = mix(1.0, max(ior, 1.0), smoothstep(0.0, 0.03, thickness));
    let inner_cosine = sqrt(saturate(1.0 - (1.0 - cosine * cosine) / (film_ior * film_ior)));

    let outer_amplitude = (film_ior - 1.0) / (film_ior + 1.0);
    let outer = mix(outer_amplitude * outer_amplitude, 1.0, schlick_weight(cosine));
    let passed = 1.0 - outer;

    let base_amplitude = sqrt(clamp(f0, vec3(0.0), vec3(0.9999)));
    let base_ior = (1.0 + base_amplitude) / (1.0 - base_amplitude);
    let inner_amplitude = (base_ior - film_ior) / (base_ior + film_ior);
    let inner = mix(inner_amplitude * inner_amplitude, vec3(1.0), schlick_weight(inner_cosine));

    let path_difference = 2.0 * film_ior * thickness * inner_cosine;
    let shift = PI + select(vec3(0.0), vec3(PI), base_ior < vec3(film_ior));
    let round_trip = clamp(outer * inner, vec3(1e-5), vec3(0.9999));
    let from_base = passed * passed * inner / (1.0 - round_trip);

    // The mean of Airy's sum, and its first two harmonics.
    let strength = 2.0 * (from_base - passed);
    let first = strength * sqrt(round_trip) * interference(path_difference, shift);
    let second = strength * round_trip * interference(2.0 * path_difference, 2.0 * shift);
    return saturate(outer + from_base + first + second);
}

// The reflectance at normal incidence from which Schlick's formula gives the film's colour at this angle.
fn film_f0_at(f0: vec3<f32>, ior: f32, thickness: f32, cosine: f32) -> vec3<f32> {
    // At a grazing angle all reflectances look alike, and dividing would only magnify the error.
    let clamped = max(cosine, 0.1);
    let weight = schlick_weight(clamped);
    return saturate((film_reflectance(f0, ior, thickness, clamped) - weight) / (1.0 - weight));
}
