//! Rebuilds the binary when the demo that it holds has changed, and sets how it is linked.

use std::{env, io, process::Command};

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
    // Bevy's hundreds of static constructors would otherwise each bring in a page from another part of the program.
    if env::var("TARGET").is_ok_and(|target| target == "x86_64-unknown-linux-gnu") {
        println!("cargo::rustc-link-arg-bins=-Wl,-z,keep-text-section-prefix");
    }
    // Packed, the relocations take 100 kB in place of 11 MB, all of which is read at each start.
    if has_glibc_with_packed_relocations() {
        println!("cargo::rustc-link-arg-bins=-Wl,-z,pack-relative-relocs");
    }
    Ok(())
}

/// Whether the program is built for this system, and that has glibc 2.36 or later.
fn has_glibc_with_packed_relocations() -> bool {
    let is_native =
        env::var("TARGET").is_ok_and(|target| target.ends_with("-linux-gnu") && env::var("HOST") == Ok(target));
    let minor_version = || {
        let output = Command::new("getconf").arg("GNU_LIBC_VERSION").output().ok()?;
        String::from_utf8(output.stdout).ok()?.trim().split('.').nth(1)?.parse::<u32>().ok()
    };
    is_native && minor_version() >= Some(36)
}
