"""Reading what people type or upload, and saying what is wrong with it."""

# ruff: noqa: F401
from engine.errors import Cancelled, ScenarioError, shown, suggestion
from engine.files import MAX_BYTES, read_matrix, read_scenario
from engine.files.text import as_text, decode
from engine.spelling import INVISIBLE, as_name, as_number, as_path, plain, well_formed
