"""The arguments of the commands that take a recording. Each imports its own code."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from cli.design_commands import DesignFile, Out
from cli.options import limits_from_environment
from cli.run_commands import Record

File = Annotated[Path, typer.Argument(help="The recording; - is standard input.")]
Format = Annotated[
    str | None,
    typer.Option(
        help="same (the recording's own kind), table (CSV with names and times), csv (bare "
        "numbers), json, npy, npz, wav, flac, raw, edf, bdf or xlsx.",
        show_default="by the ending of --out",
    ),
]
Channels = Annotated[
    list[str] | None,
    typer.Option(
        "--channel",
        metavar="NAME",
        help="A name, a part of it that is unique, or a number from 0. Repeat it for several.",
        show_default="every signal",
    ),
]
Rate = Annotated[
    float | None,
    typer.Option(
        "--fs",
        metavar="HZ",
        min=1e-30,
        max=1e30,
        help="The sample rate.",
        show_default="the file's",
    ),
]
Decimal = Annotated[
    Literal["point", "comma"] | None,
    typer.Option(help="Text: the decimal mark, if it cannot be told."),
]
FirstRow = Annotated[
    int | None,
    typer.Option(min=1, max=4000, help="Text: the line of the first sample, if it cannot be told."),
]
Raw = Annotated[
    str | None,
    typer.Option(
        metavar="TYPE",
        help="The recording is headerless, interleaved samples: int8, uint8, int16, uint16, int24, "
        "int32, uint32, float32 or float64. Add be for big-endian, as in int16be.",
    ),
]
RawChannels = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=1, max=1024, help="With --raw: how many there are.", show_default="1"
    ),
]
KeepOthers = Annotated[
    bool,
    typer.Option(
        "--keep-others",
        help="In any format, also write the channels that were not chosen, unchanged.",
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Let --out be the recording itself.")]
Live = Annotated[
    bool,
    typer.Option(
        "--live", help="Write each block as soon as it is read: rows of text, or --raw samples."
    ),
]


def register(app: typer.Typer) -> None:
    for command in (clean, spectra, apply):
        app.command()(command)


def clean(
    file: File,
    out: Out,
    remove: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LINE",
            help="mains, a frequency such as 60, a range such as 70:90, or all. Repeat it for "
            "each line.",
            show_default="mains",
        ),
    ] = None,
    keep: Annotated[
        str | None,
        typer.Option(metavar="LO:HI", help="Also keep only this band. Either side may be empty."),
    ] = None,
    speed: Annotated[
        str | None,
        typer.Option(
            metavar="CHANNEL",
            help="Remove the orders of a shaft whose speed, in Hz or rpm, or whose tachometer's "
            "pulses this channel holds. Mains then goes only if --remove names it.",
        ),
    ] = None,
    channel: Channels = None,
    fs: Rate = None,
    format: Format = None,
    spec_out: Annotated[
        Path | None,
        typer.Option(help="Write the spec of a filter that does the same to live data."),
    ] = None,
    decimal: Decimal = None,
    first_row: FirstRow = None,
    raw: Raw = None,
    channels: RawChannels = None,
    keep_others: KeepOthers = False,
    overwrite: Overwrite = False,
    record: Record = None,
    live: Live = False,
) -> None:
    """Take mains hum or a machine's lines out of a recording.

    \b
    tapsmith clean run.csv --out clean.csv
    tapsmith clean eeg.edf --keep 1:40 --out clean.edf
    tapsmith clean shaker.tdms --remove 70:90 --remove mains --out clean.csv
    tapsmith clean run-up.csv --speed tacho --out clean.csv
    acquire | tapsmith clean - --live --fs 1000 --out - | display
    """
    from cli.live.commands import clean_live
    from cli.processing import Job, clean_file, input_of

    input = input_of(file, channel, fs, decimal, first_row, raw, channels)
    job = Job(file, input, out, format, overwrite, record, keep_others)
    if live:
        clean_live(job, remove or (), keep=keep, speed=speed, spec_out=spec_out)
    else:
        clean_file(job, remove or (), keep, speed, spec_out, limits_from_environment())


def apply(
    design: DesignFile,
    file: File,
    out: Out,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SETTING",
            help="Once for each parameter of a tunable design: a number, or for a notch track, "
            "which follows its line.",
        ),
    ] = None,
    align: Annotated[
        bool, typer.Option("--align", help="Take the delay out, and leave no start-up step.")
    ] = False,
    uncertainty: Annotated[
        bool,
        typer.Option(
            "--uncertainty", help="Write each sample's standard uncertainty in its place."
        ),
    ] = False,
    noise: Annotated[
        float | None,
        typer.Option(help="With --uncertainty: the standard deviation of the input's white noise."),
    ] = None,
    channel: Channels = None,
    fs: Rate = None,
    format: Format = None,
    decimal: Decimal = None,
    first_row: FirstRow = None,
    raw: Raw = None,
    channels: RawChannels = None,
    keep_others: KeepOthers = False,
    overwrite: Overwrite = False,
    record: Record = None,
    live: Live = False,
) -> None:
    """Run a saved design over a recording.

    \b
    tapsmith apply lowpass.json run.csv --align --out smooth.csv
    tapsmith apply weigher.json run.csv --channel force --at track --out weight.csv
    tapsmith apply lowpass.json - --raw int16 --channels 4 --out - < run.bin > smooth.bin
    acquire | tapsmith apply lowpass.json - --live --out - | display
    """
    from cli.live.commands import apply_live
    from cli.processing import Job, apply_file, input_of

    input = input_of(file, channel, fs, decimal, first_row, raw, channels)
    job = Job(file, input, out, format, overwrite, record, keep_others)
    run = apply_live if live else apply_file
    run(job, design, at=at or (), align=align, uncertainty=uncertainty, noise=noise)


def spectra(
    file: File,
    channel: Annotated[
        str | None,
        typer.Option(help="A name, a part of it that is unique, or a number from 0."),
    ] = None,
    above: Annotated[
        float | None,
        typer.Option(min=0, help="The band to keep ends here: only lines beyond it get notches."),
    ] = None,
    fs: Rate = None,
    out: Annotated[Path, typer.Option(help="The file to write; - is standard output.")] = Path("-"),
    format: Annotated[
        Literal["table", "json", "spec"] | None,
        typer.Option(
            help="spec is that of a filter which keeps everything but the lines.",
            show_default="table, or json if --out ends so",
        ),
    ] = None,
    decimal: Decimal = None,
    first_row: FirstRow = None,
    raw: Raw = None,
    channels: RawChannels = None,
) -> None:
    """List the lines in a recording's spectrum.

    \b
    tapsmith spectra run.csv --channel force
    tapsmith spectra run.csv --above 5 --format spec | tapsmith design - --out notch.json
    """
    from cli.processing import input_of, list_lines

    chosen = None if channel is None else [channel]
    input = input_of(file, chosen, fs, decimal, first_row, raw, channels)
    list_lines(file, input, above, out, format, limits_from_environment())
