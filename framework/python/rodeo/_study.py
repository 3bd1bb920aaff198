"""Runs the cases of a scenario's `sweep` and `cases`."""
import json
import math
import warnings
from typing import Any

from . import _kernel
from ._errors import Error, InputError, Interrupted, RunWarning, warn_caller
from ._loading import refuse_run_while_loading
from ._notebook import ProgressBar
from ._problem import Problem
from ._result import Result
from ._scenario import Changes, Scenario, kernel_scenario
from ._settings import Folders, Settings

FIGURES = ["iterations", "risk", "objective", "mean", "alpha_fraction", "mesh_error"]
NESTED_FIGURES = [("validation", "risk"), ("validation", "low"), ("validation", "high"), ("manufactured", "risk")]


class Study(list[dict[str, Any]]):
    """A row for each case, with the columns of study.csv, as `pandas.DataFrame` takes them."""

    def __init__(self) -> None:
        super().__init__()
        self.results: list[Result | None] = []
        """For each row; None where the case failed before it had a design."""


def _setting(text: str) -> Any:
    try:
        return json.loads(text) if text else None
    except ValueError:
        return text


def _figures(result: Result | None, error: str) -> dict[str, Any]:
    summary = result.summary if result else {}
    numbers = {key: summary.get(key) for key in FIGURES}
    numbers |= {f"{block}_{key}": summary.get(block, {}).get(key) for block, key in NESTED_FIGURES}
    return {"status": "failed" if error else summary["status"],
            **{key: math.nan if value is None else value for key, value in numbers.items()}, "error": error}


def _rank(rows: Study, judge: _kernel.Scenario, settings: Settings) -> None:
    """Cases that optimise different measures are compared under one."""
    def common_risk(problem: Problem | None, result: Result | None) -> float:
        try:
            return problem.evaluate(result).risk if problem and result else math.nan
        except InputError:  # It is for another body.
            return math.nan

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RunWarning)
        try:
            problem = Problem._of(judge, settings, False)
        except Error:
            problem = None
        risks = [common_risk(problem, None if row["error"] else result) for row, result in zip(rows, rows.results)]
    for row, risk in zip(rows, risks):
        row |= {"common_risk": risk, "rank": risk if math.isnan(risk) else 1 + sum(other < risk for other in risks)}


def study(scenario: Scenario, set: Changes = None, *, plugin_folders: Folders = (), threads: int | None = None,
          verbose: bool = False, progress: bool = True) -> Study:
    """Runs each case of a scenario that has `sweep` or `cases`. One that fails gets a warning, and the rest go on."""
    refuse_run_while_loading()
    settings = Settings(plugin_folders, threads)
    found = kernel_scenario(scenario, set).cases(settings)
    if found is None:
        raise InputError('a study needs sweep or cases, as in set={"sweep": {"risk.tail": [0.9, 0.1]}}.')
    paths, cases, judge = found
    rows, bar = Study(), ProgressBar(progress)
    try:
        for label, values, case in cases:
            text = f"case {len(rows) + 1} of {len(cases)}: {label}"
            try:
                problem = Problem._of(case, settings, verbose)
                result, error = problem.optimize(callback=lambda *_: bar.show(len(rows), len(cases), text),
                                                 progress=False), ""
            except Error as failure:
                result, error = failure.result, str(failure)
                warn_caller(f"case {len(rows) + 1} ({label}) failed: {error}")
            figures = _figures(result, error)
            swept = {path + "_setting" * (path in figures): _setting(value) for path, value in zip(paths, values)}
            rows.append({"case": label, **swept, **figures})
            rows.results.append(result)
        if judge is not None:
            _rank(rows, judge, settings)
    except KeyboardInterrupt:
        stop = Interrupted("the study is stopped. This exception's `result` holds the finished cases.")
        stop.result = rows
        raise stop from None
    finally:
        bar.close()
    return rows
