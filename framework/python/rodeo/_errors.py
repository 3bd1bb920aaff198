"""Exceptions and warnings."""
import contextlib
import inspect
import os
import traceback
import warnings
from types import TracebackType
from typing import Any


class Error(RuntimeError):
    """A numerical or system failure, or a plugin's. If the run had a design by then, `result` holds the last."""
    result: Any = None


class InputError(Error, ValueError):
    """Something that can be put right in the input."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` holds what there is so far: a Result, a Study, or None."""
    result: Any = None


class RunWarning(UserWarning):
    """What the command line prints as a warning."""


class WrongAnswer(Error):
    """A plugin returned something that its interface does not allow."""


def _is_own(file: str) -> bool:
    return os.path.dirname(file) == os.path.dirname(__file__) or file == contextlib.__file__


def warn_caller(message: str) -> None:
    """The warning points to the first line outside this package."""
    files = [frame.f_code.co_filename for frame, _ in traceback.walk_stack(inspect.currentframe())]
    inside = next((depth for depth, file in enumerate(files) if not _is_own(file)), 0)
    warnings.warn(message, RunWarning, stacklevel=inside + 1)


def describe(error: BaseException, trace: TracebackType | None) -> str:
    """One line with the cause, and then the traceback of the plugin's own code."""
    if isinstance(error, WrongAnswer):
        return str(error)
    while trace is not None and _is_own(trace.tb_frame.f_code.co_filename):
        trace = trace.tb_next
    lines = traceback.format_exception(type(error), error, trace)
    text = f"{type(error).__name__}: {error}".splitlines()[0]
    if len(lines) > 1:
        text += "\n" + "".join(lines).rstrip()
    return text.encode(errors="replace").decode()
