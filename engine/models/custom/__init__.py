"""A model typed as formulas."""

from engine.models.custom.model import Custom

__all__ = ["Custom"]
