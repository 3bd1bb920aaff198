"""What pip calls (PEP 517 and 660). A wheel holds the package `rodeo`, with a whole installation of Rodeo inside it."""
import base64
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ["CITATION.cff", "CMakeLists.txt", "CMakePresets.json", "LICENSE", "README.md", "pyproject.toml", "docs",
           "framework", "plugins", "scenarios", "schemas"]
VERSION, SUMMARY = re.findall(r'project\(Rodeo VERSION (\S+) DESCRIPTION "(.*?)"',
                              (ROOT / "CMakeLists.txt").read_text("utf-8"))[0]
METADATA = (f"Metadata-Version: 2.1\nName: rodeo-design\nVersion: {VERSION}\nSummary: {SUMMARY}\nLicense: MIT\n"
            "Requires-Python: >=3.10\nRequires-Dist: numpy>=1.21\n")
STEM = f"rodeo_design-{VERSION}"  # The name rodeo belongs to another package on Python's index.
PYTHON = f"cp{sys.version_info.major}{sys.version_info.minor}"
TAG = f"{PYTHON}-{PYTHON}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"


def _copy_sources(folder: Path) -> None:
    """The build happens in a copy, so that it leaves the checkout and its own build alone."""
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)


def _build(source: Path, build: Path, *options: str) -> None:
    build.mkdir(parents=True, exist_ok=True)
    if (ROOT / "build" / "boost").is_dir() and source != ROOT:
        shutil.copytree(ROOT / "build" / "boost", source / "build" / "boost")
    subprocess.run(["bash", "framework/setup/install", "build", "python"], cwd=source)  # CMake names what still lacks.
    configure = ["cmake", "--preset", "default", "-B", str(build), *options, f"-DPython_EXECUTABLE={sys.executable}"]
    chosen = shlex.split(os.environ.get("CMAKE_ARGS", ""))
    if subprocess.run([*configure, *chosen], cwd=source).returncode != 0:
        print("Trying again without Trilinos and MPI.", flush=True)
        subprocess.run([*configure, "-DRODEO_TRILINOS=OFF", *chosen], cwd=source, check=True)
    subprocess.run(["cmake", "--build", build, "--parallel", str(len(os.sched_getaffinity(0)))], check=True)


def _pack(contents: Path, wheel_directory: str) -> str:
    record = f"{prepare_metadata_for_build_wheel(str(contents))}/RECORD"
    lines = [f"{record},,\n"]
    name = f"{STEM}-{TAG}.whl"
    with zipfile.ZipFile(Path(wheel_directory, name), "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in sorted(path for path in contents.rglob("*") if path.is_file()):
            archive.write(file, file.relative_to(contents))
            digest = base64.urlsafe_b64encode(hashlib.sha256(file.read_bytes()).digest()).decode().rstrip("=")
            lines.append(f"{file.relative_to(contents)},sha256={digest},{file.stat().st_size}\n")
        archive.writestr(record, "".join(lines))
    return name


def get_requires_for_build_wheel(config_settings: object = None) -> list[str]:
    return []


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: object = None) -> str:
    """Without this, pip would build everything only to learn the name, even in a dry run."""
    info = Path(metadata_directory, f"{STEM}.dist-info")
    info.mkdir()
    (info / "METADATA").write_text(METADATA)
    (info / "WHEEL").write_text(f"Wheel-Version: 1.0\nGenerator: rodeo\nRoot-Is-Purelib: false\nTag: {TAG}\n")
    (info / "entry_points.txt").write_text("[console_scripts]\nrodeo = rodeo.__main__:main\n")
    return info.name


get_requires_for_build_sdist = get_requires_for_build_editable = get_requires_for_build_wheel
prepare_metadata_for_build_editable = prepare_metadata_for_build_wheel


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        source, contents = Path(scratch, "source"), Path(scratch, "contents")
        source.mkdir()
        _copy_sources(source)
        _build(source, source / "build", "-DRODEO_WHEEL=ON")
        subprocess.run(["cmake", "--install", source / "build", "--strip", "--prefix", contents / "rodeo/installation"],
                       check=True)
        return _pack(contents, wheel_directory)


def build_editable(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    """It points to a build in the checkout, whose Python files are links to the sources."""
    # It must not change a build that is there for another interpreter, or for the tests.
    build = ROOT / "build" / PYTHON if (ROOT / "build" / "bin").exists() else ROOT / "build"
    _build(ROOT, build, "-DRODEO_PYTHON=ON")
    if not list(build.glob("python/rodeo/_kernel*.so")):
        raise RuntimeError("The Python module was left out. It needs this Python's headers, and pybind11.")
    with tempfile.TemporaryDirectory() as contents:
        Path(contents, "rodeo_design.pth").write_text(f"{build / 'python'}\n")
        return _pack(Path(contents), wheel_directory)


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(Path(sdist_directory, f"{STEM}.tar.gz"), "w:gz") as tar:
        _copy_sources(Path(scratch))
        Path(scratch, "PKG-INFO").write_text(METADATA)
        tar.add(scratch, STEM)
    return f"{STEM}.tar.gz"
