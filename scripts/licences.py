"""Prints the licences of all that is compiled into oxplay for one target.

python3 scripts/licences.py TARGET [NOTICE...]

Each NOTICE is a further file to include, such as that of a runtime library.
"""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
LICENCE_NAME = re.compile(r"licen[cs]e|^copying|^copyright|^notice|^ofl|^ufl|^patents", re.IGNORECASE)
SOURCE_SUFFIXES = {".rs", ".py", ".c", ".h", ".toml", ".json", ".yml", ".sh", ".cmake", ".license"}
UNCOMPILED_FOLDERS = {"tests", "examples", "benches", ".github"}
RULE = "=" * 100

Crate = dict[str, Any]


def output_of(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def linked_crates(target: str) -> list[Crate]:
    """The crates in the program, without those that only build or test it."""
    options = ["--locked", "--target", target, "--edges", "normal,no-proc-macro", "--prefix", "none"]
    linked = {tuple(line.split()[:2]) for line in output_of("cargo", "tree", *options).splitlines()}
    metadata = output_of("cargo", "metadata", "--locked", "--format-version", "1", "--filter-platform", target)
    crates = json.loads(metadata)["packages"]
    return [crate for crate in crates if crate["source"] and (crate["name"], f"v{crate['version']}") in linked]


def licence_files(folder: Path) -> list[Path]:
    """Searches subfolders too, since crates bundle C libraries and fonts under licences of their own."""
    found = []
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        is_font_notice = "fonts" in parts and path.suffix == ".txt"
        is_licence = is_font_notice or any(LICENCE_NAME.search(part) for part in parts)
        is_compiled = UNCOMPILED_FOLDERS.isdisjoint(parts)
        if is_licence and is_compiled and path.is_file() and path.suffix not in SOURCE_SUFFIXES:
            found.append(path)
    return found


def main() -> None:
    target, *notices = sys.argv[1:]
    owners_by_text: dict[str, list[str]] = defaultdict(list)

    def add(owner: str, path: Path) -> None:
        owners_by_text[path.read_text(encoding="utf-8", errors="replace").strip()].append(owner)

    print("oxplay contains Rust's standard library (MIT OR Apache-2.0) and these crates. The source of each is on")
    print("https://crates.io under its name and version. Their licences follow the list. A crate that has no licence")
    print("file of its own is under the standard text of the licence that it names, which follows too.\n")
    for crate in linked_crates(target):
        name = f"{crate['name']} {crate['version']}"
        folder = Path(crate["manifest_path"]).parent
        files = licence_files(folder)
        if not crate["license"] and not files:
            sys.exit(f"licences: {name} states no licence")

        authors = f", by {', '.join(crate['authors'])}" if crate["authors"] else ""
        print(f"{name}: {crate['license'] or 'see its file'}{authors}")
        for path in files:
            add(f"{name}: {path.relative_to(folder)}", path)

    for path in licence_files(ROOT / "assets"):
        add(f"oxplay: {path.relative_to(ROOT)}", path)
    for name in ("Apache-2.0", "CC0-1.0", "MPL-2.0"):
        add(f"The standard text of {name}", Path("/usr/share/common-licenses") / name)
    for notice in map(Path, notices):
        add(notice.parent.name, notice)

    for text, owners in owners_by_text.items():
        print("", RULE, *owners, RULE, "", text, sep="\n")


if __name__ == "__main__":
    main()
