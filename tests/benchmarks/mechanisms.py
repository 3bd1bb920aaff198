"""Prints the table of docs/method.md: what the optimiser loses without each of its mechanisms.

With arguments such as longest_move=0.3, it changes those constants instead. That is how they were chosen.
"""
import json
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from timing import REFERENCE, ROOT

TREE = ROOT / "build" / "variant"
SOURCES = ["framework/src/optimize", "framework/src/composites", "framework/src/evaluate", "plugins/updaters"]
SINK, SPOTS = REFERENCE / "cold_patch.json", REFERENCE / "optima" / "hot_spots.json"
SQUARES = {"plugin": "integral", "g_alpha": "u^2", "g_beta": "u^2"}
JAGGED = {"mesh.cells": [25, 26], "hold": [{"where": "x + 0.3 * y < 0.25", "material": "beta"}],
          "states.0.boundary": [{"on": "left", "value": 0}]}
PROBLEMS: dict[str, tuple[Path, dict[str, object]]] = {
    "sink": (SINK, {"mesh.cells": [32, 32]}),
    "void": (SINK, {"mesh.cells": [24, 24], "materials.alpha": 1e-6, "volume.alpha_fraction": 0.8,
                    "states.0.boundary": [{"on": ["left", "top"], "value": 0}]}),
    "edge": (SINK, {"mesh.cells": [28, 28]}),
    "jagged": (SINK, {**JAGGED, "volume.alpha_fraction": 0.7}),
    "long": (SINK, {**JAGGED, "volume.alpha_fraction": 0.8, "materials.alpha": 0.1, "objective": SQUARES,
                    "stop": {"iterations": 150, "tolerance": 0}}),
    "cases": (REFERENCE / "optima" / "worst.json", {}),
    "var": (SPOTS, {"objective": SQUARES, "risk": {"plugin": "var", "tail": 0.1}}),
    "chance": (SPOTS, {"objective": {"plugin": "peak"}, "risk": {"plugin": "probability", "threshold": 0.0201}}),
    "plateau": (REFERENCE / "optima" / "plateau.json", {"risk.threshold": 0.0218, "initial.relaxed": False}),
    "target": (SINK, {"mesh.cells": [32, 32], "materials": {"alpha": 1, "beta": 1000}, "volume": None,
                      "states": [{"load": 20}], "regularizer": "1e-3 * theta^2",
                      "objective": {"plugin": "tracking", "u_alpha": "sin(pi * x) * sin(pi * y)",
                                    "u_beta": "sin(pi * x) * sin(pi * y)"}}),
    "lid": (ROOT / "scenarios/package/package.json",
            {"mesh.refine": 0, "merit": None, "volume": {"alpha_fraction": 0.825}}),
}


class Change(NamedTuple):
    """Scenario keys, or a pattern that matches once in the sources, with its replacement."""
    keys: dict[str, object] = {}
    pattern: str = ""
    replacement: str = ""


def constant(name: str, value: str) -> Change:
    return Change({}, rf"(constexpr [\w:]+ {name} =) [^;]+;", rf"\1 {value};")


WITHOUT = {
    "The relaxed start": Change({"initial.relaxed": False}),
    "Tiles and penalty": Change({"mesh.tiles": False}),
    "Joined notches": constant("deepest_notch", "0"),
    "The penalty": Change({"merit.roughness": 0}),
    "Its term at funnels": constant("crowding_price", "0"),
    "Its term at cooling edges": constant("cooling_edge_price", "0"),
    "Smoothing": Change({"merit.smoothing": 0}),
    "Its limit from the mesh": constant("smoothing_a_mesh_error", "0"),
    "The peak's offset": Change({}, r"smoothing\.peak_offset -= bias;", ""),
    "The mean on a plateau": Change({}, r"smoothing\.is_mean = is_on_plateau\(.*\);", ""),
    "The measured curvature": Change({}, r"state\.curvature = curvature\(state\);", "state.curvature = 0;"),
    "The stop at the mesh's error": constant("resolved_gain", "0"),
}


def file_with(pattern: str, tree: Path) -> Path:
    found = [file for folder in SOURCES for file in (tree / folder).glob("*.?pp")
             for _ in re.finditer(pattern, file.read_text())]
    if len(found) != 1:
        raise SystemExit(f"{pattern} occurs {len(found)} times in the sources, and not once.")
    return found[0]


def program_with(change: Change) -> Path:
    if not change.pattern:
        return ROOT / "build/bin/rodeo"
    names = subprocess.run(["git", "ls-files", "-z"], cwd=ROOT, check=True, capture_output=True, text=True).stdout
    for name in names.split("\0")[:-1]:
        if not (TREE / name).exists() or (TREE / name).read_bytes() != (ROOT / name).read_bytes():
            (TREE / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, TREE / name)
    if (ROOT / "build/boost").exists() and not (TREE / "build/boost").exists():
        shutil.copytree(ROOT / "build/boost", TREE / "build/boost")
    file = file_with(change.pattern, TREE)
    file.write_text(re.sub(change.pattern, change.replacement, file.read_text()))
    subprocess.run(["env", "RODEO_TRILINOS=OFF", "RODEO_PYTHON=OFF", TREE / "framework/setup/build"], check=True,
                   capture_output=True)
    return TREE / "build/bin/rodeo"


def measured(program: Path, problem: str, keys: dict[str, object]) -> dict[str, Any]:
    """The run's summary, with the objective on its mesh refined twice; once in 3D."""
    file, changes = PROBLEMS[problem]
    with tempfile.TemporaryDirectory() as scratch:
        def run(settings: dict[str, object], *command: str) -> Any:
            sets = [word for key, value in settings.items() for word in ("--set", f"{key}={json.dumps(value)}")]
            folder = Path(scratch, command[0])
            subprocess.run([str(program), *command, str(file), "--out", str(folder), "--threads", "1", *sets],
                           check=True, capture_output=True)
            return json.loads((folder / "summary.json").read_text())

        summary = run({**changes, **keys}, "run")
        finer = run({**changes, "mesh.refine": 4 - summary["mesh"]["dimension"]}, "evaluate", "--design",
                    f"{scratch}/run/design.vtu")
    return {**summary, "true": finer["objective"]}


def main() -> None:
    changes = {word: constant(*word.split("=")) for word in sys.argv[1:]} or WITHOUT
    print("| Left out | " + " | ".join(PROBLEMS) + " |\n" + "|---" * (len(PROBLEMS) + 1) + "|")
    first: list[dict[str, Any]] = []
    for title, change in {"Nothing": Change(), **changes}.items():
        program = program_with(change)
        with ThreadPoolExecutor(2) as pool:
            runs = list(pool.map(lambda problem: measured(program, problem, change.keys), PROBLEMS))
        cells = [(f"{run['true'] / base['true'] - 1:+.1%}" if first else f"{run['true']:.4g}") + f" ({run['solves']}"
                 + (")" if run["status"] == "converged" else "*)") for run, base in zip(runs, first or runs)]
        print(f"| {title} | " + " | ".join(cells) + " |", flush=True)
        first = first or runs


if __name__ == "__main__":
    main()
