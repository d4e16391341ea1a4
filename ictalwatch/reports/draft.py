"""The first words of a daily report, from what was measured. They state facts, and judge none."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median

from ictalwatch.archive import Archive
from ictalwatch.contract.analysis import LONG_SEIZURE_TITLES
from ictalwatch.contract.patterns import NAMES
from ictalwatch.reports import time_format
from ictalwatch.reports.background import SAMPLE_S, Background, measure_background
from ictalwatch.reports.coverage import lapses
from ictalwatch.reports.prevalence import Prevalence, prevalences
from ictalwatch.reports.time_format import Clock
from ictalwatch.ward.daily_reports import Section
from ictalwatch.ward.seizures import HOUR, Seizure
from ictalwatch.ward.stay_records import StayRecords

_MOST_SEIZURES, _MOST_DRUGS, _MOST_REASONS = 20, 40, 4
_VERDICTS = {"seizure": "confirmed", "unsure": "unsure", None: "not reviewed"}
# Each word, and the peak-to-peak µV from which it holds.
_VOLTAGES = {"high": 150, "normal": 20, "low": 10, "suppressed": 0}
# By how much the lower side's voltage falls short of the other's.
_MILD, _MARKED = 0.2, 0.5
_SLOWER_HZ = 1.0


def measured_sections(archive: Archive, records: StayRecords, clock: Clock) -> dict[Section, str]:
    """All but the background, for the clock's span. They are cheap, and follow each review."""
    return {
        "recording": "\n".join(_recording(records, clock)),
        "patterns": "\n".join(_patterns(archive, records, clock)),
        "seizures": "\n".join(_seizures(records, clock)),
        "drugs": "\n".join(_drugs(records, clock)),
    }


def background_section(archive: Archive, records: StayRecords, clock: Clock) -> str:
    quiet = records.seizures.quiet(clock.start, clock.end)
    return "\n".join(_background(measure_background(archive, quiet)))


def _duration(seconds: float) -> str:
    """With plain spaces, since this text is edited and copied."""
    return " ".join(time_format.duration(seconds).split())


def _percent(share: float) -> str:
    """Rounding never turns some into none, or into all."""
    rounded = round(100 * share)
    if rounded in (0, 100) and 0 < share < 1:
        return "over 99%" if rounded else "under 1%"
    return f"{rounded}%"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _recording(records: StayRecords, clock: Clock) -> Iterator[str]:
    length, analysed = clock.end - clock.start, records.seizures.analysed_s(clock.start, clock.end)
    share = _percent(round(analysed) / max(1, round(length)))
    yield f"{_duration(analysed)} of {_duration(length)} was analysed ({share})."
    reasons: dict[str, float] = defaultdict(float)
    for lapse in lapses(records, clock.start, clock.end):
        reasons[lapse.reason] += lapse.end - lapse.start
    for reason in sorted(reasons, key=lambda one: -reasons[one])[:_MOST_REASONS]:
        yield f"Not analysed for {_duration(reasons[reason])}. {reason.rstrip('.')}."
    yield from records.stay.cautions if records.stay else ()


def _background(found: Background) -> Iterator[str]:
    unknown = "not measured"
    yield f"Dominant rhythm: {_rhythm(found) if found.samples else unknown}."
    voltages = _symmetry(found.right_to_left) if found.right_to_left else unknown
    yield f"Symmetry: {voltages}.{_slower_side(found)}"
    classes = sorted(found.continuity.items(), key=lambda one: -one[1])
    shares = ", ".join(f"{name} for {_percent(share)}" for name, share in classes)
    yield f"Continuity: {f'{shares} of the time' if shares else unknown}."
    if found.voltage_uv is None:
        yield f"Voltage: {unknown}. No EEG between seizures was analysed and is still stored."
        return
    voltage = f"typically {found.voltage_uv:.0f} µV peak to peak"
    word = next(word for word, least in _VOLTAGES.items() if round(found.voltage_uv) >= least)
    # The words are defined on bipolar channels.
    yield f"Voltage: {f'{word}, {voltage}' if found.bipolar else f'{voltage}, as recorded'}."
    yield (
        f"Measured between seizures, on {_count(found.samples, 'sample')} of {SAMPLE_S:g} s and "
        "on the trends, waking and sleep together. Reactivity was not tested by the software."
    )


def _rhythm(found: Background) -> str:
    where = " at the back of the head" * found.posterior
    rates = set(found.rhythm_hz.values())
    if rates == {None}:
        rhythm = f"no clear rhythm from 4 to 14 Hz{where}"
    elif len(rates) == 1:
        rhythm = f"{rates.pop():g} Hz{where}"
    else:
        each = [
            f"{f'{hertz:g} Hz' if hertz else 'none clear'} on the {side}"
            for side, hertz in found.rhythm_hz.items()
        ]
        rhythm = " and ".join(each) + "," * found.posterior + where
    bands = ", ".join(f"{name} {_percent(share)}" for name, share in found.band_shares.items())
    return f"{rhythm}. Shares of the power: {bands}"


def _symmetry(right_to_left: float) -> str:
    short = 1 - min(right_to_left, 1 / right_to_left)
    if short < _MILD:
        return f"the two sides' voltages are within {_percent(_MILD)} of each other"
    side = "right" if right_to_left < 1 else "left"
    degree = "marked" if short >= _MARKED else "mild"
    return f"{degree} asymmetry, with the voltage {_percent(short)} lower on the {side}"


def _slower_side(found: Background) -> str:
    """Equal voltages must not pass for symmetry when one side's rhythm is slower."""
    rates = sorted((hertz, side) for side, hertz in found.rhythm_hz.items() if hertz)
    if len(rates) != 2 or (apart := rates[1][0] - rates[0][0]) < _SLOWER_HZ:
        return ""
    return f" The dominant rhythm is {apart:g} Hz slower on the {rates[0][1]}."


def _patterns(archive: Archive, records: StayRecords, clock: Clock) -> Iterator[str]:
    if found := prevalences(archive, records, clock.start, clock.end):
        yield from map(_pattern, found)
    elif records.seizures.analysed_s(clock.start, clock.end) < 1:
        yield "Unknown: nothing was analysed."
    else:
        yield "None was marked outside seizures, by the detector or by a reader."


def _pattern(found: Prevalence) -> str:
    hertz = found.hertz and " to ".join(dict.fromkeys(f"{one:g}" for one in found.hertz)) + " Hz"
    name = ", ".join(filter(None, (f"{NAMES[found.name]} ({found.name})", found.side, hertz)))
    share = f"{found.word}, {_percent(found.share)} of the analysed time"
    amount = f"{share} ({_duration(found.seconds)})" if found.seconds else "prevalence unknown"
    who = ["the detector"] * found.by_detector + ["a reader"] * found.by_reader
    return f"{name}: {amount}. Marked by {' and '.join(who)}."


def _seizures(records: StayRecords, clock: Clock) -> Iterator[str]:
    found, span = records.seizures, (clock.start, clock.end)
    seizures, analysed_s = found.within(*span), found.analysed_s(*span)
    lengths = [found.burden_s(*found.part(one, *span) or span) for one in seizures]
    if seizures:
        verdicts = [one.verdict for one in seizures]
        counts = ", ".join(
            f"{verdicts.count(key)} {word}" for key, word in _VERDICTS.items() if key in verdicts
        )
        yield f"{_count(len(seizures), 'seizure')} in {_duration(analysed_s)} analysed: {counts}."
        worst = f", and {_duration(found.heaviest_hour_s(*span))} in the worst hour"
        share = _percent(found.burden_s(*span) / analysed_s if analysed_s else 0)
        yield (
            f"Burden: {_duration(found.burden_s(*span))} ({share} of the analysed time)"
            f"{worst * (clock.end - clock.start > HOUR)}."
        )
    elif analysed_s >= 1:
        yield f"No seizure was detected or marked in {_duration(analysed_s)} analysed."
    else:
        yield "Unknown: nothing was analysed."
    if len(seizures) > 1:
        usual, longest = _duration(median(lengths)), _duration(max(lengths))
        yield f"The median lasted {usual}, and the longest {longest}."
    dismissed = {one.id for one in records.reviews if one.verdict in ("artefact", "pattern")}
    for rule, title in LONG_SEIZURE_TITLES.items():
        raised = [
            clock.short(alarm.raised)
            for alarm in records.alarms
            if alarm.rule == rule and alarm.id not in dismissed
            if clock.start <= alarm.raised.timestamp() < clock.end
        ]
        yield from [f"“{title}” alarmed at {', '.join(raised[:_MOST_SEIZURES])}."] * bool(raised)
    for seizure, length in list(zip(seizures, lengths, strict=True))[:_MOST_SEIZURES]:
        gap_s = found.unanalysed_s(*found.part(seizure, *span) or span)
        yield f"• {clock.short(seizure.onset)}, {_seizure(seizure, length, gap_s)}."
    if more := seizures[_MOST_SEIZURES:]:
        yield f"• {len(more)} more, the last at {clock.short(more[-1].onset)}."
    seen = [
        clock.short(one.time)
        for one in records.events
        if one.kind == "seizure_seen" and clock.start <= one.time.timestamp() < clock.end
    ]
    yield from [f"Seen at the bedside: {', '.join(seen[:_MOST_SEIZURES])}."] * bool(seen)


def _seizure(seizure: Seizure, length: float, gap_s: float) -> str:
    explanation = seizure.alarms[0].explanation if seizure.alarms else {}
    began = explanation.get("onset_channels") or ()
    parts = (
        "at least " * (seizure.interrupted or not seizure.ended) + _duration(length),
        gap_s >= 1 and f"with {_duration(gap_s)} more not analysed",
        "both sides" if explanation.get("side") == "both" else explanation.get("side"),
        began and f"from {' '.join(began[:3])}",
        explanation.get("frequency_hz") and f"{explanation['frequency_hz']:.1f} Hz",
        not seizure.alarms and "added by a reader",
        _VERDICTS[seizure.verdict],
    )
    return ", ".join(str(part) for part in parts if part)


def _drugs(records: StayRecords, clock: Clock) -> Iterator[str]:
    drugs = [
        one
        for one in records.events
        if one.kind == "drug" and clock.start <= one.time.timestamp() < clock.end
    ]
    if not drugs:
        yield "No drug was recorded."

    def over(start: float, end: float) -> str:
        found = records.seizures
        if (analysed_s := found.analysed_s(start, end)) < 1:
            return "nothing analysed"
        burden = f"{_duration(found.burden_s(start, end))} of seizure"
        seizing = burden if found.within(start, end) else "no seizure"
        return f"{seizing} in {_duration(analysed_s)} analysed"

    for drug in drugs[:_MOST_DRUGS]:
        time = drug.time.timestamp()
        # What came after the report's end belongs to the next report, and would never settle.
        after = over(time, min(time + HOUR, clock.end))
        cut = ", until this report ends" * (time + HOUR > clock.end)
        yield (
            f"• {clock.short(time)}, {drug.text or 'a drug that was not named'}. Hour before: "
            f"{over(time - HOUR, time)}. Hour after{cut}: {after}."
        )
    if len(drugs) > _MOST_DRUGS:
        yield f"• {len(drugs) - _MOST_DRUGS} later ones are not listed."
