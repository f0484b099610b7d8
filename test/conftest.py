"""Fixtures for all tests."""

import os
from pathlib import Path

import pytest

ROS_TESTS = Path(__file__).with_name("ros")


def pytest_make_parametrize_id(val, argname):
    """All workers must find the same names, and a packed file's bytes hold the time of packing."""
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The ROS tests run in real time, so two at once could starve each other."""
    for item in items:
        if ROS_TESTS in item.path.parents:
            item.add_marker(pytest.mark.xdist_group("ros"))


def pytest_runtest_setup(item):
    """The others give way to them. Being the largest group, they are the first of their worker."""
    if "PYTEST_XDIST_WORKER" in os.environ and ROS_TESTS not in item.path.parents:
        os.nice(max(0, 10 - os.nice(0)))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of field data, which is kept beside the checkout and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"no field data in {folder}")
    return folder
