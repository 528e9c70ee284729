# What the scripts share: where to build, and how to install what is missing. It is sourced, not run.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/oxplay
# Outside the checkout, so that a fresh clone does not build Bevy again.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$cache/target}

# Debian's and Ubuntu's names for what building and playing need.
player_packages=(
  build-essential pkg-config libasound2-dev libasound2-plugins libvulkan1 mesa-vulkan-drivers libfontconfig1
  libxkbcommon-x11-0 libxcursor1 libxi6 libx11-xcb1 libopenxr-loader1 ffmpeg
)

say() { printf '%s\n' "$*" >&2; }

fail() {
  say "$*"
  exit 1
}

# Repeats a command until it succeeds, for at most two minutes.
eventually() {
  local deadline=$((SECONDS + 120))
  until "$@"; do
    ((SECONDS < deadline)) || fail "Gave up waiting for: $*"
    sleep 0.2
  done
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# is_installed PACKAGE [DPKG_OPTION...]
is_installed() {
  [[ $(dpkg-query "${@:2}" -W -f '${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# Installs those of the packages that are missing, after saying which.
need_packages() {
  if ! command -v apt-get >/dev/null; then
    say "This system has no apt, so nothing is installed. It needs its own counterparts of: $*"
    return
  fi
  local package missing=()
  for package; do
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  say "Installing with apt: ${missing[*]}"
  as_root apt-get update -qq >&2
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

need_rust() {
  command -v cargo >/dev/null || PATH=$HOME/.cargo/bin:$PATH
  if ! command -v cargo >/dev/null; then
    say "Rust 1.95 or later is needed: see https://rustup.rs"
    exit 1
  fi
  [[ -e $CARGO_TARGET_DIR/debug/deps ]] || say "The first build compiles Bevy: about half an hour on two cores."
}

# Puts a Python with the packages in requirements.txt first on the PATH.
need_python() {
  local environment=$cache/python wanted=$root/scripts/requirements.txt
  if ! cmp -s "$wanted" "$environment/requirements.txt"; then
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3 python3-venv
    say "Installing into $environment: $(xargs <"$wanted")"
    python3 -m venv --clear "$environment"
    "$environment/bin/pip" install --quiet --disable-pip-version-check -r "$wanted"
    cp "$wanted" "$environment/"
  fi
  PATH=$environment/bin:$PATH
}

# Installs the npm packages that oxplay is compared with, and names their folder in PEERS.
need_peers() {
  export PEERS=$cache/peers
  command -v npm >/dev/null || need_packages nodejs npm
  if ! cmp -s "$root/scripts/peers/package.json" "$PEERS/installed.json"; then
    say "Installing into $PEERS: the packages in scripts/peers/package.json"
    mkdir -p "$PEERS"
    cp "$root/scripts/peers/package.json" "$PEERS/"
    (cd "$PEERS" && npm install --silent --no-audit --no-fund --ignore-scripts >&2)
    cp "$PEERS/package.json" "$PEERS/installed.json"
  fi
}
