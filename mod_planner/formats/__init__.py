"""Scenario, plan, map and SDF files."""
