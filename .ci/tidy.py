"""Runs clang-tidy on every source file, and remembers by content which ones passed."""
import hashlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "rodeo" / "clang-tidy"
TIDY = ["clang-tidy-16", "-p", str(BUILD), "--quiet", "--extra-arg=-w"]


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@cache
def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes().replace(bytes(ROOT), b"")).hexdigest()


def inputs_by_object() -> dict[str, list[Path]]:
    """What the compiler read for each object file, from Ninja's log."""
    inputs: dict[str, list[Path]] = {}
    current: list[Path] = []
    for line in output_of("ninja", "-C", str(BUILD), "-t", "deps").splitlines():
        if line.startswith(" "):
            current.append(BUILD / line.strip())
        elif line:
            current = inputs.setdefault(line.split(":")[0], [])
    return inputs


def passes(source: str, mark: Path) -> bool:
    done = subprocess.run([*TIDY, source], capture_output=True, text=True)
    if done.returncode == 0:
        mark.touch()
    else:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main() -> int:
    PASSED.mkdir(parents=True, exist_ok=True)
    inputs = inputs_by_object()
    settings = [output_of(TIDY[0], "--version"), digest(ROOT / ".clang-tidy"), *TIDY]
    marks: dict[str, Path] = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = entry["command"].split()
        contents = sorted(digest(path) for path in inputs[words[words.index("-o") + 1]])
        key = " ".join([*settings, *words, *contents]).replace(str(ROOT), "")
        marks.setdefault(entry["file"], PASSED / hashlib.sha256(key.encode()).hexdigest())
    due = {source: mark for source, mark in marks.items() if not mark.exists()}
    print(f"clang-tidy: {len(due)} of {len(marks)} files have changed", flush=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return 0 if all(list(pool.map(passes, due, due.values()))) else 1


if __name__ == "__main__":
    sys.exit(main())
