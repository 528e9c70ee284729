"""From a file to a PNG, whole process."""

import os
import re
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from .measure import PEERS, ROOT, Bench, Command, Cost, output, row

F3D_VERSION = re.findall(r"\d+\.\d+", output(["f3d", "--version"]))[0]
#: Anti-aliasing, ambient occlusion and tone mapping. Their long names have changed between versions.
F3D_EFFECTS = ["-a", "-q", "-t"]


def sample() -> Path:
    corpus = os.environ.get("OXPLAY_CORPUS")
    return next(Path(corpus, "oxf/bear").rglob("bear.glb")) if corpus else ROOT / "assets/demo/orrery.glb"


def in_empty_caches(bench: Bench, command: Command) -> Command:
    """As on the first run after installing: neither Mesa nor oxplay has any shader yet."""
    script = 'export MESA_SHADER_CACHE_DIR=$0/$$ OXPLAY_CACHE=$0/$$; exec "$@"'
    shutil.rmtree(caches := bench.folder / "empty-caches", ignore_errors=True)
    caches.mkdir()
    return ["sh", "-c", script, caches, *command]


def picture(bench: Bench) -> Iterator[str]:
    file, out = sample(), bench.folder
    oxplay: Command = [bench.oxplay, "render", file, "--size=800x600", "-o", out / "oxplay.png"]
    f3d: Command = ["f3d", file, "--resolution=800,600", f"--output={out / 'f3d.png'}"]
    alike: list[Command] = [[*oxplay, "--no-ground-shadow"], [*f3d, *F3D_EFFECTS]]
    peer = f"F3D {F3D_VERSION}"

    ours, theirs, our_default, their_default = bench.medians([*alike, oxplay, f3d], runs=11)
    yield row(f"`{file.name}` to an 800x600 PNG, with the same effects", ours, peer, theirs)
    ours, theirs = bench.medians([in_empty_caches(bench, command) for command in alike], runs=3)
    yield row("The same on the first run", ours, peer, theirs)
    yield row("The same, each with its defaults", our_default, f"{peer}, which then has no effects", their_default)


def browser(bench: Bench) -> Iterator[str]:
    file, out = sample(), bench.folder
    [ours] = bench.medians([[bench.oxplay, "render", file, "--size=800x600", "-o", out / "oxplay.png"]], runs=5)
    # Whatever runs just after Chromium is slowed by its clearing up, so it takes no turn with the others.
    [three] = bench.medians([["node", PEERS / "bench.mjs", "picture", file, out / "three.png"]], runs=3)
    yield row(f"`{file.name}` to an 800x600 PNG", ours, "three.js in Chromium", Cost(three.seconds))


def thumbnails(bench: Bench) -> Iterator[str]:
    files = [bench.input(f"{sample().stem}-{number}.glb", partial(shutil.copy, sample())) for number in range(100)]
    out = bench.folder / "thumbnails"
    [ours] = bench.medians([[bench.oxplay, "render", *files, "--size=256x256", "-o", out]], runs=1)
    each = [bench.once(["f3d", file, "--resolution=256,256", f"--output={out / 'f3d.png'}"]) for file in files]
    yield row("100 thumbnails", ours, "F3D, once a file", Cost(sum(cost.seconds for cost in each), each[0].mebibytes))
