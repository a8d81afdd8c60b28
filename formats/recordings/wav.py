"""WAV files. Integer samples are scaled so that full scale is 1."""

import io
import re

import numpy as np
import soundfile

from formats.recordings.columns import Column, choose
from formats.recordings.recording import Options, Recording, check_values, sample_place
from formats.recordings.timing import Rate
from schemas.faults import refuse

BLOCK_VALUES = 1 << 20
UNKNOWN_SIZE = 0x7FFF0000  # a writer that cannot seek back puts about 2 or 4 GB in the header


def read_wav(body: bytes, options: Options) -> Recording:
    try:
        with soundfile.SoundFile(io.BytesIO(body)) as file:
            _check_complete(file)
            options.check_length(file.frames)
            chosen = choose([Column(i, None) for i in range(file.channels)], options.channel)
            samples, filled = np.empty(file.frames), 0
            while len(block := file.read(BLOCK_VALUES // file.channels, always_2d=True)):
                samples[filled : filled + len(block)] = block[:, chosen.number]
                filled += len(block)
            rate = Rate(float(file.samplerate), "the WAV header")
    except soundfile.LibsndfileError as error:
        refuse("", f"This WAV file cannot be read: {error.error_string} Save it again as PCM.")
    check_values(samples[:filled], sample_place)
    return Recording("wav", samples[:filled], chosen.number, stated_rate=rate)


def _check_complete(file: soundfile.SoundFile) -> None:
    """libsndfile reads what there is of a file that was cut short, and says so only in its log."""
    sizes = re.search(r"^data : (\d+) \(should be (\d+)\)", file.extra_info, re.MULTILINE)
    if sizes and int(sizes[2]) < int(sizes[1]) < UNKNOWN_SIZE:
        refuse(
            "",
            f"This WAV file is cut short: it has {sizes[2]} of its {sizes[1]} bytes of samples. "
            "Send all of it; with curl, use `--data-binary`, not `-d`.",
        )
