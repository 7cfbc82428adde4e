"""The notice of what the capture zones on show leave out."""

from collections.abc import Iterator

from mvvm_gui.summary import sentence
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.notices import Notice, Severity


def capture_notice(display: Display) -> Iterator[Notice]:
    if display.scene and (warning := display.scene.picture.capture_warning):
        yield Notice(sentence(warning), Severity.WARNING)
