"""Turbines, yield, cost, exclusions and ranked sites."""
