"""The yardstick's parts: problems that others wrote, a simulated clock, the peers, the figures."""
