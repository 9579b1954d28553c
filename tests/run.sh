#!/usr/bin/env bash
# Runs every linter and test, and installs what they need: system packages only as root.
set -euo pipefail
cd "$(dirname "$0")/.."
# Neither helps a build from nothing, and both slow it.
export CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false

# Each program that the tests use, and the Debian package that has it.
needed=(
    python3:python3 shellcheck:shellcheck ngspice:ngspice nec2c:nec2c chromium:chromium
    /usr/sbin/munged:munge /usr/sbin/slurmctld:slurmctld /usr/sbin/slurmd:slurmd srun:slurm-client
)
missing_packages() {
    for pair in "${needed[@]}"; do
        command -v "${pair%:*}" > /dev/null || echo "${pair#*:}"
    done
    python3 -c 'import ctypes; ctypes.CDLL("libngspice.so.0")' 2> /dev/null || echo libngspice0
    python3 -c 'import ensurepip' 2> /dev/null || echo python3-venv
}
tools=${CARGO_TARGET_DIR:-target}/test-tools
install_tools() {
    missing=$(missing_packages | xargs)
    if [[ $missing && $EUID == 0 ]] && command -v apt-get > /dev/null; then
        apt-get update -qq
        # shellcheck disable=SC2086 # One word per package.
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
    fi
    [[ -x $tools/bin/pip ]] || python3 -m venv "$tools"
    "$tools/bin/pip" install --quiet --disable-pip-version-check --no-compile -r tests/requirements.txt
}

step() {
    printf '\n== %s (at %d s)\n' "$*" "$SECONDS"
    "$@"
}
# One step at a time may run beside the others. Its output is shown once it has ended.
log=$(mktemp)
trap 'wait; rm -f "$log"' EXIT
beside() {
    step "$@" < /dev/null > "$log" 2>&1 &
}
rejoin() {
    local status=0
    wait $! || status=$?
    cat "$log"
    return "$status"
}

beside install_tools
step cargo fmt --check
step cargo clippy --locked --all-targets -- -D warnings
step cargo test --locked --no-run
rejoin
missing=$(missing_packages | xargs)
PATH=$(cd "$tools/bin" && pwd):$PATH

# What cannot run here is left out, and said at the end.
not_run=()
skips=()
leave_out() {
    not_run+=("$1")
    skips+=(--skip "$2")
}
[[ " $missing " != *" ngspice "* ]] || leave_out "the ngspice example" the_ngspice_example
[[ $missing != *nec2c* ]] || not_run+=("the suite's antenna")
[[ $missing != *libngspice0* ]] || not_run+=("the suite's power supply")
[[ $missing != *chromium* ]] || leave_out "the report in a browser" the_report_draws_in_a_browser
if [[ $missing == *slurm* || $missing == *munge* || $EUID != 0 ]]; then
    leave_out "the real Slurm cluster, which needs its packages and root" on_a_real_slurm
fi

beside tests/installed.sh
step ruff check .
step ruff format --check .
step mypy assets examples python tests
if [[ $missing == *shellcheck* ]]; then
    not_run+=(shellcheck)
else
    step shellcheck .ci/run tests/*.sh examples/*.sh examples/benchmark/speedup/*.sh
fi
# One thread more than there are cores, for the tests that wait.
threads=$(($(getconf _NPROCESSORS_ONLN) + 1))
step cargo test --locked -- --include-ignored --test-threads "$threads" ${skips[@]+"${skips[@]}"}
rejoin

if [[ ${not_run[*]-} ]]; then
    printf '\n!!!!!!!! THESE DID NOT RUN !!!!!!!!\n'
    printf '!! %s\n' "${not_run[@]}"
    [[ -z $missing ]] || printf '!! Install: apt-get install %s\n' "$missing"
    [[ -z ${CI-} ]] || exit 1
fi
printf '\nEverything that ran has passed, in %d s.\n' "$SECONDS"
