from hypothesis import given
from hypothesis import strategies as st

from thresholdmix._base.files.cells import as_text_cell, from_text_cell


@given(st.text())
def test_any_text_can_be_a_cell(text):
    cell = as_text_cell(text)
    assert from_text_cell(cell) == text
    assert cell.lstrip()[:1] not in ("=", "+", "-", "@")
