#!/usr/bin/env bash
# Installs fidgate away from the checkout, from its package and from git, and uses it there.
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

# Debug builds, with their dependencies shared, keep this quick.
install=(cargo install --quiet --locked --debug --target-dir "$target/installed")
"${install[@]}" --root "$work/from-package" --path "$work/$package"
"${install[@]}" --root "$work/from-git" --git "file://$work/repository"
rm -rf "${work:?}/$package" "$work/repository"

for root in from-package from-git; do
    cd "$work/$root"
    bin/fidgate demo beam
    sed -i.orig 's/MAX_BB_EVAL .*/MAX_BB_EVAL 12/' beam/params.txt
    XDG_CACHE_HOME=$target/tmp bin/fidgate run beam/params.txt > nomad.log
    bin/fidgate inspect beam/beam.json --json | grep -q '^  "points": 12,'
    bin/fidgate report beam/beam.json
    grep -q '<svg' report.html
done
