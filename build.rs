//! Rebuilds the binary when the demo that it holds has changed, and gives it its manifest on Windows.

use std::{env, io};

const WINDOWS_MANIFEST: &str = "assets/windows.manifest";
/// What the main thread has on Linux and macOS. Windows' linkers give it 1 or 2 MiB.
const STACK_BYTES: usize = 8 << 20;

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=assets/demo");
    println!("cargo::rerun-if-changed={WINDOWS_MANIFEST}");

    if env::var_os("CARGO_CFG_WINDOWS").is_some() {
        embed_manifest::embed_manifest_file(WINDOWS_MANIFEST)?;

        let is_msvc = env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|name| name == "msvc");
        let stack_option = if is_msvc { "/STACK:" } else { "-Wl,--stack," };
        println!("cargo::rustc-link-arg-bins={stack_option}{STACK_BYTES}");
    }
    Ok(())
}
