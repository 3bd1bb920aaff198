"""Prints the table of docs/trust.md: each design's risk as reported, on a finer mesh, and as certified."""
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from timing import REFERENCE, ROOT

FIELD = {"plugin": "karhunen_loeve", "mean": 1, "sigma": 1, "correlation_length": 0.3, "terms": 8}
PATCH_3D = "abs(y - 0.5) < 0.25 && abs(z - 0.5) < 0.25 ? 1e8 : 0"
CASES: dict[str, dict[str, object]] = {
    "A cold patch, contrast 1000, 64²": {},
    "The same with a random field, CVaR": {"states.0.load": FIELD, "risk": {"plugin": "cvar", "tail": 0.05},
                                           "sampler": {"plugin": "exact"}},
    "The same at contrast 10, 600 iterations": {"materials.alpha": 0.1, "stop": {"iterations": 600, "tolerance": 0}},
    "Two cold sides, contrast 10⁶, 48²": {"materials.alpha": 1e-6, "mesh.cells": [48, 48], "volume.alpha_fraction": 0.8,
                                          "states.0.boundary": [{"on": ["left", "top"], "value": 0}]},
    "A cube with a cold patch, 16³": {"mesh": {"size": [1, 1, 1], "cells": [16, 16, 16]}, "volume.alpha_fraction": 0.85,
                                      "states.0.boundary.0.transfer": PATCH_3D},
    "The patch, with J = ∫u²": {"objective": {"plugin": "integral", "g_alpha": "u^2", "g_beta": "u^2"}},
}


def summary_of(folder: Path, changes: dict[str, object], *command: str) -> Any:
    sets = [word for key, value in changes.items() for word in ("--set", f"{key}={json.dumps(value)}")]
    subprocess.run([str(ROOT / "build/bin/rodeo"), *command, str(REFERENCE / "cold_patch.json"), "--out", str(folder),
                    *sets], check=True, capture_output=True)
    return json.loads((folder / "summary.json").read_text())


def main() -> None:
    print("| Problem | Iterations | Risk | On the finer mesh | Difference | `mesh_error` | `bounds` |")
    print("|---" * 7 + "|")
    for title, changes in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            run = summary_of(Path(scratch, "run"), {**changes, "certify": True}, "run")
            finer = summary_of(Path(scratch, "finer"), {**changes, "mesh.refine": 4 - run["mesh"]["dimension"]},
                               "evaluate", "--design", f"{scratch}/run/design.vtu")["risk"]
        bounds = " to ".join(f"{bound:.4g}" for bound in run.get("bounds", {}).values())
        print(f"| {title} | {run['iterations']} | {run['risk']:.4g} | {finer:.4g} | {finer / run['risk'] - 1:.2%} | "
              f"{run['mesh_error']:.2%} | {bounds or 'none'} |", flush=True)


if __name__ == "__main__":
    main()
