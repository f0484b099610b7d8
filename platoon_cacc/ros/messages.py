"""Builds platoon_cacc.msg where colcon has not: in a pip install and for scripts/with-ros.

Messages are compiled against the ROS that will carry them, so a pip package cannot bring them
along. It brings CMakeLists.txt and msg/ instead, and they are built once into a cache folder.
"""

import ctypes
import hashlib
import importlib
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import platoon_cacc
from platoon_cacc.core.errors import RunError
from platoon_cacc.data.shipped import share_dir

_PYTHON_DIR = "python"  # in the install prefix


def ensure_messages() -> None:
    """Make `import platoon_cacc.msg` work in this process and its children, or raise RunError."""
    _rclpy_file()
    if find_spec("platoon_cacc.msg") is None:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        _activate(build(cache.absolute() / "platoon_cacc"))


def build(cache: Path) -> Path:
    """Return an install prefix under `cache` with the messages and executables, built if need be.

    Each state of the sources and of ROS has a prefix of its own, so a new build never disturbs a
    running process. One that was interrupted lacks its mark, and starts again.
    """
    prefix = cache / _fingerprint()
    mark = prefix / "complete"
    if mark.exists():
        return prefix
    check_compiler()

    import fcntl  # late: Windows has none, and should hear that ROS is missing instead

    try:
        cache.mkdir(parents=True, exist_ok=True)
        with (cache / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not mark.exists():
                print("Building the ROS messages, once ...", file=sys.stderr, flush=True)
                _compile(prefix, lock.fileno())
                mark.touch()
    except OSError as error:
        raise RunError(f"{cache}: cannot build the ROS messages here: {error}") from error
    return prefix


def check_compiler() -> None:
    """Raise RunError unless this machine can compile a Python extension in C and C++."""
    for language, variable, usual in (("C", "CC", "cc"), ("C++", "CXX", "c++")):
        command = (shlex.split(os.environ.get(variable, "")) or [usual])[0]
        if shutil.which(command) is None:
            raise RunError(
                f"the ROS messages need a {language} compiler, and `{command}` was not found "
                "(Debian and Ubuntu: apt install g++)"
            )
    header = Path(sysconfig.get_path("include"), "Python.h")
    if not header.exists():
        raise RunError(
            f"the ROS messages need the Python headers, and {header} was not found "
            "(Debian and Ubuntu: apt install python3-dev)"
        )


def _rclpy_file() -> Path:
    spec = find_spec("rclpy")
    if spec is None or spec.origin is None:
        raise RunError(
            "ROS 2 is missing (Python cannot find rclpy). Source a ROS 2 install, or run "
            '`pip install ".[ros]"` in the checkout. `platoon-cacc simulate` needs no ROS.'
        )
    return Path(spec.origin)


def _fingerprint() -> str:
    source, rclpy = share_dir(), _rclpy_file()
    digest = hashlib.sha256(f"{sys.prefix} {sys.version} {rclpy} {rclpy.stat().st_mtime}".encode())
    inputs = [Path(__file__), source / "CMakeLists.txt", source / "package.xml"]
    for path in inputs + sorted(source.glob("cmake/*")) + sorted(source.glob("msg/*.msg")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def _joined(*paths: object) -> str:
    return os.pathsep.join(str(path) for path in paths if path)


def _on_wheels() -> bool:
    return Path(sys.prefix, "share", "rclpy").is_dir()


def _ros_prefixes() -> str:
    """AMENT_PREFIX_PATH, with the prefix of the ROS wheels, which have no setup file to add it."""
    return _joined(os.environ.get("AMENT_PREFIX_PATH"), sys.prefix if _on_wheels() else None)


def _compile(prefix: Path, lock: int) -> None:
    path = _joined(sysconfig.get_path("scripts"), os.environ.get("PATH"))
    ros = _ros_prefixes()
    environment = {**os.environ, "PATH": path, "AMENT_PREFIX_PATH": ros, "CMAKE_PREFIX_PATH": ros}
    if shutil.which("cmake", path=path) is None:
        raise RunError("the ROS messages need CMake, and `cmake` was not found")

    shutil.rmtree(prefix, ignore_errors=True)
    work = prefix / "build"
    work.mkdir(parents=True)
    if environment.pop("PYTHONDONTWRITEBYTECODE", None):
        # Each generator is a Python of its own, and would compile the same modules again.
        environment["PYTHONPYCACHEPREFIX"] = str(work / "bytecode")
    configure = [
        *("cmake", "-S", str(share_dir()), "-B", str(work)),
        *("-G", "Ninja" if shutil.which("ninja", path=path) else "Unix Makefiles"),
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        f"-DPYTHON_INSTALL_DIR={_PYTHON_DIR}",
        f"-DPython3_EXECUTABLE={sys.executable}",
        "-DCMAKE_INSTALL_RPATH=$ORIGIN",
        "-DPLATOON_CACC_INSTALL_SOURCES=OFF",
        "-DBUILD_TESTING=OFF",
    ]
    if _on_wheels() and not Path(sys.prefix, "share", "rclcpp").is_dir():
        configure.append(f"-DCMAKE_PROJECT_INCLUDE={share_dir() / 'cmake' / 'python_only.cmake'}")
    install = ["cmake", "--build", str(work), "--target", "install", f"-j{os.cpu_count() or 1}"]
    log = prefix / "build.log"
    with log.open("w") as output:
        for command in (configure, install):
            # The compiler shares the lock, so that it holds even if this process is killed.
            done = subprocess.run(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=[lock],
            )
            if done.returncode != 0:
                raise RunError(f"building the ROS messages failed; see {log}")
    shutil.rmtree(work)
    # Without its __init__.py the generated folder cannot hide the real package, in any order.
    (prefix / _PYTHON_DIR / "platoon_cacc" / "__init__.py").unlink()


def _activate(prefix: Path) -> None:
    os.environ["AMENT_PREFIX_PATH"] = _joined(prefix, _ros_prefixes())
    os.environ["LD_LIBRARY_PATH"] = _joined(prefix / "lib", os.environ.get("LD_LIBRARY_PATH"))
    os.environ["PYTHONPATH"] = _joined(prefix / _PYTHON_DIR, os.environ.get("PYTHONPATH"))
    # This process read those variables when it started. ROS opens the libraries by name, which
    # also finds those that are loaded already. multiprocessing hands sys.path to its children.
    for library in sorted(prefix.glob("lib/*.so")):
        try:
            ctypes.CDLL(str(library))
        except OSError as error:
            raise RunError(
                f"cannot load the ROS messages ({error}); delete {prefix} to build them again"
            ) from error
    sys.path.append(str(prefix / _PYTHON_DIR))
    platoon_cacc.__path__.append(str(prefix / _PYTHON_DIR / "platoon_cacc"))
    importlib.invalidate_caches()
