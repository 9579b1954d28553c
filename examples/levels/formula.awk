# The fin's mass, and its shortfall of heat, by the textbook formula for a uniform thickness.
{
    length_m = $1 / 1000
    thickness = 0.75 * $2 / 1000
    decay = exp(-2 * length_m * sqrt(2 * 40 / (200 * thickness)))
    watts = 60 * sqrt(2 * 40 * 200 * thickness) * (1 - decay) / (1 + decay)
    printf "%.12g %.12g\n", 2700 * length_m * thickness, 220 - watts
}
