//! Reads a scene and prints its tree and behaviour, with no Bevy.
//!
//! `cargo run --no-default-features --example inspect -- assets/starter/scene.oxf`

use oxplay::{Diagnostic, LoadOptions, view::Node};

fn main() -> Result<(), Diagnostic> {
    let path = std::env::args().nth(1).unwrap_or_else(|| "assets/starter/scene.oxf".into());
    let scene = oxplay::load(path, &LoadOptions::default())?;
    for problem in scene.diagnostics() {
        eprintln!("{problem}");
    }

    println!("{:?} ({})", scene.name(), scene.format());
    for root in scene.root_nodes() {
        print_tree(root, 1);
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
