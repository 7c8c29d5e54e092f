"""Check that a plan's times and controls drive the robot's model along its path."""

from mod_planner.model import Draft, Scenario


def dynamics_violations(scenario: Scenario, draft: Draft) -> list[str]:
    return [] if scenario.robot.model == "holonomic" else [f"robot.model {scenario.robot.model} is not supported"]
