"""Push plans for the named scenarios, also mirrored and turned, before the independent judge."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, SHARED, assert_judge_accepts, needs_shared

from mod_planner import load_scenario, plan, save_plan, save_scenario
from mod_planner.collision.shapes import as_pose, transform
from mod_planner.model import OccupancyMap, Shape
from mod_planner.model.errors import NoPlanFound

pytestmark = pytest.mark.filterwarnings("ignore::mod_planner.model.errors.InputWarning")


def pushing(name):
    scenario = load_scenario((SHARED if name.startswith("map_") else ROOT / "mod_planner") / f"scenarios/{name}.yaml")
    return replace(scenario, robot=replace(scenario.robot, manipulation="push", clearance=0.03))


def on_a_map(scenario):
    """Bounds cannot be turned, but an empty map of their size can."""
    if scenario.map is not None:
        return scenario
    xmin, ymin, xmax, ymax = scenario.bounds
    cells = np.zeros((round((ymax - ymin) * 10), round((xmax - xmin) * 10)), int)
    return replace(scenario, bounds=None, map=OccupancyMap(cells, 0.1, (xmin, ymin, 0)))


def mirrored_and_turned(scenario, angle):
    def image(pose):
        return as_pose((*transform(np.array([(pose[0], -pose[1])]), (0, 0, angle))[0], angle - pose[2]))

    def flipped(shape):
        return Shape(shape.radius, tuple((x, -y) for x, y in shape.polygon))

    scenario = on_a_map(scenario)
    grid = scenario.map
    top_left = transform(np.array([(0, grid.cells.shape[0] * grid.resolution)]), grid.origin)[0]
    return replace(
        scenario,
        map=replace(grid, cells=grid.cells[::-1], origin=image((*top_left, grid.origin[2]))),
        start=image(scenario.start),
        goal=image(scenario.goal),
        lane=tuple(image((*corner, 0))[:2] for corner in scenario.lane),
        obstacles=tuple(replace(o, pose=image(o.pose), shape=flipped(o.shape)) for o in scenario.obstacles),
    )


@needs_shared
@pytest.mark.parametrize("name", ["plugged_door", "warehouse", "pepper", "map_depot"])
def test_the_judge_accepts_the_plan_whichever_way_the_scenario_lies(name, tmp_path):
    costs = []
    for scenario in (pushing(name), mirrored_and_turned(pushing(name), math.radians(37))):
        result = plan(scenario)
        save_scenario(scenario, tmp_path / "scenario.yaml")
        save_plan(result, tmp_path / "plan.json")
        assert_judge_accepts(tmp_path / "scenario.yaml", tmp_path / "plan.json")
        assert result.moves
        costs.append(result.cost)
    assert costs[0] == pytest.approx(costs[1], rel=0.02)


def test_a_crate_that_only_an_arm_could_lift_into_the_bay_is_named():
    with pytest.raises(NoPlanFound, match="blocked by 'crate'"):
        plan(pushing("far_bay"))
