"""Least-squares Monte Carlo."""
