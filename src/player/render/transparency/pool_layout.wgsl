// The words of the fragment pool: a header that `pool.rs` writes, the head of each sample's list, and then the nodes.
// The last word is set once a fragment has found no room.
#define_import_path oxplay::pool_layout

// The target's width in pixels. While it is 0, the lists are off.
const WIDTH_WORD: u32 = 0u;
const SAMPLES_WORD: u32 = 1u;
const FIRST_NODE_WORD: u32 = 2u;
// How many nodes have been asked for.
const COUNT_WORD: u32 = 3u;
const HEADER_WORDS: u32 = 4u;
const NODE_WORDS: u32 = 3u;

// The least tolerance, as a share of the depth. Each of a node's 16 steps doubles it.
const MIN_TOLERANCE: f32 = 4e-6;
// The greatest value of a colour's channel.
const MAX_COLOR: f32 = 4.0;
const COLOR_STEPS: vec3<f32> = vec3(2046.0, 2046.0, 1022.0);

struct Fragment {
    // The index of the next node plus 1, or 0 at the end of the list.
    link: u32,
    // Nearer is greater.
    depth: f32,
    // Another depth within this of it lies in the same plane.
    tolerance: f32,
    // With straight alpha.
    color: vec4<f32>,
}

fn head_word(pixel: vec2<u32>, sample_index: u32, width: u32, samples: u32) -> u32 {
    return HEADER_WORDS + (pixel.y * width + pixel.x) * samples + sample_index;
}

// The link with the alpha above it; the depth with the tolerance in its lowest bits; the square root of the colour.
fn pack_fragment(it: Fragment) -> vec3<u32> {
    let alpha = u32(round(saturate(it.color.a) * 255.0));
    let doublings = u32(clamp(ceil(log2(max(it.tolerance / (it.depth * MIN_TOLERANCE + 1e-37), 1.0))), 0.0, 15.0));
    let rgb = vec3<u32>(round(sqrt(saturate(it.color.rgb / MAX_COLOR)) * COLOR_STEPS));
    return vec3(it.link | (alpha << 24u), (bitcast<u32>(it.depth) & ~15u) | doublings, rgb.r | (rgb.g << 11u) | (rgb.b << 22u));
}

fn unpack_fragment(words: vec3<u32>) -> Fragment {
    let depth = bitcast<f32>(words.y);
    let root = vec3<f32>((words.zzz >> vec3(0u, 11u, 22u)) & vec3(0x7ffu)) / COLOR_STEPS;
    let color = vec4(root * root * MAX_COLOR, f32(words.x >> 24u) / 255.0);
    return Fragment(words.x & 0xffffffu, depth, depth * MIN_TOLERANCE * exp2(f32(words.y & 15u)), color);
}
