// Puts a blended fragment on its sample's linked list, for `resolve.wgsl` to blend in order of depth.
//
// One node for a pixel, with a mask of its samples, would cost less. But naga makes invalid SPIR-V of `sample_mask`.
#define_import_path oxplay::fragment_lists

#import oxplay::pool_layout::{COUNT_WORD, FIRST_NODE_WORD, NODE_WORDS, SAMPLES_WORD, WIDTH_WORD, Fragment, head_word, pack_fragment}

@group(#{MATERIAL_BIND_GROUP}) @binding(17) var<storage, read_write> pool: array<atomic<u32>>;

// Returns what is left to blend at once: nothing, unless the lists are off or full.
fn defer(color: vec4<f32>, position: vec4<f32>, sample_index: u32) -> vec4<f32> {
    // Depths in one plane differ by the snapping of vertices to a 256th of a pixel.
    let tolerance = fwidth(position.z) * 0.01;
    let width = atomicLoad(&pool[WIDTH_WORD]);
    if width == 0u || color.a < 0.002 {
        return color;
    }

    let index = atomicAdd(&pool[COUNT_WORD], 1u);
    let first_node = atomicLoad(&pool[FIRST_NODE_WORD]);
    let last_word = arrayLength(&pool) - 1u;
    if index >= (last_word - first_node) / NODE_WORDS {
        atomicStore(&pool[last_word], 1u);
        return color;
    }

    let head = head_word(vec2<u32>(position.xy), sample_index, width, atomicLoad(&pool[SAMPLES_WORD]));
    let words = pack_fragment(Fragment(atomicExchange(&pool[head], index + 1u), position.z, tolerance, color));
    let node = first_node + index * NODE_WORDS;
    atomicStore(&pool[node], words.x);
    atomicStore(&pool[node + 1u], words.y);
    atomicStore(&pool[node + 2u], words.z);
    return vec4(0.0);
}
