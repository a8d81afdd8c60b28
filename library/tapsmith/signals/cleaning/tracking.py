"""Is there a line in this range, and roughly where does it run? The best path in a spectrogram."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from tapsmith.signals.cleaning.line import Search
from tapsmith.signals.cleaning.smoothing import median
from tapsmith.signals.cleaning.transform import rfft_into, size_for
from tapsmith.solver.numerics.arrays import Array

BEST_CHANNELS = 4  # the channels that show a line best are enough to follow it
SHORTEST_CYCLES = 16  # in a frame
FLOOR_BINS = 49  # frames are padded to twice their length, so a line is 7 bins wide
STEPS = np.arange(-6, 7)  # the bins that a line may move from one frame to the next
STEP_COST = 0.06 * STEPS**2
LEAP_COST = 8.0  # of any larger step, as when a machine changes its speed
DEPTH = 1e-12  # of the highest power: below this lies only the rounding of single precision
# A line is there if, over some run of frames, its heights pass NOISE_HEIGHT by EVIDENCE in all.
NOISE_HEIGHT, EVIDENCE, FULL_HEIGHT = 8.0, 24.0, 40.0
FLICKER_DB = 2.5  # between frames that share no samples
FEWEST_FAINT = 12  # frames
CLEAR = 10.0  # times the floor: the frames that place the line
AMPLE, AMPLE_CYCLES = 100.0, 100  # a height and a frame that are enough to place any line
MOST_LOSS_DB = 0.7  # of the line's power, when the frames are doubled
MOST_FALL = 1.5  # of the logarithm of its usual height, likewise
STEADY_RANGE = 0.09  # of its top: a line in a narrower range has no room to move fast
CROSSING_FRAMES = 9
BEAT_DB = 2.0  # the second difference of its power, from frame to frame


@dataclass(frozen=True)
class Track:
    frame: float  # the length of a frame, in samples
    times: Array  # the centres of the frames in which the line is clear
    frequencies: Array
    best_channels: Array  # channel numbers
    power_db: float  # the line's mean, in those channels
    height: float  # over the floor, while it is there

    @property
    def frequency(self) -> float:
        return float(np.median(self.frequencies))


class Spectrum:
    """The transform of a whole stretch, from which narrow bands are cut at a low rate."""

    def __init__(self, samples: Array) -> None:
        self.length = samples.shape[1]
        self.size = size_for(self.length)
        # With both ends at 0, an offset or a drift leaves no step to leak into the band.
        ramp = np.arange(self.length, dtype=np.float32)
        padded = np.zeros(self.size, samples.dtype)
        level = padded[: self.length]
        self.values = np.empty((len(samples), self.size // 2 + 1), np.complex64)
        for values, row in zip(self.values, samples, strict=True):
            np.multiply(ramp, (row[0] - row[-1]) / max(self.length - 1, 1), out=level)
            level += row
            level -= row[0]
            rfft_into(values, padded)

    def band(self, low: float, high: float, best_channels: Array) -> tuple[Array, float, float]:
        """The band as a complex signal, with the frequency that became 0, and its rate."""
        first = max(0, int(low * self.size))
        count = fft.next_fast_len(int(high * self.size) + 1 - first)
        # Past half the sample rate the spectrum of a real signal mirrors itself.
        bins = np.arange(first, first + count) % self.size
        values = self.values[best_channels[:, None], np.minimum(bins, self.size - bins)]
        values = np.where(2 * bins > self.size, values.conj(), values)
        rate = count / self.size
        return fft.ifft(values)[:, : int(self.length * rate)] * rate, first / self.size, rate

    def best_channels(self, low: float, high: float) -> tuple[Array, Array]:
        """The channels in which the range stands out most, and each one's share of the say."""
        reach = max(low / 8, 16 / self.size)
        ends = np.array([low - reach, low, high, high + reach]) * self.size
        start, first, last, stop = np.clip(np.rint(ends).astype(int), 0, self.size // 2)
        power = np.abs(self.values[:, start : stop + 1]).astype(float) ** 2
        heights = power[:, first - start : last - start + 1] / (
            np.median(power, axis=1, keepdims=True) + 1e-30
        )
        excess = np.maximum(heights - 6, 1e-3).sum(axis=1)
        best = np.argsort(-excess)[:BEST_CHANNELS]
        best = best[excess[best] >= excess[best[0]] / 30]
        # Channels on another clock would pull the phase aside.
        values = self.values[best, first : last + 1] * (heights[best[0]] > 6)
        norms = np.linalg.norm(values, axis=1)
        best = best[np.abs(values @ values[0].conj()) >= 0.9 * norms * norms[0]]
        return best, excess[best] / excess[best].sum()


def find_track(spectrum: Spectrum, search: Search) -> Track | None:
    """Bursts may drown a line that is plain between them. Then they are turned down."""
    best_channels, shares = spectrum.best_channels(search.low, search.high)
    margin = max(search.low / search.harmonic / 2, 24 / spectrum.length)
    band = spectrum.band(search.low - margin, search.high + margin, best_channels)
    if track := _track(*band, search, best_channels, shares):
        return track
    samples, origin, rate = band
    loudness = ndimage.uniform_filter1d(np.abs(samples) ** 2, SHORTEST_CYCLES)
    usual = 2 * np.median(loudness, axis=1, keepdims=True) + 1e-30
    if np.all(loudness.mean(axis=1, keepdims=True) < usual):
        return None
    samples = samples * (usual / np.maximum(loudness, usual))
    return _track(samples, origin, rate, search, best_channels, shares)


def _track(
    band: Array, origin: float, rate: float, search: Search, best_channels: Array, shares: Array
) -> Track | None:
    """Long frames lift a line out of the noise, and smear one that moves. So they are doubled only
    until the line stands high and is told from its neighbours, or begins to lose power."""
    low, high = search.low, search.high
    is_steady = high - low < STEADY_RANGE * high
    ends = (low - origin) / rate, (high - origin) / rate
    frame, total = max(round(SHORTEST_CYCLES * search.harmonic * rate / high), 16), band.shape[1]
    found: list[Track] = []
    beats, usual = False, 0.0
    while frame < 2 * total:
        length = min(frame, total)
        frame *= 2
        times, places, heights, power = _path(band, length, *ends, shares)
        clear = heights >= min(max(CLEAR, 1e-3 * np.quantile(heights, 0.95)), heights.max())
        if is_steady:
            crossed = _crossed(clear, length * places, power)
            clear &= ~crossed
            # What is stronger for a while must not choose the length of the frames.
            heights[crossed], power[crossed] = np.median(heights[clear]), np.median(power[clear])
            heights, power = (np.minimum(v, 3 * np.median(v[clear])) for v in (heights, power))
        frequencies = origin + rate * places[clear]
        if not _is_line(heights) or not low <= np.median(frequencies) <= high:
            continue
        level = np.median(power[clear]) if is_steady and clear.mean() > 0.8 else power.mean()
        power_db = 10 * np.log10(level / length)
        height = float(np.exp(np.average(np.log(heights), weights=power)))
        track = Track(
            length / rate, times[clear] / rate, frequencies, best_channels, power_db, height
        )
        if found and found[-1].height >= AMPLE:
            has_lost = power_db < found[-1].power_db - MOST_LOSS_DB
            # Power is also lost when a neighbour is parted from the line, but no height then.
            if has_lost and (not beats or np.log(heights).mean() < usual - MOST_FALL):
                return found[-1]
        if height >= AMPLE and track.frame * high >= AMPLE_CYCLES * search.harmonic:
            return max([*found, track], key=_worth) if found and found[-1].height < AMPLE else track
        found.append(track)
        beats, usual = beats or _beats(power), np.log(heights).mean()
    return max(found, key=_worth, default=None)


def _crossed(clear: Array, bins: Array, power: Array) -> Array:
    """The few frames in which something stronger passes over a steady line, or draws it aside."""
    crossed = np.zeros_like(clear)
    if clear.sum() >= CROSSING_FRAMES:
        usual_bins, usual_power = (
            ndimage.median_filter(values[clear], CROSSING_FRAMES, mode="nearest")
            for values in (bins, power)
        )
        crossed[clear] = (power[clear] > 3 * usual_power) | (np.abs(bins[clear] - usual_bins) > 1)
    return crossed if 2 * crossed.sum() < clear.sum() else np.zeros_like(clear)


def _worth(track: Track) -> float:
    """For a faint line, frames twice as long are worth 1.5 dB of its power."""
    return track.power_db + 5 * np.log10(track.frame)


def _beats(power: Array) -> bool:
    """In frames too short to part them, two peaks are one whose power swings to and fro."""
    return len(power) > 8 and bool(np.median(np.abs(np.diff(10 * np.log10(power), 2))) > BEAT_DB)


def _path(
    band: Array, frame: int, low: float, high: float, shares: Array
) -> tuple[Array, Array, Array, Array]:
    """For each frame its centre, and the line's frequency, height over the floor and power."""
    count = -(-2 * (band.shape[1] - frame) // frame) + 1
    starts = np.rint(np.linspace(0, band.shape[1] - frame, count)).astype(int)
    window = np.hanning(frame + 2)[1:-1].astype(np.float32)
    size = fft.next_fast_len(2 * frame)
    first, last = int(low * size), min(int(high * size) + 1, size - 2)
    start, stop = max(first - FLOOR_BINS, 0), min(last + FLOOR_BINS, size)
    frames = sliding_window_view(band, frame, axis=1)[:, starts] * window
    power = np.abs(fft.fft(frames, size)[..., start:stop]).astype(float) ** 2 / (window @ window)
    power += DEPTH * power.max() + 1e-60
    heights = np.tensordot(shares, power / _floor(power), 1)
    power = np.tensordot(shares, power, 1)

    inside = np.arange(max(first - start, 1), last - start + 1)
    # The skirt of a peak outside the range is no line, nor is one of its side lobes.
    is_peak = (heights >= ndimage.maximum_filter1d(heights, 7, axis=1))[:, inside]
    peaks = np.where(is_peak, heights[:, inside], np.minimum(heights[:, inside], 1))
    rows, path = np.arange(count), peaks.argmax(axis=1)
    # The search is slow, and needless if no path can be a line or the highest peaks make one.
    if _best_run(peaks[rows, path])[0] >= EVIDENCE and np.any(np.abs(np.diff(path)) > 2):
        path = _viterbi(np.log1p(peaks))
    bins = inside[path]
    left, top, right = (np.log(power[rows, bins + step]) for step in (-1, 0, 1))
    offsets = np.clip((right - left) / np.maximum(2 * (2 * top - left - right), 1e-9), -1, 1)
    places = (start + bins + offsets) / size
    return starts + (frame - 1) / 2, places, peaks[rows, path], power[rows, bins]


def _floor(power: Array) -> Array:
    """The median in time takes out lines that move, and that in frequency those that stay."""
    usual = median(power[:, :: 1 + power.shape[1] // 64].swapaxes(1, 2))
    floor = np.array([ndimage.median_filter(row, FLOOR_BINS, mode="mirror") for row in usual])
    floor = floor[:, None] / np.log(2)
    # A burst lifts all the bins of its frames.
    lift = median((power / floor)[..., :: 1 + power.shape[2] // 64]) / np.log(2)
    return floor * np.maximum(lift, 1)[..., None]


def _viterbi(scores: Array) -> Array:
    """The bin in each frame that makes the most of the scores, less the cost of the steps."""
    count, bins = scores.shape
    reach = STEPS[-1]
    totals = np.full((count, bins + 2 * reach), -np.inf)
    totals[0, reach:-reach] = scores[0]
    sources = sliding_window_view(totals, bins, axis=1)
    costs = STEP_COST[:, None]
    for row in range(1, count):
        stepped = (sources[row - 1] - costs).max(axis=0)
        totals[row, reach:-reach] = scores[row] + np.maximum(stepped, stepped.max() - LEAP_COST)
    path = [int(totals[-1].argmax()) - reach]
    for row in range(count - 2, -1, -1):
        options, best = sources[row, :, path[-1]] - STEP_COST, int(totals[row].argmax())
        leaps = totals[row, best] - LEAP_COST > options.max()
        path.append(best - reach if leaps else path[-1] + STEPS[options.argmax()])
    return np.array(path[::-1])


def _best_run(heights: Array) -> tuple[float, slice]:
    """The run of frames with the most evidence, since a line need not be there throughout."""
    sums = np.cumsum(np.r_[0, np.minimum(heights, FULL_HEIGHT) - NOISE_HEIGHT])
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    start = int(sums[: stop + 1].argmin())
    return sums[stop] - sums[start], slice(start, stop)


def _is_line(heights: Array) -> bool:
    """A hump of noise stands over the floor too, but its height flickers from frame to frame."""
    evidence, run = _best_run(heights)
    levels = 10 * np.log10(heights[run])
    if evidence < EVIDENCE or np.median(heights[run]) >= AMPLE:
        return evidence >= EVIDENCE
    if len(levels) < FEWEST_FAINT:  # too few to judge by, so they must be much of the record
        return 3 * len(levels) >= len(heights)
    return bool(np.mean(np.abs(levels[2:] - levels[:-2])) < FLICKER_DB)
