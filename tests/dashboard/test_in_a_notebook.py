"""The plot functions as guests in a real kernel."""

from pathlib import Path

import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

FIRST = """import engine
from dashboard.plots import plot_grid, plot_solution
result = engine.run("american-put")
plot_solution(result) + plot_grid(result)"""
FOR_A_PAPER = 'import holoviews as hv\nhv.extension("matplotlib", logo=False)'


def test_a_cell_that_is_run_again_brings_its_script_again_and_the_users_backend_stays():
    pytest.importorskip("matplotlib")
    sources = [FIRST, FIRST, FOR_A_PAPER, FIRST, "print(hv.Store.current_backend)"]
    notebook = new_notebook(cells=list(map(new_code_cell, sources)))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": Path(__file__).parents[2]}}).execute()
    first, again, _, figure, backend = (cell.outputs for cell in notebook.cells)

    def loads_bokeh(outputs):
        return sum("bokeh-widgets" in output.get("data", {}).get("application/javascript", "") for output in outputs)

    assert [loads_bokeh(outputs) for outputs in (first, again, figure)] == [1, 1, 0]
    assert "image/png" in figure[-1].data["text/html"] and backend[0].text == "matplotlib\n"
