"""The explorer in a real kernel, and films. `make docs` runs and checks the manual's notebooks."""

import nbformat
import pytest
from nbclient import NotebookClient
from PIL import Image

pytestmark = pytest.mark.filterwarnings("default")


def outputs(notebook, folder):
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def test_each_slider_redraws_the_explorer(tmp_path):
    code = """
import math, thresholdmix as tm
*sliders, picture = tm.plot.explorer().children
seen = {bytes(picture.value)}
for slider, value in zip(sliders, [0.5, 0.3, 48, math.inf]):
    slider.value = value
    seen.add(bytes(picture.value))
print(len(seen))
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    assert outputs(notebook, tmp_path)[-1].text == "5\n"


def test_a_film_has_its_frames(cli):
    cli("animate --side 20 --mixing 0.1 --until 5 --frames 6 --out film.gif")
    with Image.open("film.gif") as film:
        assert film.n_frames == 6


def test_the_command_line_runs_in_a_notebook_and_leaves_it_as_it_was(tmp_path):
    code = """
import gc, signal
before = signal.getsignal(signal.SIGINT), gc.get_threshold()
%run -m thresholdmix equilibria
print(before == (signal.getsignal(signal.SIGINT), gc.get_threshold()))
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    text = "".join(output.text for output in outputs(notebook, tmp_path))
    assert "0.955438" in text
    assert text.endswith("True\n")
