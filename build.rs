//! Rebuilds the binary when the demo that it holds has changed.

fn main() {
    println!("cargo::rerun-if-changed=assets/demo");
}
