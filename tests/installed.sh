#!/usr/bin/env bash
# Installs fidgate away from the checkout, from its package and as a wheel built from git, and uses it there.
set -euo pipefail
cd "$(dirname "$0")/.."

target=$(mkdir -p "${CARGO_TARGET_DIR:-target}" && cd "${CARGO_TARGET_DIR:-target}" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cargo package --locked --allow-dirty --no-verify --quiet
package=fidgate-$(cargo pkgid | sed 's/.*[#@]//')
tar -xzf "$target/package/$package.crate" -C "$work"
# A repository of the working tree as it is, committed or not.
git init --quiet "$work/repository"
tar -cf - --exclude ./target --exclude ./.git . | tar -xf - -C "$work/repository"
git -C "$work/repository" add --all
git -C "$work/repository" -c user.name=test -c user.email=test@example.org commit --quiet --message test

# Both builds start from the dependencies that the tests have compiled, and so take their settings.
# What is left is not optimized: fidgate itself, and the crates to which the tests add features.
if [[ -d $target/debug/deps && ! -d $target/installed/debug ]]; then
    mkdir -p "$target/installed/debug"
    cp -Rp "$target"/debug/{.fingerprint,build,deps} "$target/installed/debug"
fi
profile=(--profile dev --config profile.dev.opt-level=1)
for crate in fidgate regex regex-automata regex-syntax tempfile; do
    profile+=(--config "profile.dev.package.$crate.opt-level=0")
done
cargo install --quiet --locked "${profile[@]}" --target-dir "$target/installed" \
    --root "$work/from-package" --path "$work/$package"
python3 -m venv "$work/from-wheel"
pip=("$work/from-wheel/bin/pip" --quiet --disable-pip-version-check)
CARGO_TARGET_DIR=$target/installed MATURIN_PEP517_ARGS="${profile[*]}" \
    "${pip[@]}" wheel --wheel-dir "$work/wheels" "git+file://$work/repository"
rm -rf "${work:?}/$package" "$work/repository"
# Without a compiler in reach.
PATH=/nowhere "${pip[@]}" install --no-index "$work"/wheels/fidgate-*.whl

for root in from-package from-wheel; do
    cd "$work/$root"
    bin/fidgate demo beam
    sed -i.orig 's/MAX_BB_EVAL .*/MAX_BB_EVAL 12/' beam/params.txt
    XDG_CACHE_HOME=$target/tmp bin/fidgate run beam/params.txt > nomad.log
    bin/fidgate inspect beam/beam.json --json 2> warnings.log | grep -q '^  "points": 12,'
    # `run` must not have given the simulator another Python than other commands do.
    command -v fidgate > /dev/null || diff /dev/null warnings.log
    bin/fidgate report beam/beam.json
    grep -q '<svg' report.html
done

export XDG_CACHE_HOME=$target/tmp
bin/python -m fidgate solve beam/beam.json --budget 0.3 --json | grep -q '^    "f": '
bin/python - << 'PYTHON'
import pathlib, sys
import fidgate

assert fidgate.executable() == pathlib.Path(sys.prefix, "bin/fidgate").resolve()
assert pathlib.Path(fidgate.__file__).with_name("py.typed").exists()
result = fidgate.minimize(lambda x, _: (x[0] - 1) ** 2, [3], [(-4, 4)], [1], 15, costs=[1])
assert result.success and result.fun < 0.1, result
PYTHON
