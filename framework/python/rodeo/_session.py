"""What Python does while the kernel works: it listens for Ctrl-C, shows progress, and collects warnings."""
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ._design import Design
from ._errors import Error, Interrupted, warn_caller
from ._notebook import ProgressBar
from ._result import Iteration

Callback = Callable[[Iteration, Design], object]


class CtrlC:
    """The first only asks the run to stop, so that it cannot break into a plugin. The second does break in."""
    is_pressed = False

    def __call__(self, *_: Any) -> None:
        if self.is_pressed:
            raise KeyboardInterrupt
        self.is_pressed = True


@contextmanager
def listening() -> Iterator[CtrlC]:
    handler = signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None
    if handler is not signal.default_int_handler:
        yield handler if isinstance(handler, CtrlC) else CtrlC()
        return
    own = CtrlC()
    signal.signal(signal.SIGINT, own)
    try:
        yield own
    finally:
        signal.signal(signal.SIGINT, handler)


class Session:
    """One problem's callbacks. It must not refer to the problem, which the kernel would then keep for ever."""

    def __init__(self, is_verbose: bool) -> None:
        self.turn = threading.RLock()
        self.is_busy = False
        self.callback: Callback | None = None
        self.failure: BaseException | None = None
        self.result: Any = None
        self._is_verbose = is_verbose
        self._warnings: list[str] = []
        self._ctrl_c = CtrlC()
        self._bar = ProgressBar(False)
        self._done, self._total, self._text = 0, 0, ""

    def on_message(self, is_warning: bool, text: str) -> None:
        if is_warning:
            self._warnings.append(text)
        elif self._is_verbose:
            print(text, file=sys.stderr)

    def on_iteration(self, row: tuple[Any, ...], design: Design) -> bool:
        now = Iteration(*row)
        self._done = now.iteration
        self._text = f"iteration {now.iteration} of at most {self._total}, objective {now.objective:.9g}"
        self.on_message(False, self._text)
        answer = self.callback(now, design) if self.callback is not None else None
        return (isinstance(answer, (bool, np.bool_)) and bool(answer)) or self.should_stop()

    def should_stop(self) -> bool:
        self._bar.show(self._done, self._total, self._text)
        return self._ctrl_c.is_pressed or self.failure is not None

    @contextmanager
    def working(self, callback: Callback | None = None, iterations: int = 0,
                shows_progress: bool = False) -> Iterator[None]:
        """Around each call of the kernel. The body puts in `result` what an exception is to carry."""
        with self.turn:
            if self.is_busy:  # A callback evaluates a design.
                yield
                return
            self.is_busy, self.callback, self._bar = True, callback, ProgressBar(shows_progress)
            self._done, self._total, self._text = 0, iterations, "solving the first design"
            try:
                with listening() as self._ctrl_c:
                    yield
            except Error as error:
                self.failure = self.failure or error
            finally:
                self._bar.close()
                failure, result, warnings = self.failure, self.result, self._warnings
                self.is_busy, self.callback, self.failure, self.result, self._warnings = False, None, None, None, []
            if self._ctrl_c.is_pressed or isinstance(failure, KeyboardInterrupt):
                failure = Interrupted("the run is stopped. This exception's `result` holds what there is so far.")
        for warning in warnings:
            warn_caller(warning)
        if isinstance(failure, (Error, Interrupted)):
            failure.result = result
        if failure is not None:
            raise failure
