"""For colcon, an ament_python package. For pip, a library and a command line that need no ROS."""

import hashlib
import os
import shutil
import threading
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

NAME = "mod_planner"
MANIFEST = ElementTree.parse("package.xml")
NODES = {
    "planner": "nodes.planner.node",
    "scenario_publisher": "nodes.scenario_publisher",
    "executor": "nodes.executor.node",
    "pusher": "nodes.pusher",
    "scan_filter": "nodes.scan_filter",
    "tracker": "nodes.tracker.node",
    "gazebo_mover": "nodes.gazebo_mover",
    "pose_layer": "nodes.pose_layer",
    "raycast_lidar": "nodes.raycast_lidar",
}
"""Executables, and their modules in mod_planner.ros."""
COMPILER_FLAGS = ["-O2", "-g0", "-ffp-contract=off"]
"""No fused multiply-add, so that x86 and ARM round alike."""
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}


class BuildKernels(build_ext):
    """Translates each kernel to C and compiles it. The folder $MOD_PLANNER_KERNEL_CACHE keeps what was built."""

    _translating = threading.Lock()

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or min(os.cpu_count() or 1, 4)

    def build_extension(self, extension: Extension) -> None:
        built, cache = Path(self.get_ext_fullpath(extension.name)), os.environ.get("MOD_PLANNER_KERNEL_CACHE")
        kept = Path(cache, f"{digest(extension)}-{built.name}") if cache else None
        built.parent.mkdir(parents=True, exist_ok=True)
        built.unlink(missing_ok=True)
        if kept and kept.exists():
            shutil.copy(kept, built)
            return
        super().build_extension(self._translated(extension))
        if kept:
            kept.parent.mkdir(parents=True, exist_ok=True)
            os.replace(shutil.copy(built, f"{kept}.{os.getpid()}"), kept)

    def _translated(self, extension: Extension) -> Extension:
        from Cython.Build import cythonize

        options = {"build_dir": self.build_temp, "compiler_directives": DIRECTIVES, "force": True, "quiet": True}
        with self._translating:  # Cython keeps global state.
            (translated,) = cythonize([extension], **options)
        translated._needs_stub = False  # setuptools sets this on the extensions that it was given.
        return translated


def digest(extension: Extension) -> str:
    """A hash of all that a kernel is built from."""
    sources = [Path(name).read_text(encoding="utf-8") for name in (*extension.sources, *extension.depends)]
    return hashlib.sha256(repr((extension.name, sources, COMPILER_FLAGS, DIRECTIVES)).encode()).hexdigest()[:16]


def kernel(source: Path) -> Extension:
    """The extension of a kernel. It is optional: where there is no C compiler, the module runs as Python."""
    text = source.read_text(encoding="utf-8")
    headers = [str(file) for file in sorted(Path(NAME).rglob("*.pxd")) if file.stem in text + source.stem]
    name = ".".join(source.with_suffix("").parts)
    return Extension(name, [str(source)], depends=headers, extra_compile_args=COMPILER_FLAGS, optional=True)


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
    package_data={
        "": ["*.pxd"],
        NAME: ["py.typed", "scenarios/*.*", "scenarios/*/*.*"],
        f"{NAME}.benchmarks": ["*.json", "*.yaml"],
    },
    ext_modules=[kernel(source) for source in sorted(Path(NAME).rglob("*_kernel.py"))],
    cmdclass={"build_ext": BuildKernels},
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
        "Cython>=3.0.8",  # A kernel that is not compiled imports it.
        "matplotlib>=3.6",
        "numpy>=1.26",
        "Pillow>=10.2",
        "pyscipopt>=5.2",
        "PyYAML>=6",
        "scipy>=1.11",
        "shapely>=2.0.3",
        "transforms3d>=0.4.1",
    ],
    extras_require={
        "bag": ["rosbags>=0.11"],
        "peer": ["ompl>=2"],
        "sim": ["mujoco>=3.2"],
        "test": ["hypothesis", "psutil", "pytest"],
    },
    entry_points={
        "console_scripts": [
            f"mod-planner = {NAME}.cli.main:main",
            *(f"{executable} = {NAME}.ros.{module}:main" for executable, module in NODES.items()),
        ]
    },
    zip_safe=False,
)
