"""What users see of the public names: their types, their help, and their place in the manual."""

import inspect
import re
import typing
from operator import attrgetter

import pytest
from support.paths import TESTS

import thresholdmix as tm

MODULES = [
    tm.model,
    tm.networks,
    tm.ensemble,
    tm.theory,
    tm.stochastic,
    tm.lattice,
    tm.inference,
    tm.plot,
    tm.validation,
]
PUBLIC = {
    f"{module.__name__.rpartition('.')[2]}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if len(name) > 1 and not inspect.ismodule(getattr(module, name))
}
BUILT_BY_USERS = {
    name: value
    for name, value in PUBLIC.items()
    if inspect.isfunction(value) or (name.startswith("model.") and not name.endswith("Error"))
}


@pytest.mark.parametrize("name", BUILT_BY_USERS)
def test_no_argument_is_of_any_type(name):
    for parameter in inspect.signature(BUILT_BY_USERS[name]).parameters.values():
        assert parameter.annotation is not parameter.empty
        assert not re.search(r"\bAny\b", parameter.annotation)


def test_types_can_be_read_at_run_time():
    hints = typing.get_type_hints(tm.Model.__init__)
    assert typing.get_args(hints["ties"]) == ("keep", "adopt", "reject", "random")
    assert hints["thresholds"] == tm.typing.ThresholdsLike
    assert typing.get_type_hints(tm.lattice.trajectory)["y0"] == tm.typing.Start


def test_shared_descriptions_are_filled_in_where_help_shows_them():
    text = inspect.getdoc(tm.lattice.transition_time)
    section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    names = re.findall(r"(?m)^\w+$", section)
    assert names == list(inspect.signature(tm.lattice.transition_time).parameters)
    assert "rng\n    A seed or a NumPy generator" in section
    assert "until\n    The time limit of a run" in section


def test_the_reference_lists_every_public_name_once():
    page = (TESTS.parent / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    listed = [attrgetter(name)(tm) for name in re.findall(r"(?m)^   ~?([\w.]+)$", page)]
    assert len(listed) == len(set(listed))
    assert {name for name, value in PUBLIC.items() if value not in listed} == set()
