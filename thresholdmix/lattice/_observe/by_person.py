"""Results that are a table with a row for each of some people."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..._base import FilePath
from ..._base.files import to_csv, writable, write_atomically
from ...ensemble._internal import Displayed

if TYPE_CHECKING:
    from pandas import DataFrame


class ByPerson(Displayed):
    @abstractmethod
    def to_frame(self) -> DataFrame: ...

    def to_csv(self, path: FilePath) -> None:
        """Export the table of `to_frame`.

        A label that a spreadsheet would alter gets a leading apostrophe.

        Parameters
        ----------
        path
            A name that ends in ``.csv``.
        """
        frame = self.to_frame()
        rows = (
            [str(label), *(None if math.isnan(value) else value for value in rest)]
            for label, *rest in frame.itertuples(name=None)
        )
        write_atomically(writable(path, [".csv"]), to_csv(["label", *frame.columns], rows))


def frame_by_label(labels: Sequence[Any], columns: Mapping[str, Any]) -> DataFrame:
    import pandas as pd

    return pd.DataFrame(columns, pd.Index(labels, object, name="label", tupleize_cols=False))
