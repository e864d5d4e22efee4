"""The toolbar of the Sparse grid tab."""

from typing import Any

from dashboard.components.form import Field
from dashboard.controls.slicing import SlicingControls


class SparseControls(SlicingControls):
    """Shows the values in force for the options that are left unset."""

    _in_force: dict[str, int] | None = None

    def show_in_force(self, **values: int) -> None:
        self._in_force = values
        self._update()

    def _contents(self) -> tuple[list[Field], dict[str, Any]]:
        fields, values = super()._contents()
        return fields, values | (self._in_force or {})
