"""What Jupyter shows."""
import html
import sys
import time
from typing import Any


def framed(page: str) -> str:
    """A whole page within a notebook, where its styles touch nothing else."""
    style = "width: 100%; height: 50em; border: 0; background: #fff"
    return f'<iframe srcdoc="{html.escape(page)}" style="{style}"></iframe>'


class ProgressBar:
    """Appears in a notebook once the work has taken a second, and goes with `close`."""

    def __init__(self, is_wanted: bool) -> None:
        ipython = sys.modules.get("IPython")
        is_shown = is_wanted and ipython is not None and hasattr(ipython.get_ipython(), "kernel")
        self._display: Any = sys.modules.get("IPython.display") if is_shown else None
        self._handle: Any = None
        self._due = time.monotonic() + 1

    def show(self, done: int, total: int, text: str) -> None:
        if self._display is None or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 0.2
        bar = self._display.HTML(f'<progress value="{done}" max="{max(total, 1)}"></progress> {html.escape(text)}')
        if self._handle is None:
            self._handle = self._display.display(bar, display_id=True)
        else:
            self._handle.update(bar)

    def close(self) -> None:
        if self._handle is not None:
            self._handle.update(self._display.HTML(""))
