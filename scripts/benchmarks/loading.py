"""Reading large files, and how that grows with their size."""

import shutil
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from . import scenes, terrain
from .measure import PEERS, ROOT, Bench, Command, Cost, answer, output, row

CRATE = ROOT / "assets/playground/crate-0.glb"
#: Succeeds only if the program `$0` gives the error for a limit on the file `$1`.
REFUSE_UNDER_CAP = 'ulimit -v 2000000; "$0" info "$1" 2>&1 | grep -qF "error[limit]"'


def crate_file(bench: Bench) -> Path:
    return bench.input("crate.glb", partial(shutil.copy, CRATE))


def glb_file(bench: Bench, megabytes: int) -> Path:
    return bench.input(f"{megabytes}.glb", lambda path: terrain.glb(path, terrain.tiles(megabytes)))


def rex_file(bench: Bench, megabytes: int) -> Path:
    return bench.input(f"{megabytes}.rex", lambda path: terrain.rex(path, terrain.tiles(megabytes)))


def mesh_file(bench: Bench, megabytes: int, extension: str) -> Path:
    write = {"obj": terrain.obj, "stl": terrain.stl, "ply": terrain.ply}[extension]
    return bench.input(f"{megabytes}.{extension}", partial(write, megabytes=megabytes))


def oxb_file(bench: Bench, megabytes: int) -> Path:
    elements = [scenes.model("Ground", glb_file(bench, megabytes).name)]
    scene = bench.input(f"{megabytes}.oxf", partial(scenes.oxf, elements=elements))
    return bench.input(f"{megabytes}.oxb", lambda path: output([bench.oxplay, "convert", scene, path]))


def babylon_file(bench: Bench, triangles: int) -> Path:
    return bench.input(f"{triangles}.babylon", partial(terrain.babylon, triangles=triangles))


def vdf_file(bench: Bench, triangles: int) -> Path:
    return bench.input(f"{triangles}.vdf", partial(terrain.vdf, triangles=triangles))


def oxf_file(bench: Bench, elements: int) -> Path:
    return bench.input(f"crowd-{elements}.oxf", partial(scenes.crowd, count=elements, file=crate_file(bench).name))


def xode_file(bench: Bench, bodies: int) -> Path:
    return bench.input(f"{bodies}.xode", lambda path: path.write_text(scenes.stacks(bodies)))


def info(bench: Bench, file: Path) -> Command:
    """It has to read every vertex for the counts and the box, which are checked here."""
    facts = answer([bench.oxplay, "info", file, "--json"])
    assert facts["counts"]["triangles"] and facts["bounds"] and not facts["diagnostics"], facts["diagnostics"]
    return [bench.oxplay, "info", file]


def plain_read(file: Path) -> Command:
    return ["dd", f"if={file}", "of=/dev/null", "bs=128M"]


def babylon(bench: Bench) -> Iterator[str]:
    file = babylon_file(bench, 1_000_000)
    peer: Command = ["node", PEERS / "bench.mjs", "load", file]
    [ours] = bench.medians([info(bench, file)], runs=9)
    theirs = Cost(statistics.median(answer(peer) for _ in range(3)), bench.once(peer).mebibytes)
    work = f"Load a {file.stat().st_size / 1e6:.0f} MB .babylon of a million triangles"
    yield row(work, ours, "Babylon.js NullEngine, the load alone", theirs)


def binary(bench: Bench) -> Iterator[str]:
    for name, make in [("GLB", glb_file), ("OXB", oxb_file), ("REX", rex_file)]:
        file = make(bench, 100)
        ours, plain = bench.medians([info(bench, file), plain_read(file)], runs=9)
        yield row(f"Load a 100 MB {name}", ours, "Reading it into memory", plain)
        if name == "GLB":
            yield row("The same", ours, "`assimp info`", *bench.medians([["assimp", "info", file]], runs=3))


def meshes(bench: Bench) -> Iterator[str]:
    for extension in ["obj", "stl", "ply"]:
        file = mesh_file(bench, 100, extension)
        commands: list[Command] = [info(bench, file), ["assimp", "info", file, "--raw"], ["f3d", "--no-render", file]]
        ours, assimp, f3d = bench.medians(commands, runs=3)
        yield row(f"Load a 100 MB {extension.upper()}", ours, "`assimp info --raw`", assimp)
        yield row("The same", ours, "`f3d --no-render`", f3d)


def documents(bench: Bench) -> Iterator[str]:
    """Text in which most of the bytes are structure."""
    cases = [
        ("a VDF of 500,000 triangles", vdf_file(bench, 500_000)),
        ("an OXF of 100,000 elements", oxf_file(bench, 100_000)),
    ]
    for what, file in cases:
        ours, plain = bench.medians([info(bench, file), plain_read(file)], runs=5)
        yield row(f"Load {what}", ours, "Reading it into memory", plain)


def nodes(bench: Bench) -> Iterator[str]:
    for name, extension, write in [("an OXF", "oxf", scenes.empty_oxf), ("a glTF", "gltf", scenes.empty_gltf)]:
        file = bench.input(f"empty-1000000.{extension}", partial(write, count=1_000_000))
        assert output([bench.oxplay, "info", file]).splitlines()[-1].startswith("1000000 nodes")
        ours, plain = bench.medians([[bench.oxplay, "info", file], plain_read(file)], runs=3)
        yield row(f"`info` on {name} of a million empty nodes", ours, "Reading it into memory", plain)

        file = bench.input(f"empty-5000000.{extension}", partial(write, count=5_000_000))
        refuse: Command = ["bash", "-c", REFUSE_UNDER_CAP, bench.oxplay, file]
        ours, plain = bench.medians([refuse, plain_read(file)], runs=3)
        yield row(f"Refuse {name} of five million, under a 2 GB cap", ours, "Reading it into memory", plain)


def scaling(bench: Bench) -> Iterator[str]:
    cases: list[tuple[str, Callable[[Bench, int], Path], int]] = [
        ("Load a GLB of {:,} MB", glb_file, 30),
        ("Load an OXB of {:,} MB", oxb_file, 30),
        ("Load a REX of {:,} MB", rex_file, 30),
        ("Load an OBJ of {:,} MB", partial(mesh_file, extension="obj"), 30),
        ("Load an STL of {:,} MB", partial(mesh_file, extension="stl"), 30),
        ("Load a PLY of {:,} MB", partial(mesh_file, extension="ply"), 30),
        ("Load a .babylon of {:,} triangles", babylon_file, 300_000),
        ("Load a VDF of {:,} triangles", vdf_file, 50_000),
        ("Load an OXF of {:,} elements", oxf_file, 10_000),
        ("Load an XODE of {:,} bodies", xode_file, 900),
        ("`run` a second of {:,} elements", oxf_file, 10_000),
        ("`run` a second of {:,} bodies", xode_file, 900),
    ]
    for work, make, size in cases:
        files = [make(bench, size), make(bench, size * 10)]
        runs: list[Command] = [[bench.oxplay, "run", file, "--for=1"] for file in files]
        usual, large = bench.medians(runs if "run" in work else [info(bench, file) for file in files], runs=3)
        yield row(work.format(size), usual, "Ten times as much", large)
