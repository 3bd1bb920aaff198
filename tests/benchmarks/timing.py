"""Runs whole processes, and measures their time and peak memory."""
import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = ROOT / "tests" / "reference"


@dataclass
class Timing:
    seconds: float
    megabytes: float
    """The peak of the largest process."""
    risk: float = 0
    phases: dict[str, float] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)


def measure(command: list[str], folder: Path | None = None) -> tuple[Timing, str]:
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder,
                                   env={**os.environ, "OPENBLAS_NUM_THREADS": "1"})
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        log.seek(0)
        if status != 0:
            raise SystemExit(f"{' '.join(command)} failed:\n{log.read()}")
        return Timing(seconds, usage.ru_maxrss / 1024), log.read()


def freefem(*options: str, script: str = "paper.edp") -> Timing:
    timing, log = measure(["FreeFem++", "-nw", "-v", "0", script, *options], Path(__file__).parent)
    words = log.split()
    timing.risk = float(words[words.index("risk") + 1])
    return timing


def rodeo(case: str, *assignments: str, launcher: tuple[str, ...] = (), repeats: int = 1,
          program: tuple[str, ...] = (str(ROOT / "build/bin/rodeo"), "run")) -> Timing:
    """The run of median time."""
    timings = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            command = [*launcher, *program, str(REFERENCE / case), "--out", folder]
            timing, _log = measure(command + [word for item in assignments for word in ("--set", item)])
            summary = json.loads(Path(folder, "summary.json").read_text())
        timing.risk, timing.phases, timing.summary = summary["risk"], summary["seconds"], summary
        timings.append(timing)
    return sorted(timings, key=lambda timing: timing.seconds)[repeats // 2]
