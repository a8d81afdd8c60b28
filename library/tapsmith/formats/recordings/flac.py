"""FLAC files. As in WAV, full scale is 1."""

import io
import math
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np
import soundfile

from tapsmith.formats.recordings.columns import Column
from tapsmith.formats.recordings.raw import Interleaved
from tapsmith.formats.recordings.recording import File, Options, Output
from tapsmith.formats.recordings.resolution import ranges, warn_if_coarse
from tapsmith.formats.recordings.timing import Rate
from tapsmith.formats.recordings.wav import decoded, full_scale, whole_rate
from tapsmith.signals.rounding import Scale
from tapsmith.signals.series import Series, blocks_of, interleaved
from tapsmith.spec.faults import refuse

MOST_CHANNELS, HIGHEST_RATE, MOST_BLOCKS = 8, 655_350, 4096
FAINTEST = 2**-8  # a peak under this would have fewer than 16 of the 24 bits
_SUBTYPES = {8: "PCM_S8", 16: "PCM_16", 24: "PCM_24"}
_STREAM_INFO, _PADDING, _APPLICATION, _SEEK_TABLE, _TAGS, _CUE_SHEET = range(6)
_LAST = 0x80

Block = tuple[int, bytes]  # of metadata: its type and its body


class _Stream(soundfile.SoundFile):
    """soundfile seeks after each read, which fails at the end of a file of unknown length."""

    def seekable(self) -> bool:
        return False


class FlacFile(Interleaved):
    kind, suffixes, media_type = "flac", (".flac",), "audio/flac"

    def __init__(self, file: File, options: Options, stack: ExitStack) -> None:
        super().__init__()
        blocks = _blocks(file)
        # An encoder that wrote to a pipe leaves the length at 0.
        stated = int.from_bytes(blocks[0][1][13:18], "big") % 2**36 if blocks else 0
        file.seek(0)
        try:
            with _Stream(file) as sound:
                options.check_length(stated * sound.channels)
                self.series = decoded(sound, options, stack)
        except soundfile.LibsndfileError as error:
            cause = "is damaged or cut short, or its samples are not of 8, 16 or 24 bits"
            refuse("", f"This FLAC file {cause}: {error.error_string} Send all of it, or WAV.")
        if (length := len(self.series[0])) < max(stated, 1):
            found = f"it has {length} of its {stated} samples"
            refuse("", f"This FLAC file is cut short: {found}. Send all of it.")
        self._blocks = [b for b in blocks if b[0] not in (_STREAM_INFO, _PADDING, _SEEK_TABLE)]
        self.scale = full_scale(int(sound.subtype.removeprefix("PCM_").lstrip("S")))
        rate = Rate(float(sound.samplerate), "the FLAC header")
        self.columns = [Column(i, None, length=length, rate=rate) for i in range(len(self.series))]

    def notes(self) -> str:
        # Without tags, that block holds the encoder's name alone.
        has_any = any(type != _TAGS or b"=" in body for type, body in self._blocks)
        return "tags" if has_any else ""

    def write(self, output: Output, file: File) -> bool:
        if output.is_complex:
            return False
        stale = () if output.ratio == 1 else (_APPLICATION, _CUE_SHEET)
        kept = [block for block in self._blocks if block[0] not in stale]
        if kept != self._blocks:
            message = "The cue sheet and other programs' blocks count at the old rate."
            output.warn("header_left_out", f"{message} They are left out.")
        _write(output, self.channels_of(output), file, kept)
        return True


def write_flac(output: Output, file: File) -> None:
    _write(output, output.by_number, file)


def _write(
    output: Output, channels: dict[int, Series], file: File, blocks: Sequence[Block] = ()
) -> None:
    fs = whole_rate(output, "A FLAC file", HIGHEST_RATE)
    if len(channels) > MOST_CHANNELS:
        rule = f"A FLAC file holds {MOST_CHANNELS} channels at most; these are {len(channels)}."
        refuse("/format", f"{rule} Use `wav`.")
    own = output.recording.contents.scale_of(output.recording.channels[0].column)
    with tempfile.TemporaryFile() as draft:
        scale = next((s for s in map(full_scale, _SUBTYPES) if s == own), None)
        if not (scale and _encode(output, channels, fs, scale, draft)):
            scale = _fitting_scale(output, channels)
            _encode(output, channels, fs, scale, draft)
            warn_if_coarse(output, dict.fromkeys(channels, scale.gain))
        blocks = [_blocks(draft)[0], *blocks]
        file.write(b"fLaC")
        for count, (type, body) in enumerate(blocks, 1):
            mark = type | (_LAST if count == len(blocks) else 0)
            file.write(bytes([mark]) + len(body).to_bytes(3, "big") + body)
        shutil.copyfileobj(draft, file)


def _fitting_scale(output: Output, channels: dict[int, Series]) -> Scale:
    """24 bits, with a full scale of 1 if that suits, and otherwise of a power of two."""
    output.stores({})
    scale = full_scale(24)
    peak = float(np.abs(list(ranges(channels, "FLAC").values())).max())
    peak *= scale.lowest / (1 - scale.highest)  # the top integer is under full scale
    if not peak or FAINTEST <= peak <= 1:
        return scale
    power = math.ceil(math.log2(peak))
    message = f"FLAC holds values from -1 to 1, so all are divided by 2**{power} = {2.0**power:g}."
    output.warn("scaled", f"{message} `wav` holds them as they are.")
    return Scale(scale.gain * 2.0**power, 0, scale.lowest, scale.highest)


def _encode(output: Output, channels: dict[int, Series], fs: int, scale: Scale, file: File) -> bool:
    """False if a sample does not fit."""
    output.stores(dict.fromkeys(output.by_number, scale))
    bits = (-scale.lowest).bit_length()
    file.seek(0)
    file.truncate()
    try:
        with soundfile.SoundFile(
            file, "w", fs, len(channels), _SUBTYPES[bits], None, "FLAC"
        ) as new:
            for samples in blocks_of(list(channels.values())):
                block = np.rint(interleaved(samples, float) / scale.gain)
                if block.min() < scale.lowest or block.max() > scale.highest:
                    return False
                new.write(block.astype(np.int32) << (32 - bits))
    except soundfile.LibsndfileError as error:
        refuse("/format", f"FLAC cannot hold this recording: {error.error_string} Use `wav`.")
    return True


def _blocks(file: File) -> list[Block]:
    """The file is left at its first frame."""
    file.seek(4, io.SEEK_SET)
    blocks: list[Block] = []
    while len(blocks) < MOST_BLOCKS and len(head := file.read(4)) == 4:
        blocks.append((head[0] & ~_LAST, file.read(int.from_bytes(head[1:], "big"))))
        if head[0] & _LAST:
            break
    return blocks
