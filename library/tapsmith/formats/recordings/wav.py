"""WAV files. Integer samples are scaled so that full scale is 1."""

import struct
from collections.abc import Collection
from contextlib import ExitStack

import soundfile

from tapsmith.formats.recordings.columns import Column
from tapsmith.formats.recordings.raw import Interleaved, paged, write_floats
from tapsmith.formats.recordings.recording import File, Options, Output
from tapsmith.formats.recordings.sample_types import FLOAT32, SampleType
from tapsmith.formats.recordings.series import PAGE_BYTES, Shelf
from tapsmith.formats.recordings.timing import Rate
from tapsmith.formats.recordings.wav_chunks import IN_DS64, Chunks, Named, packed
from tapsmith.signals.rounding import Scale
from tapsmith.signals.series import Series, blocks_of
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import refuse

MOST_BYTES = 2**32 - 2**16  # a larger file is RF64
HIGHEST_RATE = 2**30 - 1  # the header holds the bytes a second in 32 bits
_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {
    **{"PCM_U8": ("u", 1), "PCM_16": ("i", 2), "PCM_24": ("i", 3), "PCM_32": ("i", 4)},
    **{"FLOAT": ("f", 4), "DOUBLE": ("f", 8)},
}


class WavFile(Interleaved):
    kind, suffixes, media_type = "wav", (".wav",), "audio/wav"

    def __init__(self, file: File, options: Options, stack: ExitStack) -> None:
        super().__init__()
        self.chunks = Chunks(file)
        file.seek(0)
        try:
            sound = stack.enter_context(soundfile.SoundFile(file))
            options.check_length(sound.frames)
            known = _TYPES.get(sound.subtype)
            self._type = own = SampleType(*known, self.chunks.order) if known else None
            self.series = _paged(sound, own) if own else decoded(sound, options, stack)
        except soundfile.LibsndfileError as error:
            refuse("", f"This WAV file cannot be read: {error.error_string} Save it again as PCM.")
        self.scale = full_scale(8 * own.size) if own and own.scale else None
        rate, length = Rate(float(sound.samplerate), "the WAV header"), len(self.series[0])
        self.columns = [Column(i, None, length=length, rate=rate) for i in range(sound.channels)]

    def notes(self) -> str:
        names = self.chunks.names()
        return f"chunks ({', '.join(names[:8])})" if names else ""

    def write(self, output: Output, file: File) -> bool:
        if output.is_complex:
            return False
        wav, own = _Writer(output, self.channels_of(output), file), self._type
        if own and wav.write(own):
            return True
        cause = "pass full scale" if own else "would lose by being compressed again"
        output.warn("written_as_float", f"The samples {cause}, so they are 32-bit floats.")
        return wav.write(SampleType("f", 4, self.chunks.order))


def write_wav(output: Output, file: File) -> None:
    """Not normalised."""
    own = output.recording.contents
    order = own.chunks.order if isinstance(own, WavFile) else FLOAT32.order
    _Writer(output, output.by_number, file).write(SampleType("f", 4, order))


def full_scale(bits: int) -> Scale:
    full = 2 ** (bits - 1)
    return Scale(1 / full, 0, -full, full - 1)


def whole_rate(output: Output, what: str, highest: int) -> int:
    if (fs := output.shared_rate(what)) != int(fs) or fs > highest:
        rule = f"{what}'s rate is a whole number up to {highest}; `fs` is {fs:.12g}."
        refuse("/format", f"{rule} Use `npy`.")
    return int(fs)


def decoded(sound: soundfile.SoundFile, options: Options, stack: ExitStack) -> list[Series]:
    """A compressed file cannot always be read from the middle."""
    stack.callback((shelf := Shelf(sound.channels)).close)
    while len(block := sound.read(PAGE_BYTES // (8 * sound.channels), always_2d=True)):
        shelf.append(block.T)
        options.check_length(len(shelf))
    return [shelf.column(number) for number in range(sound.channels)]


def _paged(sound: soundfile.SoundFile, type: SampleType) -> list[Series]:
    size = type.size if type.kind == "f" else 2 if type.size <= 2 else 4
    dtype, gain = (f"float{8 * size}", 1) if type.kind == "f" else (f"int{8 * size}", 2 / 256**size)
    frames = PAGE_BYTES // (size * sound.channels)

    def page(index: int) -> Array:
        sound.seek(index * frames)
        return sound.read(frames, dtype, always_2d=True).T

    return paged(page, sound.channels, sound.frames, frames, gain)


class _Writer:
    """libsndfile keeps few chunks, and adds one of peaks, which scipy warns of."""

    def __init__(self, output: Output, channels: dict[int, Series], file: File) -> None:
        self._output, self._channels, self._file = output, channels, file
        self._fs = whole_rate(output, "A WAV file", HIGHEST_RATE)
        self._length = len(output.series[0])
        self._before: Named = []
        self._old_format, self._after, self._was_rf64 = b"", b"", False
        if isinstance(old := output.recording.contents, WavFile):
            has_all = list(channels) == list(range(len(old.columns)))
            self._before, after = old.chunks.kept(output, has_all)
            self._after = b"".join(packed(*chunk, old.chunks.order) for chunk in after)
            self._old_format, self._was_rf64 = old.chunks.body(b"fmt "), old.chunks.mark == b"RF64"

    def write(self, type: SampleType) -> bool:
        """False if a sample does not fit its integers."""
        size = type.size * len(self._channels) * self._length
        self._file.seek(0)
        self._file.truncate()
        self._file.write(self._head(type, size))
        if type.kind == "f":
            write_floats(self._output, self._channels, self._file, type)
        elif not self._write_integers(type):
            return False
        self._file.write(b"\0" * (size % 2) + self._after)
        return True

    def _write_integers(self, type: SampleType) -> bool:
        scale, channels = full_scale(8 * type.size), self._channels.values()
        self._output.stores(dict.fromkeys(self._output.by_number, scale))
        middle = -scale.lowest if type.kind == "u" else 0
        for block in blocks_of(list(channels)):
            steps = block * (1 / scale.gain)
            data, clipped = type.encode(steps + middle if middle else steps)
            if clipped:
                return False
            self._file.write(data)
        return True

    def _head(self, type: SampleType, size: int) -> bytes:
        order, chunks = type.order, packed(b"fmt ", self._format(type), type.order)
        before = b"".join(packed(*chunk, order) for chunk in self._before)
        rest = len(before) + 8 + size + size % 2 + len(self._after)
        if self._was_rf64 or rest > MOST_BYTES:
            if order == ">":
                refuse("/format", "A big-endian WAV file holds 4 GB at most. Use `npy`.")
            # In RF64, libsndfile loses its way after a chunk of an odd size.
            before = b"".join(packed(n, b + b"\0" * (len(b) % 2), order) for n, b in self._before)
            sizes = struct.pack("<QQQI", 40 + len(chunks) + rest, size, self._length, 0)
            chunks = packed(b"ds64", sizes, order) + chunks
            mark, total, size = b"RF64", IN_DS64, IN_DS64
        else:
            if type.kind == "f":
                chunks += packed(b"fact", struct.pack(f"{order}I", self._length), order)
            mark, total = b"RIFF" if order == "<" else b"RIFX", 4 + len(chunks) + rest
        start = struct.pack(f"{order}4sI4s", mark, total, b"WAVE")
        return start + chunks + before + struct.pack(f"{order}4sI", b"data", size)

    def _format(self, type: SampleType) -> bytes:
        order, old, count = type.order, self._old_format, len(self._channels)
        tag, width, bits = (_INTEGERS, _FLOATS)[type.kind == "f"], count * type.size, 8 * type.size
        extra = b"\0\0" if tag == _FLOATS else b""
        if len(old) >= 40 and old.startswith(struct.pack(f"{order}H", _EXTENSIBLE)):
            mask = _mask_of(struct.unpack_from(f"{order}I", old, 20)[0], self._channels, old, order)
            tag, extra = _EXTENSIBLE, struct.pack(f"{order}HHII", 22, bits, mask, tag) + old[28:40]
        rate = min(self._fs * width, 2**32 - 1)
        return struct.pack(f"{order}HHIIHH", tag, count, self._fs, rate, width, bits) + extra


def _mask_of(mask: int, numbers: Collection[int], old: bytes, order: str) -> int:
    """Each channel has the next speaker of the mask, so no mask fits channels out of order."""
    if list(numbers) == list(range(struct.unpack_from(f"{order}H", old, 2)[0])):
        return mask
    speakers = [1 << bit for bit in range(32) if mask >> bit & 1]
    is_in_order = list(numbers) == sorted(numbers)
    return sum(speakers[n] for n in numbers if n < len(speakers)) if is_in_order else 0
