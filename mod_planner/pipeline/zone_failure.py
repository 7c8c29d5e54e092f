"""Name the `keep_clear` zones that leave a request without a plan."""

from dataclasses import replace

from mod_planner.collision.zones import zone_name
from mod_planner.context import PlanningContext
from mod_planner.model import Options
from mod_planner.model.errors import NoPlanFound, PlanningFailed
from mod_planner.planners import load_method
from mod_planner.scene.planning_scene import PlanningScene


def zones_to_blame(scene: PlanningScene, context: PlanningContext) -> NoPlanFound | None:
    """The error for a scene that has no plan, if a plan that ignores its zones leaves an obstacle in one."""
    scenario = scene.scenario
    if not scene.zones or scenario.objective == "removal":
        return None
    solve = load_method("push" if scenario.robot.pushes else "search")
    try:
        careless = solve(PlanningScene(replace(scenario, keep_clear=())), Options(), replace(context, on_progress=None))
    except PlanningFailed:
        context.expired()  # A cancel is passed on.
        return None
    left = [
        f"{name!r} in {zone_name(zone)}"
        for name, pose in careless[0].final_poses.items()
        for zone in scene.zones.entered(scenario.by_id[name].shape, pose)
    ]
    if not left:
        return None
    return NoPlanFound(f"no plan was found that keeps the zones clear: the way opens by leaving {' and '.join(left)}")
