"""The wheel, installed outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import pytest
from support import ROOT

import mod_planner
from mod_planner.kernels import unbuilt_kernels

NOT_SOURCE = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "*.so", "build", "install", "log", "out", "test")


def pip(*arguments):
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments]
    subprocess.run([*command, "--no-deps", "--no-index"], check=True, timeout=300)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    pytest.importorskip("wheel", reason="building without a network needs the package `wheel`")
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", "--no-build-isolation", "-w", folder, shutil.copytree(ROOT, folder / "source", ignore=NOT_SOURCE))
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_file(wheel):
    held = {name.split("/share/mod_planner/")[-1] for name in zipfile.ZipFile(wheel).namelist()}
    files = [file for top in ("mod_planner", "launch", "config", "worlds") for file in (ROOT / top).rglob("*")]
    wanted = {str(file.relative_to(ROOT)) for file in files if file.is_file() and "__pycache__" not in file.parts}
    assert wanted - held == set()


def test_the_installed_command_plans_without_ros(wheel, tmp_path):
    site = tmp_path / "site"
    pip("install", "--target", site, wheel)
    for name in ("rclpy", "mod_planner_msgs", "geometry_msgs"):
        (site / f"{name}.py").write_text("raise ImportError('there is no ROS here')")
    command = [site / "bin" / "mod-planner", "plan", site / "mod_planner" / "scenarios" / "two_routes.yaml"]
    environment = {**os.environ, "PYTHONPATH": str(site), "PYTHONVERBOSE": "1"}
    ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stderr[-2000:]
    assert "not compiled" not in ran.stderr
    assert "cost" in ran.stdout
    assert str(site / "mod_planner" / "planners") in ran.stderr


def test_the_kernels_are_compiled_and_current():
    assert unbuilt_kernels() == []


def test_a_checkout_that_is_not_built_gives_the_same_plan_and_one_warning(tmp_path):
    shutil.copytree(ROOT / "mod_planner", tmp_path / "mod_planner", ignore=NOT_SOURCE)
    file = ROOT / "mod_planner" / "scenarios" / "two_routes.yaml"
    script = f"import mod_planner as m; print(m.plan(m.load_scenario({str(file)!r}), time_limit=600).cost)"
    ran = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert float(ran.stdout) == pytest.approx(mod_planner.plan(mod_planner.load_scenario(file)).cost, abs=1e-9)
    assert ran.stderr.count("pip install") == 1


def test_one_version_everywhere():
    manifests = (ROOT / "package.xml", ROOT / "mod_planner_msgs" / "package.xml")
    assert {ElementTree.parse(manifest).findtext("version") for manifest in manifests} == {mod_planner.__version__}
