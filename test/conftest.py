"""Tests in files named test_ros_* need ROS, and are left out without it. `make test` insists on them."""

import fcntl
import importlib.util
import os
import tempfile
from pathlib import Path

import pytest

# The checkout's folder of message definitions also imports, as a package without an origin.
HAS_ROS = all(getattr(importlib.util.find_spec(name), "origin", None) for name in ("rclpy", "mod_planner_msgs"))
collect_ignore_glob = [] if HAS_ROS else ["*/test_ros_*.py"]
DOMAINS = range(60, 101)


def pytest_addoption(parser):
    parser.addoption("--require-ros", action="store_true", help="fail, where ROS is missing, instead of skipping")


def pytest_configure(config):
    if config.getoption("--require-ros") and not HAS_ROS:
        raise pytest.UsageError("rclpy or mod_planner_msgs cannot be imported: run `make all`, and source its setup.sh")


def pytest_report_header():
    return None if HAS_ROS else "ROS is not available, so test_ros_*.py are left out"


@pytest.fixture(scope="session")
def dds_domain():
    """A DDS domain on loopback that no other test run on this machine holds. Child processes inherit it."""
    for domain in DOMAINS:
        with Path(tempfile.gettempdir(), f"mod_planner_{os.getuid()}_domain_{domain}.lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("ROS_DOMAIN_ID", str(domain))
                patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
                for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
                    patch.delenv(name, raising=False)
                yield domain
            return
    pytest.fail("every DDS domain for tests is taken")


@pytest.fixture(scope="module")
def shared_graph(dds_domain):
    """A `ros_support.Graph` whose processes serve all of a file's tests."""
    yield from _graph()


@pytest.fixture
def graph(dds_domain):
    """A `ros_support.Graph` for one test."""
    yield from _graph()


def _graph():
    if not HAS_ROS:
        pytest.skip("needs ROS")
    from ros_support import Graph

    with Graph() as made:
        yield made
