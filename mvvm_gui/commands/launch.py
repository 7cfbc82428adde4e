"""Open the window or, where there is no display, draw the example instead."""

import gc
import os
import sys
from argparse import Namespace
from pathlib import Path

from mvvm_gui.bundled import example_path

FALLBACK_FIGURE = "mvvm-example.png"


def has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return True
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def launch(file: str | None) -> int:
    if has_display() and (file is None or Path(file).exists()):
        gc.disable()  # loading makes no garbage, and looking for it would slow the start by a tenth
        from mvvm_gui.views.application import run_application

        return run_application(Path(file).absolute() if file else None)
    from mvvm_gui.commands.terminal import run_reporting, tell

    if file is not None and not Path(file).exists():
        tell(f"mvvm: error: {file}: there is no such file")
        return 2
    if file is not None:
        tell(
            "mvvm: error: there is no display for the window; `mvvm --help` lists the commands "
            "that need none"
        )
        return 2
    from mvvm_gui.commands.handlers import figure

    tell("There is no display for the window, so the paper's example is solved and drawn instead.")
    return run_reporting(
        lambda: figure(
            Namespace(case=example_path("paper-1"), out=FALLBACK_FIGURE, plot=None, time=None)
        )
    )
