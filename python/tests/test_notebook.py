"""A real Jupyter kernel."""

import nbformat
from jupyter_client.manager import start_new_kernel
from nbclient import NotebookClient

CELLS = [
    "import numpy as np, parzen\ndata = np.arange(10.0)\n"
    "class Model:\n    def loss(self, x):\n        return (x - data.mean()) ** 2",
    "def objective(params):\n    if params['kind'] == 'bad':\n        raise ValueError('a line of the cell')\n"
    "    return {'loss': Model().loss(params['x']), 'model': Model()}",
    "space = {'x': parzen.Float(0, 9), 'kind': ['good', 'bad']}\n"
    "result = parzen.tune(objective, space, max_trials=12, seed=0, name='cell')\nresult",
    "result.plot()",
    "isinstance(result.best.result['model'], Model)",
]


def test_a_notebook_shows_a_bar_the_traceback_a_table_and_one_plot():
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in CELLS])
    *_, tuning, plot, check = (cell.outputs for cell in NotebookClient(notebook, timeout=120).execute().cells)
    printed = "".join(output.get("text", "") for output in tuning)
    assert "12/12" in printed and "raise ValueError('a line of the cell')" in printed
    assert "parzen/_worker" not in printed
    assert "<table>" in tuning[-1].data["text/html"]
    assert ["image/png" in output.data for output in plot] == [True]
    assert check[0].data["text/plain"] == "True"


def test_a_breakpoint_in_process_asks_the_notebook_for_input():
    code = """
import parzen

def objective(params):
    secret = 40 + 2
    breakpoint()
    return secret

parzen.tune(objective, {"x": parzen.Float(0, 1)}, max_trials=1, in_process=True)
"""
    manager, client = start_new_kernel()
    typed, printed = ["p secret", "c"], []
    try:
        client.execute_interactive(
            code,
            allow_stdin=True,
            stdin_hook=lambda _: client.input(typed.pop(0)),
            output_hook=lambda message: printed.append(message["content"].get("text", "")),
            timeout=120,
        )
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert (typed, "42" in "".join(printed).split()) == ([], True)
