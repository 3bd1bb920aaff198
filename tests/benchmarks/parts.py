"""Prints the manual's table of parts against their feature size, and draws docs/parts.png."""
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from timing import REFERENCE, ROOT

SIZES = [0.1, 0.05, 0.025, 0.0125]


def run(folder: Path, *assignments: str) -> Any:
    words = [word for assignment in assignments for word in ("--set", assignment)]
    subprocess.run([ROOT / "build/bin/rodeo", "run", REFERENCE / "part_fins.json", "--out", folder, *words], check=True,
                   capture_output=True)
    return json.loads((folder / "summary.json").read_text())


def drawn_fins(size: float, across: str, folder: Path) -> float:
    """Fins of just that width, with gaps of that width on the walls. They lie side by side along `across`."""
    pitch = (1 - 3 * size) / (round(0.4 / size) - 1)
    way = f"(({across}) - {size}) / {pitch}"
    cells = round(10 / size)
    summary = run(folder, "manufacture=null", "stop.iterations=0", f"mesh.cells=[{cells},{cells}]",
                  f"initial.theta=({way} - floor({way})) * {pitch} > {size}")
    return float(summary["risk"])


def picture(drawings: list[str]) -> str:
    tiles = "".join(f'<svg x="{310 * k}" width="300" height="300"{drawing[drawing.index(" viewBox"):]}'
                    for k, drawing in enumerate(drawings))
    return f'<svg xmlns="http://www.w3.org/2000/svg" width="{310 * len(drawings) - 10}" height="300">{tiles}</svg>'


def main() -> None:
    print("| Feature size | Straight fins | Mitred fins | The part | Its `mesh_error` | The composite |")
    print("|---" * 6 + "|")
    drawings = []
    with tempfile.TemporaryDirectory() as scratch:
        for size in SIZES:
            folder = Path(scratch, str(size))
            summary = run(folder, f"manufacture.feature_size={size}")
            part = summary["manufactured"]
            drawings.append((folder / "part.svg").read_text())
            straight, mitred = (drawn_fins(size, across, folder / "drawn") for across in ("y", "max(x, 1 - y)"))
            print(f"| {size} | {straight:.3g} | {mitred:.3g} | {part['risk']:.3g} | {part['mesh_error']:.2%} | "
                  f"{summary['risk']:.3g} |")
    subprocess.run(["rsvg-convert", "--background-color=white", "-o", ROOT / "docs" / "parts.png"],
                   input=picture(drawings), text=True, check=True)


if __name__ == "__main__":
    main()
