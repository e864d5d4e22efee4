"""Plots as HoloViews objects, for notebooks and scripts. The five functions here are public; the modules are not."""

from dashboard.plots.published import plot_convergence, plot_grid, plot_solution, plot_sparse, plot_stability

__all__ = ["plot_convergence", "plot_grid", "plot_solution", "plot_sparse", "plot_stability"]
