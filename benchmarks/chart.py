"""The ratios of a run as a picture."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness import Row

PEERS = ("Polars", "NumPy", "MeTeoR", "swipl")


def draw(rows: Sequence[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    shown = [row for row in rows if row.peer in PEERS][::-1]
    figure = Figure(figsize=(8, 1 + 0.28 * len(shown)), layout="constrained")
    axes = figure.subplots()
    names, ratios = [f"{row.name} / {row.peer}" for row in shown], [row.ratio for row in shown]
    colours = ["#4c9a2a" if ratio <= 1 else "#999999" for ratio in ratios]
    bars = axes.barh(names, [ratio - 1 for ratio in ratios], left=1, color=colours)
    axes.bar_label(bars, [f"{ratio:.2f}" for ratio in ratios], padding=3)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlim=(min(ratios) / 2, max(*ratios, 1) * 2), xlabel="Limette's time over the peer's")
    axes.margins(y=0.01)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
