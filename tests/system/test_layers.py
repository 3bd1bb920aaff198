"""The check of .ci/layers.py can fail."""
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT


@pytest.mark.parametrize("file, line, says", [
    ("framework/src/mesh/box.cpp", '#include "fem/assembly.hpp"', "mesh may not use fem"),
    ("framework/src/io/report/html.cpp", '#include "io/results/vtu.hpp"', "io/report may not use io/results"),
    ("framework/src/mesh/box.cpp", '#include "../fem/assembly.hpp"', "from framework/src"),
    ("framework/src/mesh/box.cpp", '#include <fem/assembly.hpp>', "mesh may not use fem"),
    ("framework/src/fem/assembly.cpp", "#include <boost/json.hpp>", "takes values"),
    ("framework/src/optimize/merit.cpp", "void f(const Parameters& block);", "takes values"),
    ("framework/src/driver/run.cpp", 'fmt::print("hello");', "belongs to the host"),
    ("framework/src/io/results/vtu.cpp", "fs::create_directories(folder);", "belongs to the host"),
    ("framework/src/extra/new.cpp", "", "docs/architecture.md"),
    ("plugins/risks/cvar.cpp", '#include "fem/assembly.hpp"', "plugins may not use fem"),
    ("framework/include/rodeo/mesh.hpp", '#include "base/simd.hpp"', "may not use base"),
    ("framework/src/fem/assembly.cpp", '#include "mesh/box.hpp"', None)])
def test_a_line_against_the_architecture_is_named(tmp_path, file, line, says):
    for folder in (".ci", "docs", "framework", "plugins"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / file).parent.mkdir(exist_ok=True)
    with (tmp_path / file).open("a") as source:
        source.write(line + "\n")
    done = subprocess.run([sys.executable, tmp_path / ".ci" / "layers.py"], capture_output=True, text=True)
    if says is None:
        assert (done.returncode, done.stdout) == (0, "")
    else:
        assert done.returncode == 1 and file in done.stdout and says in done.stdout
