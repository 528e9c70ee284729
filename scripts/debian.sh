# Debian 13 systems in folders, for tools that the host lacks and for tests that need a clean system.
# It is sourced after common.sh, not run. Its functions need root or sudo.

# The system that Wine, Weston and PipeWire share.
tools_system=$cache/debian-tools

# need_debian FOLDER [PACKAGE...]
# Installs a minimal system if the folder has none, and then those of the packages that it lacks.
need_debian() (
  local system=$1 package missing=()
  shift
  mkdir -p "$(dirname "$system")"
  # Several callers may start at once, and one of them installs.
  exec 9>"$system.lock"
  flock 9

  [[ -e $system/.ready ]] || bootstrap_debian "$system"
  for package; do
    is_installed "$package" --admindir="$system/var/lib/dpkg" || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  say "Installing into $system: ${missing[*]}"
  in_debian "$system" -- apt-get update -qq >&2
  in_debian "$system" -- env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
)

bootstrap_debian() {
  need_packages debootstrap debian-archive-keyring
  say "Installing Debian 13 into $1"
  local mirror
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
  as_root rm -rf --one-file-system "$1"
  as_root debootstrap --variant=minbase trixie "$1" ${mirror:+"$mirror"} >/dev/null
  # This keeps packages from starting their services.
  printf '#!/bin/sh\nexit 101\n' | as_root install /dev/stdin "$1/usr/sbin/policy-rc.d"
  as_root touch "$1/.ready"
}

# in_debian FOLDER [--net] [SHARED...] -- COMMAND [ARG...]
# Runs a command as root in that system, which sees the host's SHARED folders under the same paths. The command starts
# in the working folder if the system has it. With --net it has a network of its own, whose loopback is still down.
in_debian() {
  local system=$1 namespaces=(--mount)
  shift
  if [[ $1 == --net ]]; then
    namespaces+=(--net)
    shift
  fi
  as_root unshare "${namespaces[@]}" bash -euc "$(declare -f enter_debian); enter_debian \"\$@\"" enter "$system" "$@"
}

# The mounts end with the namespace that in_debian makes.
enter_debian() {
  local system=$1 shared=(/dev /proc /sys) folder
  shift
  while [[ $1 != -- ]]; do
    shared+=("$1")
    shift
  done
  shift

  for folder in "${shared[@]}"; do
    [[ -d $folder ]] || continue
    mkdir -p "$system$folder"
    mount --rbind "$folder" "$system$folder"
  done
  [[ -d $system$PWD ]] || cd /
  exec chroot "$system" env -C "$PWD" -u TMPDIR PATH=/usr/sbin:/usr/bin "$@"
}
