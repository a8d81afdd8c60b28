"""Write EDF and BDF a page of records at a time: a recording's own records again, or new ones."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np

from tapsmith.formats.recordings.columns import Column, Role
from tapsmith.formats.recordings.edf_header import FIELD, IDENTITY, Header
from tapsmith.formats.recordings.edf_notes import Records, annotation_rows
from tapsmith.formats.recordings.edf_units import fitting_unit, label_and_unit
from tapsmith.formats.recordings.recording import ONLY_CHOSEN, Channel, File, Output
from tapsmith.formats.recordings.resolution import ranges, warn_if_coarse
from tapsmith.formats.recordings.series import Ranged, blocks, spans
from tapsmith.signals.rounding import Scale
from tapsmith.signals.series import Series
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import refuse

Fill = Callable[[Array, int], None]  # puts what is kept into records, from the given one on

LONGEST_RECORD = 10_000  # seconds
_NAME = "EDF and BDF"


def write(output: Output, file: File, sample_bytes: int, old: Records | None) -> None:
    """`old` is the recording's own file, if that is EDF or BDF."""
    if old:
        counts = (old.header.samples(old.header.ordinary[n]) for n in output.by_number)
        if all((count * output.ratio).denominator == 1 for count in counts):
            _rewrite(output, file, old.header.converted(sample_bytes), old)
            return
    _write_anew(output, file, sample_bytes, old)


def _rewrite(output: Output, file: File, header: Header, old: Records) -> None:
    """Signals that were not chosen keep their rate and their integers, and annotations stay."""
    was, columns = old.header, dict(zip(old.header.ordinary, output.recording.columns, strict=True))
    new = {was.ordinary[number]: series for number, series in output.by_number.items()}
    chosen = {columns[signal].number: signal for signal in new}
    for signal in new:
        header.set("samples", signal, was.samples(signal) * output.ratio)
    if header.sample_bytes < was.sample_bytes:
        new = _narrowed(output, header, was, new)
    elif header.sample_bytes > was.sample_bytes:
        for signal in (signal for signal in new if columns[signal].role is not Role.DIGITAL):
            _refine(header, signal, was.scale(signal))
    kept = [s for s in range(was.count) if s not in new or output.ratio == 1]
    fill = _copier(header, old, kept)
    output.stores({number: header.scale(signal) for number, signal in chosen.items()})
    if not (clipped := _write(header, old.count, new, file, fill)):
        return
    output.stores({})
    for signal, (low, high) in ranges({signal: new[signal] for signal in clipped}, _NAME).items():
        scale = was.scale(signal)
        ends = sorted(scale.offset + scale.gain * end for end in (scale.lowest, scale.highest))
        header.cover(signal, min(low, ends[0]), max(high, ends[1]))
    output.stores({number: header.scale(signal) for number, signal in chosen.items()})
    names = ", ".join(str(columns[signal]) for signal in clipped)
    message = f"So that no sample is clipped, these channels have a wider range: {names}."
    output.warn("range_widened", message)
    _write(header, old.count, new, file, fill)


def _refine(header: Header, signal: int, old: Scale) -> None:
    """256 steps for each of EDF's, so that a sample which does not change stays exact."""
    stated = (int(header.field(name, signal)) for name in ("digital_min", "digital_max"))
    if tuple(stated) == (old.lowest, old.highest) and max(-old.lowest, old.highest) <= 2**15:
        header.set("digital_min", signal, 256 * old.lowest)
        header.set("digital_max", signal, min(256 * old.highest, 2**23 - 1))


def _narrowed(
    output: Output, header: Header, was: Header, new: Mapping[int, Series]
) -> dict[int, Series]:
    """From BDF to EDF every signal is rounded anew, over its own range."""
    recording = output.recording
    own = recording.contents.load([], recording.columns)
    every = {was.ordinary[number]: series for number, series in own.items()} | dict(new)
    found = ranges(every, _NAME)
    for column, signal in zip(recording.columns, was.ordinary, strict=True):
        _cover(header, signal, column, every[signal], *found[signal])
    channels = [Channel(column, own[column.number], 1, "") for column in recording.columns]
    steps = {number: header.scale(signal).gain for number, signal in enumerate(was.ordinary)}
    warn_if_coarse(replace(output, recording=replace(recording, channels=channels)), steps, "`bdf`")
    return every


def _copier(header: Header, old: Records, signals: Sequence[int]) -> Fill:
    places, old_places = header.places(), old.header.places()
    widens = header.sample_bytes - old.header.sample_bytes

    def fill(page: Array, first: int) -> None:
        records = old.read(first, len(page)) if signals else page
        for signal in signals:
            data = records[:, old_places[signal]]
            if widens and signal in header.ordinary:
                if widens < 0:
                    continue
                data = _digits(data.copy().view("<i2").ravel(), 3).reshape(len(page), -1)
            page[:, places[signal]][:, : data.shape[1]] = data

    return fill


def _write_anew(output: Output, file: File, sample_bytes: int, old: Records | None) -> None:
    """The chosen channels, each with its integers spread over its own range."""
    channels = output.recording.channels
    output.warn_left_out(output.unchosen, ONLY_CHOSEN)
    layout = _Layout(output)
    is_plus = len(layout.counts) > 1 or bool(old and old.header.variant)
    header = Header.blank(len(channels) + is_plus, sample_bytes, float(layout.duration))
    if old:
        header.data[IDENTITY] = old.header.data[IDENTITY]
        for signal, channel in enumerate(channels):
            for name in ("transducer", "filters"):
                header.set(
                    name, signal, old.header.field(name, old.header.ordinary[channel.number])
                )
    elif start := channels[0].start:
        output.warn("header_left_out", f"The times start at 0, and not at {start:.10g} s.")
    output.warn_if_staggered()
    new, scales = _describe(output, header, layout)
    fill = None
    if is_plus:
        onsets = layout.onsets(channels[0].column.start if old else 0)
        rows = annotation_rows(onsets, list(old.notes()) if old else [], sample_bytes)
        header.set_variant("+D" if len(layout.counts) > 1 else "+C")
        header.annotate(len(channels), rows.shape[1])

        def fill(page: Array, first: int) -> None:
            page[:, -rows.shape[1] :] = rows[first : first + len(page)]

    output.stores(scales)
    _write(header, sum(layout.counts), new, file, fill)
    steps = {number: scale.gain for number, scale in scales.items()}
    warn_if_coarse(output, steps, "`bdf` or `npy`" if sample_bytes == 2 else "`npy`")


class _Layout:
    """New records: how long they are, and how many each part between two pauses takes."""

    def __init__(self, output: Output) -> None:
        channels = output.recording.channels
        rates = [Fraction(output.rate(c)).limit_denominator(LONGEST_RECORD) for c in channels]
        pauses = [output.pauses(channel) for channel in channels]
        if len({tuple(pause.time for pause in own) for own in pauses}) > 1:
            refuse("/format", "In EDF all channels pause together, and these do not. Use `table`.")
        self._times = [0.0, *(pause.time for pause in pauses[0])]
        self._edges = [
            [0, *(pause.index for pause in own), len(series)]
            for own, series in zip(pauses, output.series, strict=True)
        ]
        parts = [
            [(stop - first) / rate for first, stop in pairwise(edges)]
            for edges, rate in zip(self._edges, rates, strict=True)
        ]
        self.duration = _duration(rates, [part for own in parts for part in own])
        self.samples = [int(rate * self.duration) for rate in rates]
        self.counts = [max(math.ceil(max(s) / self.duration), 1) for s in zip(*parts, strict=True)]
        lengths = [count * self.duration for count in self.counts]
        if any(own != lengths for own in parts):
            message = "EDF holds whole records, so the last sample is repeated to fill one."
            output.warn("padded", message)
        gaps = zip(np.diff(self._times).tolist(), lengths, strict=False)
        if any(gap < length - 1e-7 for gap, length in gaps):
            refuse("/format", "EDF's records would overlap at a pause. Use `table`.")

    def onsets(self, start: float) -> list[float]:
        parts, duration = zip(self._times, self.counts, strict=True), float(self.duration)
        return [start + time + index * duration for time, count in parts for index in range(count)]

    def filled(self, signal: int, series: Series, factor: float) -> Series:
        """Each part repeats its last sample up to the end of its records."""
        edges = np.array(self._edges[signal])
        starts = np.array([0, *accumulate(self.counts)]) * self.samples[signal]

        def read(start: int, stop: int) -> Array:
            places = np.arange(start, stop)
            part = starts.searchsorted(places, "right") - 1
            rows = np.minimum(places - starts[part] + edges[part], edges[part + 1] - 1)
            return factor * series[int(rows[0]) : int(rows[-1]) + 1][rows - rows[0]]

        # In one piece, since channels that are computed together must be read in step.
        return Ranged(length := int(starts[-1]), read, page=length)


def _describe(
    output: Output, header: Header, layout: _Layout
) -> tuple[dict[int, Series], dict[int, Scale]]:
    """The signals in the header's units, and how each column is rounded in its own unit."""
    new, scales, units, cut = {}, {}, [], []
    for signal, (low, high) in ranges(dict(enumerate(output.series)), _NAME).items():
        column, series = output.recording.channels[signal].column, output.series[signal]
        label, own = label_and_unit(column)
        unit, factor = fitting_unit(own, max(-low, high))
        header.set("label", signal, label)
        header.set("unit", signal, unit)
        header.set("samples", signal, layout.samples[signal])
        _cover(header, signal, column, series, low * factor, high * factor)
        new[signal], scale = layout.filled(signal, series, factor), header.scale(signal)
        scales[column.number] = replace(
            scale, gain=scale.gain / factor, offset=scale.offset / factor
        )
        if factor != 1:
            units.append(f"{column} in {unit}")
        if (header.field("label", signal), header.field("unit", signal)) != (label, unit):
            cut.append(str(column))
    if units:
        message = f"To keep their resolution, columns are in new units: {', '.join(units[:8])}."
        output.warn("unit_changed", message)
    if cut:
        message = f"EDF holds 16 letters of a name and 8 of a unit, so these are cut: {cut[0]}"
        output.warn("header_left_out", message + (" and more." if cut[1:] else "."))
    return new, scales


def _cover(
    header: Header, signal: int, column: Column, series: Series, low: float, high: float
) -> None:
    """Codes stay whole numbers if there are integers enough."""
    full = 1 << (8 * header.sample_bytes - 1)
    are_codes = column.role is Role.DIGITAL and not any((b % 1).any() for b in blocks(series))
    if are_codes and high - low < 2 * full:
        low = -full if -full <= low and high < full else low
        high = low + 2 * full - 1
    header.cover(signal, low, high)


def _duration(rates: Sequence[Fraction], parts: Sequence[Fraction]) -> Fraction:
    """Of a record: about a second if such records fill the `parts`, and otherwise shorter."""
    longest = math.lcm(*(rate.denominator for rate in rates))
    shares = (2**twos * 5**fives for twos in range(7) for fives in range(7))
    durations = sorted((Fraction(longest, share) for share in shares), reverse=True)
    fitting = [
        duration
        for duration in durations
        if len(text := f"{float(duration):g}") <= FIELD
        and "e" not in text
        and Fraction(text) == duration
        if all(
            (rate * duration).denominator == 1 and 0 < rate * duration < 10**FIELD for rate in rates
        )
    ]
    if not fitting or longest > LONGEST_RECORD:
        refuse("/format", "No length of record in EDF fits this sample rate. Use `table` or `npy`.")
    return next((d for d in fitting if all(part % d == 0 for part in parts)), fitting[-1])


def _write(
    header: Header, count: int, new: Mapping[int, Series], file: File, fill: Fill | None
) -> list[int]:
    """The signals with a new sample outside their range."""
    clipped = set()
    file.seek(0)
    file.write(header.with_records(count))
    places, scales = header.places(), {signal: header.scale(signal) for signal in new}
    for span in spans(count, max(places[-1].stop // 8, 1)):
        page = np.zeros((span.stop - span.start, places[-1].stop), np.uint8)
        if fill:
            fill(page, span.start)
        for signal, series in new.items():
            samples, scale = header.samples(signal), scales[signal]
            values = series[span.start * samples : span.stop * samples]
            integers = np.rint((values - scale.offset) / scale.gain)
            digits = _digits(integers, header.sample_bytes)
            # Some recorders exceed the range that they state. Such a sample may stay as it was.
            if (outside := (integers < scale.lowest) | (integers > scale.highest)).any():
                was = page[:, places[signal]].reshape(digits.shape)[outside]
                wraps = np.abs(integers).max() > 256**header.sample_bytes / 2
                if wraps or (was != digits[outside]).any():
                    clipped.add(signal)
            page[:, places[signal]] = digits.reshape(len(page), -1)
        file.write(page.tobytes())
    return sorted(clipped)


def _digits(integers: Array, size: int) -> Array:
    """A row of bytes for each."""
    return integers.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :size]
