"""What a dataset can be taken as. Each role drafts a case with it, and a short form for that."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from mvvm_gui.viewmodels.colour_fields import recolour
from mvvm_gui.viewmodels.fields import Field
from mvvm_gui.viewmodels.gis_files import Dataset
from mvvm_gui.viewmodels.session import Session
from solver import Case, RasterFile
from solver.facade.cases import View
from solver.facade.gis import RasterHeader
from solver.facade.results import FIELD_PREFIX


def _as_an_edit(session: Session, dataset: Dataset, case: Case) -> None:
    """The view shows a new raster, until a layer is added."""
    rasters = [name for name, own in case.problem.fields.items() if isinstance(own, RasterFile)]
    if isinstance(dataset.contents, RasterHeader):
        case = recolour(case, FIELD_PREFIX + rasters[-1])
    elif case.view.colour in (FIELD_PREFIX + name for name in rasters):
        case = recolour(case, View.colour)
    session.edit(f"Add {dataset.title}", case)


@dataclass(frozen=True)
class Role:
    title: str
    explanation: str
    called: str  # a pattern: the names of the datasets that are likely to have this role
    draft: Callable[[Session, Dataset], Case]
    fields: Callable[[Session, Dataset, Callable[[], Case]], list[Field]]  # of the draft
    apply: Callable[[Session, Dataset, Case], None] = _as_an_edit

    def suits_name(self, dataset: Dataset) -> bool:
        return bool(self.called and re.search(self.called, dataset.name, re.IGNORECASE))
