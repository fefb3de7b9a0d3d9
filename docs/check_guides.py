"""Check that each guide, as the manual's build has run it, draws something and warns of nothing."""

import sys
from pathlib import Path

import nbformat

DOCS = Path(__file__).parent
EXECUTED = DOCS.parent / "build" / "jupyter_execute" / "guides"

faults = []
for guide in sorted((DOCS / "guides").glob("*.md")):
    notebook = nbformat.read(EXECUTED / f"{guide.stem}.ipynb", as_version=4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    if not any({"image/png", "text/latex"} & set(output.get("data", ())) for output in outputs):
        faults.append(f"{guide.name} shows no figure and no formula")
    if any(output.get("name") == "stderr" for output in outputs):
        faults.append(f"{guide.name} writes to standard error")
    # An error while a figure is drawn is shown on the page, but does not fail its cell.
    if any(output.output_type == "error" for output in outputs):
        faults.append(f"{guide.name} shows an error")
sys.exit("\n".join(faults) or 0)
