"""The look of every figure, and the kinds of plot that several studies draw."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import matplotlib
import mne
import numpy as np
from matplotlib import cbook
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import scalp, statistics

INK, SOFT = "#18202b", "#7a8494"
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_WIDTH_IN = 9.0
_MOST_LABELS = 40
# In bits, ApEn or AUC. A narrower colour scale would make a trifle look like a finding.
_NARROWEST_SCALE = 0.1


@contextmanager
def style() -> Iterator[None]:
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcParams.update(
            {
                # Names come from users, and a dollar sign in one is not mathematics.
                "text.parse_math": False,
                "text.usetex": False,
                "font.size": 8.5,
                "axes.titlesize": 9,
                "axes.spines.top": False,
                "axes.spines.right": False,
                "axes.formatter.useoffset": False,
                "legend.frameon": False,
                "lines.linewidth": 1.2,
            }
        )
        # A name in a script that the font lacks is still whole in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def short(name: str, most: int = 22) -> str:
    name = "".join(character if character.isprintable() else " " for character in name)
    return name if len(name) <= most else name[: most - 1] + "…"


def panels(
    count: int, columns: int, row_height: float, share_x: bool = False, share_y: bool = False
) -> tuple[Figure, list[Axes]]:
    rows = -(-count // columns)
    figure = Figure(figsize=(_WIDTH_IN, 0.4 + rows * row_height), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, sharex=share_x, sharey=share_y).flat)
    for spare in range(count, len(grid)):
        grid[spare].remove()
        if spare >= columns:
            grid[spare - columns].tick_params(labelbottom=True)
    return figure, grid[:count]


def legend(figure: Figure, names: Sequence[str], colours: Sequence[str] | None = None) -> None:
    shades = colours or [colour(index) for index in range(len(names))]
    handles = [Line2D([], [], color=shade, linewidth=4) for shade in shades]
    # The space keeps a name that starts with an underscore, which would mean "no label".
    labels = [" " + short(name, 40) for name in names]
    figure.legend(handles, labels, loc="outside upper center", ncols=min(4, len(names)))


def box_row(
    axes: Axes, samples: Iterable[Floats], places: ArrayLike, shade: str, width: float, dots: bool
) -> None:
    """Tukey's boxes in one colour, with every value as a dot, or else the outliers alone.

    Drawn as a few collections: `Axes.boxplot` takes seconds over the hundreds that a report has.
    """
    drawn = [
        (place, sample, cbook.boxplot_stats(sample)[0])
        for place, sample in zip(np.ravel(places), map(statistics.known, samples), strict=True)
        if len(sample)
    ]
    if not drawn:
        return
    middle = np.array([place for place, _, _ in drawn])
    lowest, lower, median, upper, highest = (
        np.array([parts[name] for _, _, parts in drawn])
        for name in ("whislo", "q1", "med", "q3", "whishi")
    )
    left, right = middle - width / 2, middle + width / 2
    corners = np.transpose(
        [(left, lower), (right, lower), (right, upper), (left, upper)], (2, 0, 1)
    )
    axes.add_collection(PolyCollection(list(corners), facecolors=shade + "40", edgecolors=shade))
    axes.vlines(np.tile(middle, 2), np.r_[lowest, upper], np.r_[lower, highest], shade, lw=1)
    axes.hlines(median, left, right, INK, lw=1)
    x, y = [], []
    for place, sample, parts in drawn:
        y += list(values := sample if dots else parts["fliers"])
        x += list(place + dots * width * np.linspace(-0.3, 0.3, len(values) + 2)[1:-1])
    axes.plot(x, y, "o" if dots else "+", color=shade, markersize=3)


def boxes(axes: Axes, groups: Mapping[str, Floats], label: str) -> None:
    """A box for each group, with a dot for each subject."""
    for place, values in enumerate(groups.values()):
        box_row(axes, [values], place, colour(place), 0.55, dots=True)
    axes.set_xticks(
        range(len(groups)),
        ["\n".join(short(line, 14) for line in name.split("\n")[:2]) for name in groups],
    )
    axes.set(ylabel=label, xlim=(-0.6, len(groups) - 0.4))


def roc(axes: Axes, higher: Floats, lower: Floats, name: str, shade: str) -> None:
    label = f"{name} {statistics.auc(higher, lower):.2f}"
    axes.plot([0, 1], [0, 1], ":", color=SOFT, linewidth=0.8)
    axes.plot(*statistics.roc(higher, lower), color=shade, label=label)
    axes.set(xlabel="1 − specificity", ylabel="Sensitivity", aspect="equal")
    axes.legend(loc="lower right", fontsize=7.5, handlelength=1)


def heads(
    channels: Sequence[str],
    maps: Mapping[str, Floats],
    label: str,
    centre: float | None = None,
    marks: Mapping[str, Sequence[str]] | None = None,
) -> Figure | None:
    """A scalp map for each of `maps`, on one scale; None if no channel has a place and a value.

    The scale is symmetric about `centre` if that is given. `marks` replace the channels' names.
    """
    points = scalp.places(channels)
    placed = np.isfinite(points[:, 0])
    shown = statistics.known([values[placed] for values in maps.values()])
    if len(shown) == 0:
        return None
    middle = (shown.min() + shown.max()) / 2 if centre is None else centre
    reach = max(np.abs(shown - middle).max(), _NARROWEST_SCALE / 2)
    low, high = middle - reach, middle + reach
    scale = ScalarMappable(Normalize(low, high), "YlGnBu_r" if centre is None else "RdBu_r")
    figure, grid = panels(len(maps), min(3, len(maps)), 2.9)
    for axes, (title, values) in zip(grid, maps.items(), strict=True):
        rows = np.flatnonzero(placed & np.isfinite(values))
        _head(axes, points[rows], values[rows], scale)
        axes.set_title(short(title, 36), y=0.96, pad=2)
        backing = {"boxstyle": "round,pad=0.12", "facecolor": "#ffffffb0", "linewidth": 0}
        for row in rows.tolist() if len(rows) <= _MOST_LABELS else ():
            text = (marks[title] if marks else channels)[row]
            x, y = points[row]
            axes.text(x, y, text, ha="center", va="center", fontsize=6, bbox=backing)
    figure.set_layout_engine("compressed", h_pad=0.12)
    figure.colorbar(scale, ax=grid, label=label, shrink=min(0.8, 2.5 / figure.get_figheight()))
    return figure


def _head(axes: Axes, points: Floats, values: Floats, scale: ScalarMappable) -> None:
    if len(np.unique(points, axis=0)) == len(points) > 4 and np.linalg.matrix_rank(points) == 2:
        mne.viz.plot_topomap(
            values,
            points,
            axes=axes,
            show=False,
            sphere=1.0,
            sensors=len(points) > _MOST_LABELS,
            contours=0,
            image_interp="linear",  # A cubic would invent peaks between the electrodes.
            cmap=scale.cmap,
            vlim=scale.get_clim(),
        )
        return
    # So few channels say nothing about the scalp between them.
    axes.add_patch(Circle((0, 0), 1, fill=False))
    axes.plot([-0.15, 0, 0.15], [0.99, 1.14, 0.99], color=INK, linewidth=1)
    axes.scatter(points[:, 0], points[:, 1], 420, scale.to_rgba(values), edgecolors=SOFT)
    axes.set(xlim=(-1.2, 1.2), ylim=(-1.1, 1.3), aspect="equal")
    axes.set_axis_off()
