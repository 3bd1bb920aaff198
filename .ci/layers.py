"""Holds the sources to docs/architecture.md, whose table of the kernel's folders gives their order."""
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
KERNEL = ROOT / "framework" / "src"
ORDER: list[str] = re.findall(r"^\| \d+ \| `([\w/]+)` \|", (ROOT / "docs" / "architecture.md").read_text(), re.M)
NUMERICAL = ORDER[:ORDER.index("plugins")]

READS_JSON = re.compile(r"boost/json|\bjson::|\bParameters\b|\bValue\b")
ACTS_AS_HOST = re.compile(
    r"\b(std::(cout|cerr|clog)|stdout|stderr|operator new)\b|(?<![.\w])(f?printf|fmt::print|f?puts|perror|v?fork|popen|"
    r"system|_?exit|_Exit|abort|signal|sigaction|mallopt|setenv|mkdir|mkdtemp|create_director(y|ies))\(")
# Ranks::fail is released, and only a host calls it.
MAY_ACT_AS_HOST = KERNEL / "base" / "ranks.cpp"


def layer_of(path: str) -> str | None:
    return next((layer for layer in ORDER if path.startswith(layer + "/")), None)


def faults_of_include(included: str, user: str, allowed: list[str]) -> Iterator[str]:
    if user in ORDER and ".." in included:
        yield "write the path from framework/src"
    used = layer_of(included)
    if used is not None and used not in allowed:
        yield f"{user} may not use {used}"


def faults_of(file: Path, user: str, allowed: list[str]) -> Iterator[str]:
    for number, line in enumerate(file.read_text().splitlines(), 1):
        include = re.match(r'\s*#\s*include\s*["<](.*?)[">]', line)
        faults = list(faults_of_include(include[1], user, allowed)) if include else []
        code = line if include else re.sub(r'"(\\.|[^"\\])*"|//.*', "", line)
        if user in NUMERICAL and READS_JSON.search(code):
            faults.append("a numerical folder takes values, not JSON")
        if user in ORDER and file != MAY_ACT_AS_HOST and ACTS_AS_HOST.search(code):
            faults.append("printing, processes, signals, the allocator and making folders: that belongs to the host")
        yield from (f"{file.relative_to(ROOT)}:{number}: {fault}" for fault in faults)


def all_faults() -> Iterator[str]:
    for file in sorted(KERNEL.rglob("*.?pp")):
        layer = layer_of(str(file.relative_to(KERNEL)))
        if layer is None:
            yield f"{file.relative_to(ROOT)}: its folder is not in docs/architecture.md"
        else:
            yield from faults_of(file, layer, ORDER[:ORDER.index(layer) + 1])
    for file in sorted((ROOT / "framework" / "include").rglob("*.hpp")):
        yield from faults_of(file, "a public header", [])
    for file in sorted((ROOT / "plugins").rglob("*.?pp")):
        yield from faults_of(file, "shipped plugins", ["base"])


def main() -> int:
    faults = list(all_faults())
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
