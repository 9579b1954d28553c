# A family of quick simulators with six variables and two constraints, whose low fidelities err
# in a chosen way. A call reports its fidelity as its cost, so figures do not depend on the machine.
#
#   awk -v kind=biased -v fidelity=0.1 [-v levels="0.1 0.5 1"] -f toy.awk POINT_FILE
#
# With `levels`, it streams a line for each.

function objective(shift,    i, f) {
    f = 10
    for (i = 1; i <= 6; i++) f += (0.4 + 0.3 * i) * (x[i] - shift - 0.3 * i) ^ 2 + 0.5 * sin(x[i])
    for (i = 1; i < 6; i++) f += 0.15 * (x[i + 1] - x[i] ^ 2 / 2) ^ 2
    return f
}

# Smooth in x, between -1 and 1.
function wave(k,    i, s) {
    for (i = 1; i <= 6; i++) s += sin((0.6 + 0.13 * k) * x[i] + i * k)
    return s / 6
}

# As good as random, between -1 and 1, and the same for the same point.
function noise(k,    i, s) {
    for (i = 1; i <= 6; i++) s += x[i] * (1234.567 * i + 89.1 * k)
    s = 43758.5453 * sin(s + k)
    return 2 * (s < 0 ? int(s) - s : s - int(s)) - 1
}

# Whether this is past the 150th point. It keeps a list of them in the working folder.
function is_late(    line, seen, count) {
    while ((getline line < "points.log") > 0) if (!seen[line]++) count++
    print $0 >> "points.log"
    return count >= 150
}

function report(level,    f, c1, c2, error) {
    f = objective(0)
    c1 = 7.5 - x[1] - x[2] - x[3] - x[4] - x[5] - x[6]
    c2 = x[5] ^ 2 + x[6] ^ 2 - 4.5
    error = (1 / sqrt(level) - 1) / 6
    if (level < 1 && (kind == "biased" || kind == "noisy")) {
        spread = kind == "noisy" ? 0.1 : 0.01
        f = f * (1 - 0.15 * error) + error * (3 + 0.5 * wave(1) + spread * noise(level))
        c1 += error * (0.3 + 0.2 * wave(2) + spread * noise(level + 2))
        c2 += error * (0.2 * wave(3) + spread * noise(level + 3))
    } else if (level < 1 && (kind == "misleading" || (kind == "halfway" && late))) {
        f = objective(-2) + 5 * wave(4)
        c1 = 1 + 3 * wave(5)
        c2 = 2 * wave(6)
    }
    printf "cost=%g\n%.12g %.12g %.12g\n", kind == "dear" ? 1 : level, f, c1, c2
    fflush()
}

{
    for (i = 1; i <= 6; i++) x[i] = $i
    late = kind == "halfway" && is_late()
    count = split(levels ? levels : fidelity, ladder, " ")
    for (rung = 1; rung <= count; rung++) {
        report(ladder[rung] + 0)
        # A stream takes time between its lines, in which it can be interrupted.
        if (rung < count) system("sleep 0.03")
    }
}
