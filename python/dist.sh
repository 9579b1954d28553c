#!/usr/bin/env bash
# Builds what PyPI takes, in dist/: a source distribution, and from it a manylinux2014 wheel.
# Each argument is a Python on which to install that wheel and run the package's tests.
set -euo pipefail
cd "$(dirname "$0")/.."

mkdir -p "${CARGO_TARGET_DIR:=target}"
CARGO_TARGET_DIR=$(cd "$CARGO_TARGET_DIR" && pwd)/dist
tools=$CARGO_TARGET_DIR/tools
[[ -x $tools/bin/pip ]] || python3 -m venv "$tools"
"$tools/bin/pip" install --quiet --disable-pip-version-check --no-compile \
    'maturin[zig]==1.16.0' ziglang==0.17.1 auditwheel==6.8.2 twine==7.0.0
export CARGO_TARGET_DIR PATH=$tools/bin:$PATH
unset PYTHONPATH

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# Zig links against glibc 2.17, whichever this machine has.
maturin build --release --sdist --zig --compatibility manylinux2014 --out "$work/dist"
wheel=$(echo "$work"/dist/*.whl)
auditwheel show "$wheel" | tee "$work/audit"
grep -Eq '"manylinux_2_(5|12|17)_' "$work/audit"
twine check --strict "$work"/dist/*

for python in "$@"; do
    "$python" -m venv --clear "$work/venv"
    "$work/venv/bin/pip" install --quiet --disable-pip-version-check --no-index "$wheel"
    "$work/venv/bin/python" --version
    (cd python/tests && "$work/venv/bin/python" -m unittest test_minimize test_optimizer test_workers)
done
mkdir -p dist
cp "$work"/dist/* dist/
ls dist/fidgate-*
