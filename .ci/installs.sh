# The stages of .ci/run that install the package as its users do, outside the checkout.

# pip is told not to compile, so without bytecode every start would compile numpy and ROS again.
unset PYTHONDONTWRITEBYTECODE

fail() {
    echo "$*" >&2
    exit 1
}

# Shows the command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || fail "$output"
}

# Copies the working tree to $1, without what git ignores.
copy_checkout() {
    mkdir -p "$1"
    git ls-files -z --cached --others --exclude-standard |
        tar -c --null --ignore-failed-read -T - | tar -x -C "$1"
}

# Leaves a git repository in $work/source, and in $work/dist a wheel that was built from the sdist.
stage_package() {
    [[ -d $work/dist ]] && return
    copy_checkout "$work/source"
    git -C "$work/source" init --quiet
    git -C "$work/source" add --all
    git -C "$work/source" -c user.name=ci -c user.email=ci@example.invalid -c commit.gpgsign=false \
        commit --quiet --message "The working tree"
    "$with_ros" true
    quietly "$with_ros" python -m build --no-isolation --outdir "$work/dist" "$work/source"
}

# Runs a command as a user who has activated $venv and sourced no ROS.
as_user() {
    env -u AMENT_PREFIX_PATH -u CMAKE_PREFIX_PATH -u PYTHONPATH -u LD_LIBRARY_PATH \
        -u _ROS_WHEELS_BOOTSTRAP_COMPLETE -u _PLATOON_CACC_VENV \
        PATH="$venv/bin:$path" "$@"
}

# Installs the package with the extras $2 from `wheel` or `git`, in place of any earlier install.
install_from() {
    local url=git+file://localhost$work/source
    [[ $1 == git ]] || url=file://$(echo "$work"/dist/*.whl)
    as_user pip uninstall -qq --yes platoon_cacc
    as_user pip install -qq --no-compile "platoon_cacc$2 @ $url" "${@:3}"
}

stage_pip_plain() (
    stage_package
    checkout=$PWD venv=$work/plain path=$work/no-compiler
    python3 -m venv "$venv"
    mkdir "$path" "$venv/results"
    ln -s "$(command -v git)" "$(command -v uname)" "$path"
    cd "$venv/results"

    for origin in git wheel; do
        install_from $origin "" -c "$checkout/requirements/ubuntu-24.04.txt"
        quietly as_user platoon-cacc simulate --duration 5 -o $origin
        [[ -s $origin/report.html ]] || fail "simulate left no report"
        status=0
        as_user platoon-cacc run -o $origin-run 2>error.txt || status=$?
        [[ $status == 1 && $(<error.txt) == *"ROS 2 is missing"* && ! -e $origin-run ]] ||
            fail "run without ROS gave status $status and: $(<error.txt)"
    done
    quietly as_user platoon-cacc analyze wheel -o analyzed
    quietly as_user platoon-cacc tune --effort quick -o gains.yaml
    quietly as_user platoon-cacc certify --method paper --kp 0.2 --kd 0.7
    quietly as_user platoon-cacc sweep --gains gains.yaml --dropouts 1 5 --duration 5

    # The tests that need no ROS, on the installed package and Ubuntu 24.04's numpy.
    as_user pip install -qq --no-compile -c "$checkout/requirements/ubuntu-24.04.txt" \
        pytest mcap-ros2-support
    path=$PATH
    as_user python -c 'import numpy; assert numpy.__version__.startswith("1.26.")'
    as_user pytest -q -p no:cacheprovider -m "not exhaustive" "$checkout/test"
)

stage_pip_ros() (
    stage_package
    venv="$work/with ros" path=$PATH
    python3 -m venv "$venv"
    mkdir "$venv/results"
    cd "$venv/results"

    for origin in git wheel; do
        install_from $origin "[ros]"
        XDG_CACHE_HOME=$venv/cache as_user platoon-cacc run --vehicles 3 --duration 2 -o $origin
        [[ -s $origin/report.html && -s $origin/bag/metadata.yaml ]] || fail "run left no results"
    done
)

# Only ROS is installed. The rest is linked from the environment of scripts/with-ros, without Jazzy.
stage_kilted() (
    "$with_ros" true
    venv=$work/kilted path=$PATH
    python3 -m venv "$venv"
    as_user pip install -qq --no-compile --no-deps -r requirements/kilted.txt
    site=$(echo "$venv"/lib/python3*/site-packages)
    "$with_ros" python - "$site" $(grep -ho '^[a-z][^=]*' requirements/{run,dev}.txt | grep -v ^ros-) <<'END'
import importlib.metadata, os, sys

for name in sys.argv[2:]:
    for package in importlib.metadata.distributions(name=name):
        for top in {file.parts[0] for file in package.files} - {"__pycache__"}:
            if not os.path.lexists(link := os.path.join(sys.argv[1], top)):
                os.symlink(package.locate_file(top), link)
END
    echo "$PWD" >"$site/checkout.pth"
    export XDG_CACHE_HOME=$venv/cache NUMBA_DISABLE_JIT=1

    quietly as_user python -m platoon_cacc.cli.main run --vehicles 3 --duration 2 -o "$venv/run"
    [[ -s $venv/run/report.html ]] || fail "run left no report"
    as_user python -c '
import importlib.metadata, sys, pytest
from platoon_cacc.ros.messages import ensure_messages
ensure_messages()
assert importlib.metadata.version("ros-kilted-rclpy")
sys.exit(pytest.main(sys.argv[1:]))' -q -p no:cacheprovider test/ros/support test/ros/adapter \
        -k "dump or either or stays or restarted"
)

# Runs a command in the ROS that scripts/with-ros provides, but without its build of this package.
in_bare_ros() {
    # Drops what the script put first on each path. On PYTHONPATH that is two folders.
    "$with_ros" bash -c '
        for name in PATH LD_LIBRARY_PATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH PYTHONPATH PYTHONPATH; do
            list=${!name}:
            list=${list#*:}
            export "$name=${list%:}"
        done
        exec "$@"' bash "$@"
}

stage_colcon() (
    for flavour in plain symlink; do
        (
            workspace=$work/colcon-$flavour
            copy_checkout "$workspace/src/platoon_cacc"
            cp -r test/packaging/downstream "$workspace/src"
            cd "$workspace"
            if [[ $flavour == plain ]]; then
                quietly in_bare_ros colcon build
                in_bare_ros bash -ec '
                    source install/setup.sh
                    install/downstream/lib/downstream/print_beacon | grep "sequence: 7"
                    python3 -c "from downstream.msg import Heard; Heard.__import_type_support__()"
                    if command -v ros2 >/dev/null; then
                        ros2 launch downstream convoy.launch.py
                        compgen -G "runs/*/bag/metadata.yaml"
                    else
                        echo "skipped: including the launch file needs ros2 launch"
                    fi'
            else
                quietly in_bare_ros colcon build --symlink-install --packages-select platoon_cacc
            fi
            quietly in_bare_ros colcon test --packages-select platoon_cacc \
                --return-code-on-test-failure
            in_bare_ros colcon test-result
            in_bare_ros bash -ec 'source install/setup.sh; platoon-cacc run --vehicles 3 --duration 2'
        )
    done
)

# Kills the first run in a path with spaces halfway, and then starts two at once.
stage_first_run() (
    checkout="$work/first run"
    copy_checkout "$checkout"
    cd "$work"
    venv=$work/none path=$PATH
    command=("$checkout/scripts/with-ros" platoon-cacc --help)

    for sign in "wheels/lib/python3*/site-packages/cvxpy" "install/*/build/build.ninja"; do
        rm -f pid
        as_user setsid bash -c 'echo $$ >pid; exec "$@"' bash "${command[@]}" >/dev/null &
        until compgen -G "$checkout/.with-ros/$sign" >/dev/null; do
            kill -0 $! || fail "the set-up ended before it made $sign"
            sleep 0.1
        done
        kill -KILL -- "-$(<pid)"
        wait $! || true
    done

    as_user "${command[@]}" >first.txt &
    as_user "${command[@]}" >second.txt
    wait $!
    [[ $(<first.txt) == usage:* ]] && cmp first.txt second.txt || fail "$(cat first.txt second.txt)"
    as_user "$checkout/scripts/with-ros" python -c \
        'from platoon_cacc.msg import Beacon; Beacon.__import_type_support__()'
)
