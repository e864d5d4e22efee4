"""The environment variables by which `bsde-lab serve` speaks to the dashboard."""

SCHEDULER_VARIABLE = "BSDE_LAB_SCHEDULER"
