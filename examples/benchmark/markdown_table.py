"""The benchmarks' tables."""


def markdown(rows: list[list[str]]) -> str:
    """The first row has the titles."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    ruled = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in ruled)
