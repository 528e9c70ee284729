"""The cost of a tick of a behaviour graph."""

import json
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .measure import PEERS, Bench, Command, Cost, answer, row

#: Seconds, in `oxplay run` and on the peer's side.
TICK = 0.01
NODES = 10_000
#: The nodes that compute one variable's next value. A peer evaluates them by recursion.
CHAIN = 48
OPERATIONS = [("math/add", 1.5), ("math/mul", 0.75), ("math/sub", 0.25), ("math/max", -4.0)]


def busy_graph(path: Path) -> None:
    """Writes a GLB whose graph runs all of its nodes in every tick: chains of arithmetic that each set a variable."""
    ops = ["event/onTick", "flow/sequence", "variable/get", "variable/set", *(op for op, _ in OPERATIONS)]
    nodes: list[dict[str, Any]] = []

    def add(op: str, **fields: Any) -> dict[str, int]:
        nodes.append({"declaration": ops.index(op), **fields})
        return {"node": len(nodes) - 1}

    flows: dict[str, dict[str, int]] = {}
    add("event/onTick", flows={"out": {"node": 1}})
    add("flow/sequence", flows=flows)
    while (room := NODES - len(nodes)) > 0:
        variable = len(flows)
        value = add("variable/get", configuration={"variable": {"value": [variable]}})
        for link in range(min(CHAIN, room - 2)):
            op, constant = OPERATIONS[link % len(OPERATIONS)]
            value = add(op, values={"a": value, "b": {"type": 0, "value": [constant + variable / 1000]}})
        setting = {"variables": {"value": [variable]}}
        flows[f"{variable:03}"] = add("variable/set", configuration=setting, values={str(variable): value})

    graph = {
        "types": [{"signature": "float"}],
        "variables": [{"type": 0, "value": [0]} for _ in flows],
        "declarations": [{"op": op} for op in ops],
        "nodes": nodes,
    }
    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{}],
        "extensionsUsed": ["KHR_interactivity"],
        "extensions": {"KHR_interactivity": {"graphs": [graph], "graph": 0}},
    }
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    path.write_bytes(struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text), len(text), b"JSON") + text)


def graph(bench: Bench) -> Iterator[str]:
    file = bench.input("graph.glb", busy_graph)
    seconds = 100
    commands: list[Command] = [[bench.oxplay, "run", file, f"--for={length}"] for length in (1, 1 + seconds)]
    short, long = bench.medians(commands, runs=3)
    theirs = answer(["node", PEERS / "bench.mjs", "graph", file])

    results = [variable["value"] for variable in answer(commands[0])["variables"]]
    if any(abs(ours - peers) > 1e-4 for ours, peers in zip(results, theirs["variables"], strict=True)):
        sys.exit("the graph gives other values in Babylon.js than in oxplay")

    ours = Cost((long.seconds - short.seconds) * TICK / seconds)
    yield row(f"A tick of a behaviour graph of {NODES:,} nodes", ours, "Babylon.js", Cost(theirs["seconds"]))
