"""The daily report as one printable HTML file that loads nothing."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from ictalwatch.reports import excerpts
from ictalwatch.reports.shift import zone_named
from ictalwatch.reports.templating import template
from ictalwatch.reports.time_format import Clock
from ictalwatch.ward.daily_reports import TITLES, Addendum, DailyReport, Section
from ictalwatch.ward.records import Stay


def clock_of(report: DailyReport, of_file: bool) -> Clock:
    """A file's times stay as its own clock gave them."""
    zone = zone_named("UTC" if of_file else report.zone)
    return Clock(report.start.timestamp(), report.end.timestamp(), zone)


def daily_report(
    report: DailyReport,
    texts: Mapping[Section, str],
    addenda: Sequence[Addendum],
    stay: Stay,
    origin: str | None,
    folder: Path,
) -> str:
    """`origin` is that of the stay's signal, and `folder` the stay's."""
    pages = []
    for excerpt in sorted(report.excerpts, key=lambda one: one.start):
        traces, start = excerpts.load(folder, excerpt.id), excerpt.start.timestamp()
        per_s = excerpts.WIDTH / excerpt.duration_s
        seconds = range(math.ceil(start), math.ceil(start + excerpt.duration_s))
        every = next(step for step in (1, 2, 5, 10, 20) if step * per_s >= 600)
        ticks = [(round((one - start) * per_s), one, one % every == 0) for one in seconds]
        rows = list(excerpts.drawn(traces)) if traces else []
        pages.append({"excerpt": excerpt, "traces": traces, "rows": rows, "ticks": ticks})
    return template("daily.html").render(
        report=report,
        subject=report.signature or stay,
        stay=stay,
        origin=origin,
        sections=[(TITLES[section], text) for section, text in texts.items() if text],
        addenda=addenda,
        pages=pages,
        clock=clock_of(report, origin == "file"),
        wall_time=lambda at: f"{at.astimezone(zone_named(report.zone)):%-d %b %Y, %H:%M %Z}",
        page_width=excerpts.WIDTH,
        row=excerpts.ROW,
    )
