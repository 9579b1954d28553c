"""Train a logistic regression, and print its validation loss after each epoch.

python3 train.py LOG10_RATE LOG10_DECAY EPOCHS
"""

import math
import random
import sys

FEATURES = 12
NORM_LIMIT = 2.5


def examples(rng: random.Random, count: int) -> list[tuple[list[float], float]]:
    rows = [[rng.gauss(0, 1) for _ in range(FEATURES)] for _ in range(count)]
    return [(row, math.copysign(1, sum(row[:4]) + rng.gauss(0, 1))) for row in rows]


def margin(weights: list[float], row: list[float], label: float) -> float:
    return max(-30.0, min(30.0, label * sum(w * value for w, value in zip(weights, row))))


def main() -> None:
    rate, decay, epochs = 10 ** float(sys.argv[1]), 10 ** float(sys.argv[2]), int(sys.argv[3])
    rng = random.Random(0)
    training, validation = examples(rng, 400), examples(rng, 400)
    weights = [0.0] * FEATURES
    for epoch in range(1, epochs + 1):
        for row, label in training:
            pull = label / (1 + math.exp(margin(weights, row, label)))
            step = rate / epoch
            weights = [
                (w + step * pull * value) / (1 + step * decay) for w, value in zip(weights, row)
            ]
        loss = sum(math.log1p(math.exp(-margin(weights, *example))) for example in validation)
        excess = math.hypot(*weights) - NORM_LIMIT
        print(f"epoch {epoch}: loss {loss / len(validation):.9f}, excess norm {excess:.9f}")


if __name__ == "__main__":
    main()
