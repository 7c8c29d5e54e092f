"""`mod-planner doctor`: what is missing or mismatched in a running system. Only `survey` needs ROS."""

from mod_planner.ros.doctor import inputs, servers, tracker, velocity
from mod_planner.ros.doctor.findings import Finding
from mod_planner.ros.doctor.snapshot import PLANNER, Snapshot

_CHECKS = (
    servers.check_nodes,
    servers.check_lifecycle,
    servers.check_trees,
    servers.check_footprints,
    inputs.check_clock,
    inputs.check_transform,
    inputs.check_map,
    tracker.check_tracker,
    inputs.check_layer,
    inputs.check_costmap,
    inputs.check_quality_of_service,
    velocity.check_types,
    velocity.check_routing,
    velocity.check_monitor_inputs,
)


def diagnose(system: Snapshot) -> list[Finding]:
    """The findings of every check. The planner's parameters say what to look for, so without them only nodes count."""
    return [
        finding for check in (_CHECKS if PLANNER in system.parameters else _CHECKS[:1]) for finding in check(system)
    ]
