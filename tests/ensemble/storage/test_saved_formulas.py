import json

import pytest
from support.results import SYMBOLIC, m

import thresholdmix as tm
from thresholdmix import theory


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    "model",
    [
        SYMBOLIC,
        tm.Model(tm.Uniform(0, m), tm.WellMixed(neighbors=tm.PoissonDegrees(3))),
        tm.Model(tm.Normal(m, 0.2), tm.Complete(100)),
        tm.Model(tm.Constant(0.5), tm.Lattice(10, 4)),
    ],
    ids=str,
)
def test_every_formula_comes_back_equal(model, tmp_path):
    result = theory.derive(model, "all")
    tm.save(result, tmp_path / "a.json")
    loaded = tm.load(tmp_path / "a.json")
    assert dict(loaded) == dict(result)
    assert loaded.latex() == result.latex()


@pytest.mark.parametrize(
    "tree", [["sympify", "1+1"], ["Add", "1+1", 1], ["Function", "f()", 1], ["S", "register"]]
)
def test_a_formula_in_a_file_is_never_run(tree, tmp_path):
    data = {"format_version": 2, "kind": "Derivation", "record": None, "notes": []}
    (tmp_path / "a.json").write_text(json.dumps(data | {"topics": {"drift": [tree]}}))
    with pytest.raises(tm.InputError, match="damaged"):
        tm.load(tmp_path / "a.json")
