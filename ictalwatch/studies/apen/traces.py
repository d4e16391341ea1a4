"""The paper's kind of figure: a stretch of EEG, with its ApEn underneath."""

from collections.abc import Sequence
from itertools import zip_longest

from matplotlib.figure import Figure

from ictalwatch.studies import figures
from ictalwatch.studies.apen.recipe import Example

MOST = 4


def draw(
    examples: Sequence[Example], level: float | None, blinks: Sequence[Sequence[float]] = ()
) -> Figure:
    """Seizures are shaded. `blinks` has each example's times to mark."""
    columns = min(2, len(examples))
    figure, grid = figures.panels(2 * columns * -(-len(examples) // columns), columns, 1.3)
    for index, example, marks in zip_longest(range(len(grid) // 2), examples, blinks):
        place = index // columns * 2 * columns + index % columns
        above, below = grid[place], grid[place + columns]
        if example is None:
            above.remove()
            below.remove()
            continue
        above.plot(example.times, example.eeg, color=figures.INK, linewidth=0.3)
        names = map(figures.short, (example.entry.subject, example.entry.group, example.channel))
        above.set(ylabel="EEG (µV)", title=", ".join(names))
        above.tick_params(labelbottom=False)
        below.plot(example.centres, example.apen, color=figures.colour(0), linewidth=0.8)
        if level is not None:
            below.axhline(level, color=figures.SOFT, linestyle="--")
        below.set(ylabel="ApEn", xlabel="Time (s)", ylim=(0, None))
        for axes in (above, below):
            for onset, end in example.entry.seizures:
                axes.axvspan(onset, end, color=figures.colour(1), alpha=0.13, linewidth=0)
            if marks:
                top, shade = [0.98] * len(marks), figures.colour(2)
                axes.plot(marks, top, "v", color=shade, ms=3, transform=axes.get_xaxis_transform())
            axes.set_xlim(example.times[0], example.times[-1])
    return figure
