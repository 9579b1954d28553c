"""Simulate years of a shop's stock, and print each year's cost and excess of lost sales.

echo REORDER_AT ORDER_UP_TO | python3 inventory.py FIRST COUNT
"""

import random
import sys

DAYS = 365
LEAD_DAYS = 3
LOST_SHARE_LIMIT = 0.02


def year(draw: int, reorder_at: float, order_up_to: float) -> tuple[float, float]:
    rng = random.Random(draw)  # The draw's number is its seed, so every point meets the same years.
    stock, order, arrival = order_up_to, 0.0, -1
    cost = lost = asked = 0.0
    for day in range(DAYS):
        if day == arrival:
            stock, order = stock + order, 0.0
        demand = rng.expovariate(1 / 12)
        asked += demand
        lost += max(demand - stock, 0.0)
        stock = max(stock - demand, 0.0)
        if not order and stock < min(reorder_at, order_up_to):
            order, arrival = order_up_to - stock, day + LEAD_DAYS
            cost += 30
        cost += 0.1 * stock
    return cost / DAYS, lost / asked - LOST_SHARE_LIMIT


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    policy = [float(word) for word in input().split()]
    for number in range(first, first + count):
        print(*year(number, *policy))
    # Years are the cost: in a model this small, seconds would mostly measure Python's start.
    print(f"simulated {count} years", file=sys.stderr)
