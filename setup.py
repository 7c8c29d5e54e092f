"""For colcon, an ament_python package. For pip, a library and a command line that need no ROS."""

import os
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "mod_planner"
MANIFEST = ElementTree.parse("package.xml")
NODES = {
    "planner": "nodes.planner.node",
    "scenario_publisher": "nodes.scenario_publisher",
    "executor": "nodes.executor.node",
    "pusher": "nodes.pusher",
    "scan_filter": "nodes.scan_filter",
    "gazebo_mover": "nodes.gazebo_mover",
    "pose_layer": "nodes.pose_layer",
    "raycast_lidar": "nodes.raycast_lidar",
}
"""Executables, and their modules in mod_planner.ros."""


def shared(*folders: str) -> list[tuple[str, list[str]]]:
    """Every file below these folders, for the package's share directory."""
    return [
        (f"share/{NAME}/{folder}", [f"{folder}/{name}" for name in sorted(names)])
        for top in folders
        for folder, _, names in os.walk(top)
        if names and "__pycache__" not in folder
    ]


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    license=MANIFEST.findtext("license"),
    long_description=Path("README.md").read_text(encoding="utf-8") if Path("README.md").exists() else "",
    long_description_content_type="text/markdown",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "scenarios/*.*", "scenarios/*/*.*"], f"{NAME}.benchmarks": ["*.json", "*.yaml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *shared("launch", "config", "worlds"),
    ],
    python_requires=">=3.11",  # In setup.cfg, this becomes an object that colcon cannot read back.
    # The lower bounds are Ubuntu 24.04's versions: forcing newer ones there breaks its ROS packages.
    install_requires=[
        "casadi>=3.6",
        "clarabel>=0.9",
        "matplotlib>=3.6",
        "numpy>=1.26",
        "Pillow>=10.2",
        "pyscipopt>=5.2",
        "PyYAML>=6",
        "scipy>=1.11",
        "shapely>=2.0.3",
        "transforms3d>=0.4.1",
    ],
    extras_require={"sim": ["mujoco>=3.2"], "test": ["hypothesis", "psutil", "pytest"]},
    entry_points={
        "console_scripts": [
            f"mod-planner = {NAME}.cli.main:main",
            *(f"{executable} = {NAME}.ros.{module}:main" for executable, module in NODES.items()),
        ]
    },
    zip_safe=False,
)
