# Builds for Windows with MinGW-w64. It is sourced after common.sh, not run.

windows_target=x86_64-pc-windows-gnu
windows_target_dir=$cache/windows-target
# The linker looks here first, for libraries and for `ld`.
windows_link_dir=$cache/windows-link

need_windows_toolchain() {
  # CMake builds Khronos's OpenXR loader, which is linked into the program.
  need_packages build-essential gcc-mingw-w64-x86-64-posix g++-mingw-w64-x86-64-posix cmake
  need_rust
  [[ -d $(rustc --print sysroot)/lib/rustlib/$windows_target ]] || rustup target add "$windows_target"

  # With no import library beside them, these are linked statically, and the program needs none of MinGW's DLLs.
  local library
  mkdir -p "$windows_link_dir"
  for library in libstdc++.a libpthread.a libwinpthread.a; do
    ln -sf "$(x86_64-w64-mingw32-g++-posix -print-file-name="$library")" "$windows_link_dir/$library"
  done
}

# Runs a Cargo command for Windows. Builds without --release are unoptimised, since they only serve the tests.
windows_cargo() {
  local command=$1
  shift
  CARGO_TARGET_DIR=$windows_target_dir \
    CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=x86_64-w64-mingw32-gcc-posix \
    CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUSTFLAGS="-L native=$windows_link_dir -C link-arg=-B$windows_link_dir" \
    CC_x86_64_pc_windows_gnu=x86_64-w64-mingw32-gcc-posix CXX_x86_64_pc_windows_gnu=x86_64-w64-mingw32-g++-posix \
    cargo "$command" --manifest-path "$root/Cargo.toml" --locked --target "$windows_target" \
    --config profile.dev.opt-level=0 --config 'profile.dev.package."*".opt-level=0' "$@"
}
