// Sorts each sample's fragments by depth, and blends them over what is there.

#import oxplay::pool_layout::{FIRST_NODE_WORD, NODE_WORDS, SAMPLES_WORD, WIDTH_WORD, head_word, unpack_fragment}

@group(0) @binding(0) var<storage, read> pool: array<u32>;
#ifdef MULTISAMPLED
@group(0) @binding(1) var depth_texture: texture_depth_multisampled_2d;
#else
@group(0) @binding(1) var depth_texture: texture_depth_2d;
#endif

// So many of the nearest are kept in order. The others are merged behind them as they come.
const SORTED: u32 = 12u;

// Both colours have premultiplied alpha.
fn over(front: vec4<f32>, back: vec4<f32>) -> vec4<f32> {
    return front + back * (1.0 - front.a);
}

@fragment
fn fragment(@builtin(position) position: vec4<f32>, @builtin(sample_index) sample_index: u32) -> @location(0) vec4<f32> {
    let pixel = vec2<u32>(position.xy);
    var link = pool[head_word(pixel, sample_index, pool[WIDTH_WORD], pool[SAMPLES_WORD])];
    if link == 0u {
        discard;
    }
    // Without multisampling the index is 0, and names the mipmap.
    let opaque_depth = textureLoad(depth_texture, pixel, i32(sample_index));

    // Nearest first.
    var depths: array<f32, SORTED>;
    var colors: array<vec4<f32>, SORTED>;
    var count = 0u;
    var rest = vec4(0.0);
    while link != 0u {
        let node = pool[FIRST_NODE_WORD] + (link - 1u) * NODE_WORDS;
        let stored = unpack_fragment(vec3(pool[node], pool[node + 1u], pool[node + 2u]));
        let depth = stored.depth;
        let tolerance = stored.tolerance;
        let color = vec4(stored.color.rgb * stored.color.a, stored.color.a);
        link = stored.link;
        if depth + tolerance < opaque_depth {
            continue;
        }

        // The list runs from the last drawn to the first, so in one plane the last drawn stays on top.
        if count == SORTED {
            if depth - tolerance <= depths[SORTED - 1u] {
                rest = over(rest, color);
                continue;
            }
            count--;
            rest = over(colors[count], rest);
        }
        var place = count;
        while place > 0u && depth - tolerance > depths[place - 1u] {
            depths[place] = depths[place - 1u];
            colors[place] = colors[place - 1u];
            place--;
        }
        depths[place] = depth;
        colors[place] = color;
        count++;
    }

    var sum = vec4(0.0);
    for (var i = 0u; i < count; i++) {
        sum = over(sum, colors[i]);
    }
    return over(sum, rest);
}
