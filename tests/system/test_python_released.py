"""The Python names, templates and script of release 2 keep working. test_released.py guards their files."""
import inspect
import json
import re

import pytest
from conftest import ROOT
from python_module import python, rd

FROZEN = ROOT / "tests" / "api" / "2"


def parameters_of(function):
    """As in `scenario, set=, *, threads=`."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        words += ["*"] * (parameter.kind == parameter.KEYWORD_ONLY and "*" not in words)
        stars = {parameter.VAR_KEYWORD: "**", parameter.VAR_POSITIONAL: "*"}.get(parameter.kind, "")
        words.append(stars + parameter.name + "=" * (parameter.default is not parameter.empty))
    return ", ".join(word for word in words if not word.startswith("_"))


def public_names():
    """Each name with its parameters, or with None if it is no function. A named tuple's are its fields."""
    found = {}
    for name in rd.__all__:
        thing = getattr(rd, name)
        is_made_by_users = name in ("Problem", "Risk", "Key") or hasattr(thing, "_fields") and inspect.isclass(thing)
        found[name] = parameters_of(thing) if is_made_by_users or inspect.isfunction(thing) else None
        for member in [*vars(thing), *inspect.get_annotations(thing)] if inspect.isclass(thing) else ():
            if not member.startswith("_"):
                value = getattr(thing, member, None)
                is_method = inspect.isroutine(value) and callable(value)
                found[f"{name}.{member}"] = parameters_of(value) if is_method else None
    return found


def accepts_calls_of(now, then):
    """Whether the old parameters keep their places and defaults, and all new ones have defaults."""
    (places, keywords), (old_places, old_keywords) = (
        [re.findall(r"[*\w=]+", side) for side in text.partition("*, ")[::2]] for text in (now, then))
    new = set(places + keywords) - set(old_places + old_keywords)
    return (all(word in (old, old + "=") for word, old in zip(places + [""] * len(old_places), old_places))
            and all({old, old + "="} & set(places + keywords) for old in old_keywords)
            and all(word.endswith("=") or word.startswith("*") for word in new))


@pytest.mark.parametrize("now, holds", [("a, b=, c=, *, d=, e=", True), ("a=, b=, d=", True), ("a, b, *, d=", False),
                                        ("b=, a=, *, d=", False), ("a, b=", False), ("a, b=, *, d=, e", False)])
def test_a_broken_signature_would_be_noticed(now, holds):
    assert accepts_calls_of(now, "a, b=, *, d=") == holds


def test_its_names_and_their_parameters():
    now = public_names()
    for name, then in json.loads((FROZEN / "python.json").read_text()).items():
        assert name in now and (then is None or accepts_calls_of(now[name], then)), name


@pytest.mark.parametrize("template", sorted(FROZEN.glob("templates/*.py")), ids=lambda file: file.stem)
def test_its_templates_keep_their_laws(rodeo, template):
    (rodeo.folder / "old.py").write_text(template.read_text().replace("@NAME@", "old"))
    done = rodeo.call("test-plugin", "old", "--plugin-path", ".")
    assert done.returncode == 0 and "  ok  " in done.stdout, done.stdout + done.stderr


def test_its_script(tmp_path):
    arguments = f"import runpy, sys; sys.argv.append('{FROZEN}/scenarios/cooling.json')"
    done = python(f"{arguments}; runpy.run_path('{FROZEN}/script.py')", tmp_path)
    assert done.returncode == 0 and (tmp_path / "saved" / "summary.json").exists(), done.stderr
