"""The example notebook, run in a real kernel."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]


def test_the_example_goes_from_an_equation_to_its_pictures():
    notebook = nbformat.read(ROOT / "examples" / "equation-to-pictures.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": ROOT}}).execute()
    table, *pictures = cells = [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]
    assert "<table>" in table[-1].data["text/html"]
    assert all("application/vnd.holoviews_exec.v0+json" in outputs[-1].data for outputs in pictures)
    printed = [output for outputs in cells for output in outputs if output.output_type == "stream"]
    assert [output.text for output in printed if output.name == "stderr"] == []
    assert float(printed[0].text.split()[-1]) < 1e-3
