"""Imports the build's module, for the tests that call it."""
import os
import subprocess
import sys

import pytest
from conftest import BUILD

PACKAGES = BUILD / "python"
sys.path.insert(0, str(PACKAGES))
rd = pytest.importorskip("rodeo", reason="built without Python")
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(PACKAGES)}
quietly = pytest.mark.filterwarnings("ignore::rodeo.RunWarning")


def python(script, folder, **options):
    return subprocess.run([sys.executable, "-B", "-c", script], cwd=folder, env=ENVIRONMENT, capture_output=True,
                          text=True, timeout=300, **options)
