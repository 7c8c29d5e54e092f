"""The SDF text of a world, from primitives alone, so that Gazebo downloads nothing."""

import math
from xml.etree.ElementTree import Element, indent, tostring

from mod_planner.collision.inertia import centroid, gyration
from mod_planner.collision.walls import Walls
from mod_planner.formats.sdf import elements
from mod_planner.formats.sdf.elements import add, add_prism, add_system, fill, set_colour, set_friction
from mod_planner.formats.sdf.names import WORLD_NAME, model_name
from mod_planner.formats.sdf.robot import add_robot
from mod_planner.model import Obstacle, OccupancyMap, Point, Scenario
from mod_planner.model.obstacle import DEFAULT_FRICTION, friction_of, mass_of

TIME_STEP = 0.01
"""Seconds. Gazebo publishes the clock at every step, and each Python node pays for each of those messages."""
WALL_HEIGHT, OBSTACLE_HEIGHT = 1.5, 0.5
"""Metres."""
GREY, BROWN, GREEN = (0.45, 0.5, 0.6), (0.75, 0.55, 0.3), (0.1, 0.7, 0.2)


def world_sdf(scenario: Scenario, wall_grid: OccupancyMap, lidar: bool) -> str:
    root = Element("sdf", version="1.9")
    world = add(root, "world", name=WORLD_NAME)
    fill(add(world, "physics", name="default", type="ignored"), max_step_size=TIME_STEP, real_time_factor=1)
    for system in "physics", "user-commands", "scene-broadcaster":
        add_system(world, system)
    if lidar:
        add_system(world, "sensors", render_engine="ogre2")
    sun = add(world, "light", name="sun", type="directional")
    fill(sun, pose=(0, 0, 10, 0, 0, 0), diffuse=(0.9, 0.9, 0.9, 1), direction=(-0.4, 0.2, -0.9), cast_shadows=True)
    _add_floor(world, wall_grid, scenario.lane)
    _add_walls(world, wall_grid)
    for obstacle in scenario.obstacles:
        _add_obstacle(world, obstacle)
    add_robot(world, scenario.robot, scenario.start, lidar)
    indent(root)
    _put_each_foot_on_one_line(root)
    heading = '<?xml version="1.0"?>\n<!-- Written by "mod-planner export". Change the scenario, not this file. -->\n'
    return f"{heading}{tostring(root, encoding='unicode')}\n"


def _put_each_foot_on_one_line(root: Element) -> None:
    for foot in root.iterfind(".//fdir1/../../../.."):
        for part in foot.iter():
            part.text = part.text and part.text.strip()
            part.tail = part.tail if part is foot else None


def _add_floor(world: Element, grid: OccupancyMap, lane: tuple[Point, ...]) -> None:
    depth, width = (cells * grid.resolution for cells in grid.cells.shape)
    link = add(fill(add(world, "model", name="floor"), static=True), "link", name="link")
    for kind in "collision", "visual":
        part = add(link, kind, name=kind)
        add(part, "pose", (grid.origin[0] + width / 2, grid.origin[1] + depth / 2, 0, 0, 0, 0))
        fill(add(part, "geometry/plane"), normal=(0, 0, 1), size=(width, depth))
    set_colour(part, (0.8, 0.8, 0.78))
    for index, ((ax, ay), (bx, by)) in enumerate(zip(lane, lane[1:] + lane[:1])):
        stripe = add(link, "visual", name=f"lane_{index}")
        add(stripe, "pose", ((ax + bx) / 2, (ay + by) / 2, 0, 0, 0, math.atan2(by - ay, bx - ax)))
        add(stripe, "geometry/box/size", (math.hypot(bx - ax, by - ay), 0.05, 0.004))
        set_colour(stripe, GREEN)


def _add_walls(world: Element, grid: OccupancyMap) -> None:
    link = add(fill(add(world, "model", name="walls"), static=True), "link", name="link")
    walls = Walls(grid, None, ())
    for index, corners in enumerate(walls.corners[walls.frame_count :]):
        for kind in "collision", "visual":
            part = add(link, kind, name=f"{kind}_{index}")
            add(part, "pose", (*corners.mean(axis=0), WALL_HEIGHT / 2, 0, 0, 0))
            add(part, "geometry/box/size", (*(corners[2] - corners[0]), WALL_HEIGHT))
        set_colour(part, GREY)


def _add_obstacle(world: Element, obstacle: Obstacle) -> None:
    x, y, yaw = obstacle.pose
    model = fill(add(world, "model", name=model_name(obstacle.id)), pose=(x, y, 0, 0, 0, yaw))
    add(model, "static", not obstacle.movable)
    link, height = add(model, "link", name="link"), OBSTACLE_HEIGHT if obstacle.movable else WALL_HEIGHT
    bottom = elements.FOOT_HEIGHT if obstacle.movable else 0
    collision = add_prism(link, "collision", "collision", obstacle.shape, bottom, height)
    set_colour(add_prism(link, "visual", "visual", obstacle.shape, 0, height), BROWN if obstacle.movable else GREY)
    if not obstacle.movable:
        return
    elements.add_inertial(link, mass_of(obstacle), (*centroid(obstacle.shape), 0.1), gyration(obstacle.shape))
    set_friction(collision, DEFAULT_FRICTION)
    elements.add_feet(link, obstacle.shape, friction_of(obstacle))
    elements.add_pose_publisher(model)
