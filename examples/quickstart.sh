#!/usr/bin/env bash
# Builds fidgate, runs the demo under NOMAD without and with interruption, and compares the two.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo build --release --locked
target=${CARGO_TARGET_DIR:-target}
fidgate=$target/release/fidgate
out=$target/quickstart
rm -rf "$out"

echo "Optimizing the demo's beam twice, for about a minute. NOMAD's logs are in $out."
solvers=()
trap 'kill "${solvers[@]}" 2> /dev/null' INT TERM
for method in truth auto; do
    "$fidgate" demo "$out/$method" > /dev/null
    sed -i.orig "s/\"auto\"/\"$method\"/" "$out/$method/beam.json"
    "$fidgate" run "$out/$method/params.txt" > "$out/$method/nomad.log" &
    solvers+=($!)
done
for solver in "${solvers[@]}"; do
    wait "$solver"
done

figures() {
    "$fidgate" inspect "$out/$1/beam.json" --json | python3 -c '
import json, sys
store = json.load(sys.stdin)
truths = sum(stop["points"] for stop in store["stops"] if stop["reason"] == "truth")
print(store["points"], truths, "%.1f" % store["cost"], "%.4f" % store["best"]["f"])'
}
read -ra without < <(figures truth)
read -ra with < <(figures auto)
printf '\n%-34s %12s %12s\n' "" truth auto
names=("points" "points simulated at the truth" "simulator CPU seconds" "best f, verified at the truth")
for row in "${!names[@]}"; do
    printf '%-34s %12s %12s\n' "${names[row]}" "${without[row]}" "${with[row]}"
done
"$fidgate" report "$out/auto/beam.json" -o "$out/report.html" > /dev/null
printf '\nMore: %s inspect %s, and %s\n' "$fidgate" "$out/auto/beam.json" "$out/report.html"
