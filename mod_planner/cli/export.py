"""Write a scenario as a Gazebo world and a Nav2 map."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path, help="a scenario file, YAML or JSON")
    parser.add_argument("folder", type=Path, metavar="DIR", help="where the files go; made if it is missing")
    parser.add_argument("--lidar", action="store_true", help="give the robot a lidar, which needs rendering")


def run(args: argparse.Namespace) -> int:
    from mod_planner.formats.scenario import load_scenario
    from mod_planner.formats.sdf import export

    files = export(load_scenario(args.scenario), args.folder, args.scenario.stem, lidar=args.lidar)
    print(f"world  {files.world}\nmap    {files.map}")
    return 0
