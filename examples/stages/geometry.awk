# The tank's tonnes of steel, and the cubic metres that it lacks.
{
    pi = atan2(0, -1)
    printf "%.12g %.12g\n", 7.85e-3 * $3 * 2 * pi * $1 * ($1 + $2), 60 - pi * $1 ^ 2 * $2
}
