"""All that the window's banner can say, and the buttons that it offers."""

from functools import partial

from mvvm_gui.viewmodels.capture_notice import capture_notice
from mvvm_gui.viewmodels.contour_notice import contour_notice
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.filter_fields import filter_notice
from mvvm_gui.viewmodels.notices import Button, Notices
from mvvm_gui.viewmodels.recovery_offer import RecoveryOffer
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.setup_offer import setup_offer
from mvvm_gui.viewmodels.studies import Studies
from mvvm_gui.views.file_actions import FileActions
from solver import TooLarge


def window_notices(
    session: Session, display: Display, studies: Studies, files: FileActions, offer: RecoveryOffer
) -> Notices:
    notices = Notices(session, partial(_cluster_buttons, files))
    notices.sources += [
        offer.notices,
        lambda: setup_offer(session),
        lambda: map(notices.dismissable, studies.notices()),
        lambda: map(notices.dismissable, contour_notice(session, display)),
        lambda: map(notices.dismissable, capture_notice(display)),
        lambda: map(notices.dismissable, files.models.notices()),
        lambda: filter_notice(session, display),
    ]
    notices.remedies.append(files.ways_past)
    offer.changed.connect(notices.changed)
    return notices


def _cluster_buttons(files: FileActions, error: TooLarge) -> list[Button]:
    return [
        Button("Copy Command", partial(files.copy_cluster_command, error.needed)),
        Button("Slurm Script…", partial(files.export_slurm_script, error.needed)),
    ]
