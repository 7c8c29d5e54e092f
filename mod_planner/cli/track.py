"""`mod-planner track`: run the obstacle tracker on a rosbag2 recording."""

import argparse
import math
import os
import sys
from collections import Counter
from pathlib import Path

from mod_planner.cli.overrides import given
from mod_planner.cli.progress import share_printer
from mod_planner.formats.files import check_writable
from mod_planner.formats.map import load_map
from mod_planner.formats.scenario import save_scenario
from mod_planner.formats.summary import count, shortened
from mod_planner.model import Robot, Scenario, Shape, checks
from mod_planner.model.errors import InvalidInput
from mod_planner.perception import Catalogue, ObstacleTracker, TrackedObstacle, TrackerSettings, load_catalogue
from mod_planner.plotting.pictures import picture_format
from mod_planner.plotting.tracking import by_interest, plot_tracking, width
from mod_planner.ros.recording.bag import Bag
from mod_planner.ros.recording.replay import Replay, ReplayLog, ReplayOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="a rosbag2 folder, or its .mcap or .db3 file")
    parser.add_argument("--map", type=Path, required=True, help="the Nav2 map on which the robot was localised")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw what was tracked")
    parser.add_argument("-o", "--output", type=Path, metavar="SCENARIO", help="write a scenario for `plan`")
    group = parser.add_argument_group("the recording")
    group.add_argument("--scan", action="append", default=[], metavar="TOPIC", help="a lidar (default: all)")
    group.add_argument("--map-frame", default="map", metavar="FRAME", help="default: map")
    group.add_argument("--base-frame", default="base_link", metavar="FRAME", help="default: base_link")
    group.add_argument("--until", type=float, metavar="S", help="stop this many seconds in")
    group = parser.add_argument_group("the tracker")
    group.add_argument("--radius", type=float, default=0.3, metavar="M", help="the robot's (default: 0.3)")
    group.add_argument("--catalogue", type=Path, metavar="FILE", help="known objects, with their classes and tags")
    group.add_argument("--match-shapes", action="store_true", help="take a thing of an entry's size for it")
    group.add_argument("--max-range", type=float, metavar="M", help="use no return beyond this (default: 8)")
    group.add_argument("--wall-margin", type=float, metavar="M", help="a return this near is the wall (default: 0.15)")
    group.add_argument("--allow-unknown", action="store_true", help="the map's unknown cells are free")
    group = parser.add_argument_group("the scenario, which starts where the robot ended")
    group.add_argument("--goal", type=float, nargs=2, metavar=("X", "Y"), help="default: where the robot began")
    group.add_argument("--movable", action="append", default=[], metavar="ID", help="this obstacle may be moved")


def run(args: argparse.Namespace) -> int:
    _check_arguments(args)
    grid, body = load_map(args.map, allow_unknown=args.allow_unknown), Shape(radius=args.radius)
    catalogue = load_catalogue(args.catalogue) if args.catalogue else Catalogue()
    settings = TrackerSettings(body, **given(args, "max_range", "wall_margin", "match_shapes"))
    tracker = ObstacleTracker(grid, settings, catalogue)
    options = ReplayOptions(args.scan, args.map_frame, args.base_frame, args.until or math.inf)
    with Bag(args.bag) as bag, share_printer(min(bag.duration, options.until)) as show:
        log = Replay(bag, tracker, catalogue, options).run(show)
    for name in args.movable:
        tracker.set_movable(f"obstacle_{name}" if name.isdigit() else name, True)
    scenario = Scenario(Robot(body), log.trail[-1], args.goal or log.trail[0][:2], tracker.obstacles, grid)
    if args.plot:
        plot_tracking(scenario, tracker.tracked, log.trail, log.walkers, args.plot)
    if args.output:
        save_scenario(scenario, args.output)
    print(_summary(log, tracker.tracked))
    for topic, fault in log.faults.items():
        print(f"mod-planner: warning: {topic}: {log.dropped[topic]} left out; the last: {fault}", file=sys.stderr)
    return 0


def _check_arguments(args: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail after a long recording."""
    if args.match_shapes and not args.catalogue:
        raise InvalidInput("--match-shapes needs a --catalogue")
    if args.until is not None:
        checks.positive("--until", args.until)
    if args.goal:
        checks.point("--goal", args.goal)
    if args.plot:
        picture_format(args.plot)
    inputs = {
        os.path.realpath(path) for path in (args.bag, args.bag / "metadata.yaml", args.map, args.catalogue) if path
    }
    for path in filter(None, (args.plot, args.output)):
        check_writable(path)
        if os.path.realpath(path) in inputs:
            raise InvalidInput(f"{path} would be written over: give each output a name of its own")
        inputs.add(os.path.realpath(path))
    if args.output and os.path.realpath(args.output.with_name(f"{args.output.stem}_map.yaml")) in inputs:
        raise InvalidInput(f"the scenario's map would be written over {args.map}: give --output another name")


def _summary(log: ReplayLog, tracked: tuple[TrackedObstacle, ...]) -> str:
    states = Counter(each.state.replace("_", " ") for each in tracked)
    lines = [f"{topic}: used {log.used[topic]} of {total}" for topic, total in sorted((log.used + log.dropped).items())]
    lines += [", ".join([count(len(tracked), "obstacle"), *(f"{n} {state}" for state, n in states.most_common())])]
    return "\n".join([*lines, *shortened([_described(each) for each in by_interest(tracked)])])


def _described(tracked: TrackedObstacle) -> str:
    obstacle, (x, y, _) = tracked.obstacle, tracked.obstacle.pose
    words = f"{width(tracked):.2f} m across", tracked.state.replace("_", " "), tracked.label
    return f"      {obstacle.id} at ({x:.2f}, {y:.2f}): {', '.join(filter(None, words))}"
