"""Saving results, and loading them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..model._checks import InputError
from ..model._text import FilePath, read_bytes
from ._files import writable, write_atomically
from ._result_json import from_json, result_json
from ._results import Estimate, Trajectory

if TYPE_CHECKING:
    from xarray import Dataset

TABLES = (".nc", ".csv")
SUFFIXES = (".json", *TABLES)


def save(result: Trajectory | Estimate | Dataset, path: FilePath) -> None:
    """Write a result with its record and a format version. A failure leaves the old file intact.

    A sweep goes to netCDF (``.nc``) or ``.csv``. A single result goes to ``.json``, or to either
    of those as a sweep of one point.
    """
    single = isinstance(result, Trajectory | Estimate)
    if not (single or "format_version" in getattr(result, "attrs", ())):
        raise InputError(
            f"save takes a Trajectory, an Estimate or a sweep, not {type(result).__name__}"
        )
    path = writable(path, SUFFIXES if single else TABLES)
    if isinstance(result, Trajectory | Estimate) and path.suffix.lower() == ".json":
        write_atomically(path, result_json(result))
        return
    from . import _dataset, _dataset_files

    dataset = _dataset.one_point(result) if isinstance(result, Trajectory | Estimate) else result
    write = _dataset_files.csv_bytes if path.suffix.lower() == ".csv" else _dataset_files.netcdf
    write_atomically(path, write(dataset))


def load(path: FilePath) -> Any:
    """Read what `save` wrote: a `Trajectory` or an `Estimate` from JSON, or else a Dataset."""
    content = read_bytes(path)
    if content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in b"{[":
        return from_json(content, path)
    from ._dataset_files import read_dataset

    return read_dataset(content, path)
