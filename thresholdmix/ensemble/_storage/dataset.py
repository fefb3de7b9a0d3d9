"""Results on a grid of parameters, as a labelled xarray Dataset."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from .._results import Estimate, Trajectory, joined_versions
from .result_json import FORMAT_VERSION
from .strict_json import parse_json, to_json

#: The attributes that hold JSON.
_NESTED = ("model", "over", "arguments")


def labels(values: Sequence[Any]) -> Any:
    if all(isinstance(value, Real | np.bool_) for value in values):
        array = np.array(values)
        return array.astype(float) if array.dtype == object else array
    texts = [str(value) for value in values]
    # Two networks can print alike.
    numbered = [
        f"{text} ({at + 1})" if texts.count(text) > 1 else text for at, text in enumerate(texts)
    ]
    return np.array(numbered, object)


def assemble(
    results: Sequence[Trajectory | Estimate], over: Mapping[str, Any], request: dict[str, Any]
) -> xr.Dataset:
    """`results` runs through the grid `over` with its last parameter fastest."""
    first = results[0]
    coordinates = {name: labels(values) for name, values in over.items()}
    grid_shape = tuple(map(len, coordinates.values()))
    # A variable has as many of these as it has dimensions at one point, counted from the last.
    inner_dimensions = ["run"]
    if isinstance(first, Trajectory):
        coordinates["t"] = first.t
        inner_dimensions.append("t")

    points = [_variables(result) for result in results]
    variables = {}
    for name, example in points[0].items():
        inner = inner_dimensions[len(inner_dimensions) - np.ndim(example) :]
        dtype = object if isinstance(example, str) else None
        values = np.array([point[name] for point in points], dtype)
        # A distribution of the user's own may have a parameter that is called median.
        unique_name = f"{name}_time" if name in over and name.startswith("median") else name
        variables[unique_name] = (*over, *inner), values.reshape(grid_shape + np.shape(example))
    attributes = {
        "format_version": FORMAT_VERSION,
        "version": joined_versions(result.record.version for result in results),
        "question": request["question"],
        "level": first.record.level,
        "approximation": first.record.approximation,
        # As text, since a seed may not fit any of netCDF's integers.
        "seed": "" if first.record.seed is None else str(request["seed"]),
    }
    attributes |= {name: to_json(request[name]) for name in _NESTED}
    return xr.Dataset(variables, coordinates, attributes)


def one_point(result: Trajectory | Estimate) -> xr.Dataset:
    record = result.record
    arguments = record.arguments | ({} if result.samples is None else {"keep_runs": True})
    request = vars(record) | {"over": {}, "arguments": arguments}
    return assemble([result], {}, request)


def request_of(dataset: xr.Dataset) -> dict[str, Any]:
    attributes = dataset.attrs
    seed = int(attributes["seed"]) if attributes["seed"] else None
    nested = {name: parse_json(attributes[name], f"the {name}") for name in _NESTED}
    return attributes | nested | {"seed": seed}


def migrated(dataset: xr.Dataset) -> xr.Dataset:
    """In the current format. Format 1 knew one version for all points.

    Formats 1 and 2 had no medians, which cannot be made up. Such a sweep stays without them.
    """
    if dataset.attrs["format_version"] == 1 and "runs" in dataset:
        versions = np.full(dataset["runs"].shape, dataset.attrs["version"], object)
        dataset = dataset.assign(made_by=(dataset["runs"].dims, versions))
    return dataset.assign_attrs(format_version=FORMAT_VERSION)


def _variables(result: Trajectory | Estimate) -> dict[str, Any]:
    # `mean`, `sd`, `low` and `high` are left to the thresholds' parameters.
    variables: dict[str, Any]
    if isinstance(result, Trajectory):
        variables = {"adoption": result.mean, "stderr": result.stderr, "adoption_sd": result.sd}
    else:
        variables = {
            "estimate": result.estimate,
            "stderr": result.stderr,
            "interval_low": result.interval[0],
            "interval_high": result.interval[1],
            "log10_estimate": result.log10_estimate,
            "unfinished": result.unfinished,
            "frozen": result.stops.get("frozen", 0),
        }
        if result.record.question == "transition_time":
            low, high = result.median_interval
            variables["log10_stderr"] = result.log10_stderr
            variables |= {"median": result.median, "median_low": low, "median_high": high}
    record = result.record
    variables |= {"runs": result.runs, "method": record.arguments.get("method", record.level)}
    variables |= {"notes": " ".join(result.notes), "made_by": record.version}
    return variables if result.samples is None else variables | {"samples": result.samples}
