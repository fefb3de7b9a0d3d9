"""Saving results, and loading them."""

from __future__ import annotations

from typing import Any

from ..._base import FilePath, InputError
from ..._base.files import read_bytes, writable, write_atomically
from .._results import Estimate, Trajectory
from .result_json import from_json, is_result, result_json

TABLES = (".nc", ".csv")


def save(result: Any, path: FilePath) -> None:
    """Write a result with its record and a format version. A failure leaves the old file intact.

    Parameters
    ----------
    result
        Any result, or a sweep.
    path
        A sweep goes to netCDF (``.nc``) or ``.csv``, and any other result to ``.json``. A
        `Trajectory` or an `Estimate` can also go to the first two, as a sweep of one point.
    """
    path = writable(path, suffixes_for(result))
    if path.suffix.lower() == ".json":
        write_atomically(path, result_json(result))
        return
    from . import dataset as _dataset
    from . import dataset_files as _dataset_files

    dataset = _dataset.one_point(result) if isinstance(result, Trajectory | Estimate) else result
    write = _dataset_files.csv_bytes if path.suffix.lower() == ".csv" else _dataset_files.netcdf
    write_atomically(path, write(dataset))


def suffixes_for(result: Any) -> tuple[str, ...]:
    if isinstance(result, Trajectory | Estimate):
        return (".json", *TABLES)
    if is_result(result):
        return (".json",)
    if "format_version" in getattr(result, "attrs", ()):
        return TABLES
    raise InputError(f"save takes a result or a sweep, not {type(result).__name__}")


def load(path: FilePath) -> Any:
    """Read what `save` wrote, in this release or an earlier one.

    Returns
    -------
    result
        From JSON, the result that was saved. From netCDF or CSV, an xarray Dataset.
    """
    content = read_bytes(path)
    if content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in b"{[":
        return from_json(content, path)
    from .dataset_files import read_dataset

    return read_dataset(content, path)
