"""What pip calls (PEP 517). A wheel holds the package `rodeo`, with a whole installation of Rodeo inside it."""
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
METADATA = (f"Metadata-Version: 2.1\nName: rodeo\nVersion: {VERSION}\nSummary: {SUMMARY}\nLicense: MIT\n"
            "Requires-Python: >=3.10\nRequires-Dist: numpy>=1.21\n")


def _copy_sources(folder: Path) -> None:
    """The build happens in a copy, so that it leaves the checkout and its own build alone."""
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)


def _install(source: Path, package: Path) -> None:
    (source / "build").mkdir()
    if (ROOT / "build" / "boost").is_dir():
        shutil.copytree(ROOT / "build" / "boost", source / "build" / "boost")
    subprocess.run(["bash", "framework/setup/install", "build", "python"], cwd=source)  # CMake names what still lacks.
    configure = ["cmake", "--preset", "default", "-DRODEO_WHEEL=ON", f"-DPython_EXECUTABLE={sys.executable}"]
    chosen = shlex.split(os.environ.get("CMAKE_ARGS", ""))
    if subprocess.run([*configure, *chosen], cwd=source).returncode != 0:
        print("Trying again without Trilinos and MPI.", flush=True)
        subprocess.run([*configure, "-DRODEO_TRILINOS=OFF", *chosen], cwd=source, check=True)
    subprocess.run(["cmake", "--build", "build", "--parallel", str(len(os.sched_getaffinity(0)))], cwd=source,
                   check=True)
    subprocess.run(["cmake", "--install", "build", "--strip", "--prefix", package / "installation"], cwd=source,
                   check=True)


def _pack(contents: Path, wheel: Path, record: str) -> None:
    lines = [f"{record},,\n"]
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in sorted(path for path in contents.rglob("*") if path.is_file()):
            archive.write(file, file.relative_to(contents))
            digest = base64.urlsafe_b64encode(hashlib.sha256(file.read_bytes()).digest()).decode().rstrip("=")
            lines.append(f"{file.relative_to(contents)},sha256={digest},{file.stat().st_size}\n")
        archive.writestr(record, "".join(lines))


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    tag = f"{python}-{python}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"
    with tempfile.TemporaryDirectory() as scratch:
        source, contents = Path(scratch, "source"), Path(scratch, "contents")
        source.mkdir()
        _copy_sources(source)
        _install(source, contents / "rodeo")
        info = contents / f"rodeo-{VERSION}.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(METADATA)
        (info / "WHEEL").write_text(f"Wheel-Version: 1.0\nGenerator: rodeo\nRoot-Is-Purelib: false\nTag: {tag}\n")
        (info / "entry_points.txt").write_text("[console_scripts]\nrodeo = rodeo.__main__:main\n")
        name = f"rodeo-{VERSION}-{tag}.whl"
        _pack(contents, Path(wheel_directory, name), f"{info.name}/RECORD")
    return name


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    stem = f"rodeo-{VERSION}"
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(Path(sdist_directory, f"{stem}.tar.gz"), "w:gz") as tar:
        _copy_sources(Path(scratch))
        Path(scratch, "PKG-INFO").write_text(METADATA)
        tar.add(scratch, stem)
    return f"{stem}.tar.gz"
