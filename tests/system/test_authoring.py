import shutil
import sys

import pytest
from conftest import BUILD, FAULTY, PLUGINS, ROOT, SMALL, Result, scenario, sets, shell
from pytest import approx


@pytest.mark.parametrize("name", sorted(file.stem for file in PLUGINS.glob("*.so")))
def test_every_shipped_plugin_keeps_its_laws(rodeo, name):
    done = rodeo.call("test-plugin", name)
    assert done.returncode == 0 and "  ok  " in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize("kind, fault, law", [("risk", "gradient", "the subgradient"), ("risk", "concave", "convex"),
                                              ("risk", "ignores_weights", "it depends only"), ("risk", "nan", "the subgradient"),
                                              ("risk", "far_gradient", "the subgradient"), ("risk", "falls", "monotone"),
                                              ("solver", None, "it meets"), ("objective", None, "its derivative")])
def test_a_wrong_plugin_is_caught(rodeo, kind, fault, law):
    done = rodeo.call("test-plugin", f"faulty_{kind}", "--plugin-path", FAULTY / kind, *(sets(f"fault={fault}") if fault else []))
    assert done.returncode == 1 and f"FAIL  {law}" in done.stdout and "counterexample: " in done.stdout


def test_an_objective_for_two_states_can_be_tested(rodeo):
    assert rodeo.call("test-plugin", "integral", *sets("g_alpha=u1 * u2", "g_beta=0")).returncode == 0
    assert rodeo.call("test-plugin", "integral", *sets("g_alpha=u3", "g_beta=0")).returncode == 1


def test_new_plugin_overwrites_nothing(rodeo):
    assert rodeo.call("new-plugin", "risk", "mine").returncode == 0
    assert len((rodeo.folder / "mine" / "mine.cpp").read_text().splitlines()) < 40
    for words in (["risk", "mine"], ["risk", "cvar"], ["rsik", "other"], ["risk", "../other"]):
        assert rodeo.call("new-plugin", *words).returncode == 2


def assert_stands_alone(prefix):
    for binary in (prefix / "bin/rodeo", prefix / "lib/rodeo/plugins/cvar.so"):
        assert f"librodeo.so => {prefix}" in shell(f"ldd {binary}", prefix)
    assert not [file for file in prefix.rglob("*") if file.is_symlink() or file.suffix == ".cmake" and str(ROOT) in file.read_text()]


def test_every_kind_builds_against_a_moved_installation(tmp_path):
    shell(f"cmake --install {BUILD} --prefix first && mv first moved", tmp_path)
    assert_stands_alone(tmp_path / "moved")
    for kind in ("solver", "model", "sampler", "objective", "risk", "updater"):
        flags = "-Wall -Wextra -Werror" + (" -march=native" if kind == "objective" else " -O0")
        shell(f"""moved/bin/rodeo new-plugin {kind} my_{kind}
                  cmake -S my_{kind} -B my_{kind}/build -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS="{flags}"
                  cmake --build my_{kind}/build
                  moved/bin/rodeo test-plugin my_{kind} --plugin-path my_{kind}/build""", tmp_path)
    shell("""moved/bin/rodeo run moved/share/rodeo/scenarios/cube.json --plugin-path my_risk/build \
             --set 'risk={"plugin": "my_risk"}' --set 'sampler={"plugin": "exact"}' --set stop.iterations=2""", tmp_path)
    assert Result(tmp_path / "results/cube")["plugins"]["my_risk"] == "0.1"


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")
def test_a_clone_makes_a_package_that_works_without_it(tmp_path):
    # Built as this tree was, so that ccache serves it.
    options = " ".join("-D" + line for line in (BUILD / "CMakeCache.txt").read_text().splitlines() if line.startswith("RODEO_WERROR"))
    shell(f"""git clone -q file://{ROOT} clone && cd clone && mkdir build
              [ ! -d {BUILD}/boost ] || cp -al {BUILD}/boost build/ 2>/dev/null || cp -a {BUILD}/boost build/
              cmake --preset no-trilinos {options} && cmake --build build --target package
              dpkg -x build/rodeo_*.deb ../unpacked
              dpkg -f build/rodeo_*.deb Depends | grep -q libcholmod""", tmp_path)
    assert "Permission is hereby granted" in (tmp_path / "unpacked/usr/share/doc/rodeo/copyright").read_text()
    shutil.rmtree(tmp_path / "clone")
    assert_stands_alone(tmp_path / "unpacked/usr")
    shell("unpacked/usr/bin/rodeo run unpacked/usr/share/rodeo/scenarios/paper.json", tmp_path)
    assert Result(tmp_path / "results/paper")["risk"] == approx(-0.06415578, rel=0.05)
    if (BUILD / "python").exists():
        shell(f"""export PYTHONPATH=$PWD/unpacked/usr/lib/python3/dist-packages
                  {sys.executable} -c 'import rodeo; rodeo.run("unpacked/usr/share/rodeo/scenarios/paper.json").save("from_python")'
                  unset PYTHONPATH
                  unpacked/usr/bin/rodeo new-plugin risk mine --python
                  unpacked/usr/bin/rodeo test-plugin mine --plugin-path mine""", tmp_path)
        assert Result(tmp_path / "from_python")["risk"] == Result(tmp_path / "results/paper")["risk"]


def test_without_its_python_helper_the_program_runs_and_says_why_it_cannot_load_a_file(tmp_path):
    shell(f"""cmake --install {BUILD} --prefix bare && rm -rf bare/lib/python3 bare/lib/rodeo/python.so
              bare/bin/rodeo new-plugin risk mine --python
              bare/bin/rodeo run bare/share/rodeo/scenarios/cube.json --plugin-path mine --set stop.iterations=0""", tmp_path)
    assert "python" not in shell("ldd bare/bin/rodeo", tmp_path).replace(str(tmp_path), "")
    assert "built without Python" in shell("! bare/bin/rodeo test-plugin mine --plugin-path mine 2>&1", tmp_path)


def test_exact_agrees_with_many_samples_and_says_where_it_cannot(rodeo):
    exact = scenario(sampler={"plugin": "exact"})
    assert rodeo.run(exact).history() == approx(rodeo.run(SMALL, *sets("sampler.samples=1048576")).history(), rel=2e-4)
    rodeo.fails(exact, *sets('objective={"plugin": "integral", "g_alpha": "u^4", "g_beta": 0}'), says=["quadratic"])
    rodeo.fails(exact, *sets('states.0.load={"plugin": "expansion", "mean": 1, "modes": [{"shape": 1, "distribution": "uniform"}]}'),
                says=["Gaussian", "uniform"])


def test_the_design_for_a_probability_beats_the_risk_neutral_one(rodeo):
    case = ROOT / "scenarios" / "probability.json"
    neutral = rodeo.run(case, *sets('risk={"plugin": "expectation"}'))
    judged = rodeo.run(case, *sets(f"initial.design={neutral.folder}/design.vtu", "stop.iterations=0"))
    assert rodeo.run(case)["risk"] < 0.9 * judged["risk"]


@pytest.mark.parametrize("risk", [{"plugin": "var", "tail": 0.02}, {"plugin": "probability", "threshold": -0.004}])
def test_sampled_quantiles_and_probabilities_agree_with_exact(rodeo, risk):
    case = scenario(risk=risk, stop={"iterations": 0})
    exact = rodeo.run(case, *sets('sampler={"plugin": "exact"}'))["risk"]
    sampled = rodeo.run(case, *sets("sampler.samples=1048576"))
    assert [sampled["risk"], sampled["validation"]["risk"]] == approx([exact, exact], rel=0.01)


@pytest.mark.parametrize("sampler", [{"plugin": "exact"}, SMALL["sampler"]])
def test_a_probability_of_one_is_no_optimum(rodeo, sampler):
    case = scenario(objective={"plugin": "energy", "goal": "minimize"}, materials={"alpha": 1, "beta": 5}, sampler=sampler, stop=None)
    case["states"][0]["load"]["sigma"] = 0.02
    escaped = rodeo.run({**case, "risk": {"plugin": "probability", "threshold": 0.011}})
    assert escaped.history()[0] == 1 and escaped["risk"] < 1e-6
    hopeless = rodeo.run({**case, "risk": {"plugin": "probability", "threshold": 0.001}})
    assert hopeless["status"] == "stalled" and any("subgradient is zero" in warning for warning in hopeless["warnings"])
