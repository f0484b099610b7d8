"""The part of the pip package that pyproject.toml cannot say. colcon uses CMakeLists.txt."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

from setuptools import setup
from setuptools.command.build_py import build_py

SHARED = ["CMakeLists.txt", "package.xml", "cmake", "config", "examples", "launch", "msg"]


class BuildWithShare(build_py):
    """Adds platoon_cacc/share: the shipped files, and what it takes to build the messages."""

    def run(self) -> None:
        package = Path(self.build_lib, "platoon_cacc")
        shutil.rmtree(package, ignore_errors=True)  # or files deleted since the last build return
        super().run()
        share = package / "share"
        share.mkdir(parents=True)
        for path in map(Path, SHARED):
            if path.is_dir():
                shutil.copytree(path, share / path, ignore=shutil.ignore_patterns("__pycache__"))
            elif path.exists():
                shutil.copy(path, share)


setup(
    version=ElementTree.parse("package.xml").findtext("version"),
    cmdclass={"build_py": BuildWithShare},
)
