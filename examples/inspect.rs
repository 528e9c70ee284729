//! Reads a scene, prints its tree and behaviour, and converts it if an output is named. It needs no Bevy.
//!
//! `cargo run --no-default-features --example inspect -- assets/starter/scene.oxf scene.glb`

use oxplay::{ConvertOptions, LoadOptions, view::Node};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).unwrap_or_else(|| "assets/starter/scene.oxf".into());
    let scene = oxplay::load(&path, &LoadOptions::default())?;
    for problem in scene.diagnostics() {
        eprintln!("{problem}");
    }

    println!("{:?} ({})", scene.name(), scene.format());
    for root in scene.root_nodes() {
        print_tree(root, 1);
    }

    if let Some(output) = std::env::args().nth(2) {
        for loss in oxplay::convert(&path, output, &ConvertOptions::default())?.losses {
            eprintln!("{loss}");
        }
    }
    Ok(())
}

fn print_tree(node: Node, depth: usize) {
    let indent = "  ".repeat(depth);
    println!("{indent}{} {:?} at {}", node.kind(), node.name(), node.translation());

    for trigger in node.triggers() {
        for step in trigger.steps() {
            let target = step.target().map_or("", |target| target.name());
            println!("{indent}  on {}: {} {target:?}", trigger.event_name(), step.action().name());
        }
    }
    for child in node.children() {
        print_tree(child, depth + 1);
    }
}
