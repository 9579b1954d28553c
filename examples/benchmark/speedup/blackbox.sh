#!/bin/sh
# The simulator that NOMAD or fidgate starts: it passes the point to the run's meter.
# It uses built-ins alone, to start in a millisecond. One call at a time.
#
#   blackbox.sh FIDELITY POINT_FILE        from the run's folder, which has the meter's two pipes

read -r point < "$2"
echo "$$ $1 $point" > requests
# A reply to another caller is one that was stopped before it could read.
while read -r caller cost outputs; do
    [ "$caller" = $$ ] || continue
    echo "cost=$cost" >&2
    [ "$outputs" ] || exit 1
    echo "$outputs"
    exit 0
done < replies
exit 1
