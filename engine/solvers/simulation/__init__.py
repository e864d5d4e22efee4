"""The parts of least-squares Monte Carlo."""
