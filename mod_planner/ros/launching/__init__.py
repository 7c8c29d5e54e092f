"""Helpers that start nodes: for the launch files, the demo, the soak benchmark and the tests."""
