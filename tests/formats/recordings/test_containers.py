"""TDMS, HDF5, NWB and MAT: true values, units and times, and each written back in its own kind."""

import datetime
import io
import logging
import struct
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import h5py
import hdf5plugin
import numpy as np
import pytest
from nptdms import TdmsFile
from scipy import sparse
from scipy.io import loadmat, savemat, whosmat

from tapsmith.formats.recordings.recording import Options
from tapsmith.formats.recordings.scaling import Scaling
from tapsmith.formats.recordings.variables import Part, SharedReads, Variable, VariablesFile
from tapsmith.formats.recordings.writing import write_recording
from tapsmith.signals.rounding import Scale
from tapsmith.signals.series import gathered
from tests.formats.recordings.reading import FORCE, OTHER, TIME, complaint, opened, signals, written
from tests.formats.recordings.samples import SLOW, hdf5, matlab_73, tdms
from tests.formats.recordings.test_kinds import FILES
from tests.support.bench import needs, run, saved

COUNTS = np.rint(FORCE).astype("i2")
HALF = Fraction(1, 2)


def halved(samples):
    return samples[::2]


def array(values=FORCE, **attributes):
    return hdf5(lambda root: root.create_dataset("x", data=values).attrs.update(attributes))


def channel(values=FORCE, **properties):
    return tdms([("g", "x", values, properties)])


def h5(body):
    return h5py.File(io.BytesIO(body))


def mat(body):
    return loadmat(io.BytesIO(body), simplify_cells=True)


def only(body, **options):
    """The unit, rate, start and samples of the one signal, and the codes of the warnings."""
    with opened(body, **options) as recording:
        (one,), codes = recording.channels, [warning.code for warning in recording.warnings]
        return one.unit, one.fs, one.column.start, pytest.approx(one.samples[:].tolist()), codes


def scales(*kinds):
    found = {"wf_increment": 0.004, "unit_string": "N", "NI_Number_Of_Scales": len(kinds)}
    for index, (kind, numbers) in enumerate(kinds):
        found[f"NI_Scale[{index}]_Scale_Type"] = kind
        found |= {f"NI_Scale[{index}]_{kind}_{name}": value for name, value in numbers.items()}
    return found


LINEAR = "Linear", {"Slope": 0.5, "Y_Intercept": 3.0, "Input_Source": 0xFFFFFFFF}
CURVED = "Polynomial", {f"Coefficients[{i}]": c for i, c in enumerate([3.0, 0.5, 1e-6, 0.0])}


def spike2(title, values, **more):
    timing = {"interval": 0.004, "start": 1.5, "length": float(len(values))}
    return {"title": title, "units": "uV", "values": values} | timing | more


def keysight(root):
    root["Channel 1/Channel 1Data"] = COUNTS
    root["Channel 1"].attrs.update(XInc=0.004, XOrg=-1.0, YInc=0.5, YOrg=3.0, YUnits="N")


SCALED = {
    "nwb": array(COUNTS, fs=250, unit="N", conversion=0.5, offset=3.0),
    "netcdf": array(COUNTS, fs=250, units="N", scale_factor=0.5, add_offset=3.0),
    "tektronix": array(COUNTS, XINCR=0.004, YUNIT="N", YMULT=0.5, YZERO=8.0, YOFF=10.0),
    "keysight": hdf5(keysight),
    "spike2": saved(savemat, {"Ch1": spike2("x", COUNTS, units="N", scale=0.5, offset=3.0)}),
    "tdms": channel(COUNTS, **scales(LINEAR)),
    "npz": saved(np.savez, x=COUNTS, fs=250, unit="N", scale=0.5, offset=3.0),
}


@pytest.mark.parametrize("form", SCALED)
def test_counts_are_scaled_and_come_back_under_the_same_scale(form):
    body, values = SCALED[form], 3 + 0.5 * COUNTS
    unit, fs, _, samples, codes = only(body)
    assert (unit, fs, samples, codes) == ("N", 250, values.tolist(), [])
    new, codes = written(body)
    assert (only(new)[3], codes) == ((-values).tolist(), [])
    new, codes = written(body, lambda x: 1000.1 * x)
    assert only(new)[3] == (1000.1 * values).tolist()
    assert codes == ["written_as_float"] * (form != "npz")


def test_floats_beside_a_scale_for_counts_are_not_scaled_again():
    body = saved(savemat, {"Ch1": spike2("x", FORCE, scale=0.5, offset=3.0)})
    assert only(body)[3] == FORCE.tolist()


def test_whole_doubles_that_matlab_stored_as_integers_stay_doubles():
    body = saved(savemat, {"x": COUNTS, "fs": 250, "scale": 0.5, "offset": 3.0})
    body = body[:144] + b"\6" + body[145:]  # the class of `x`
    assert only(body)[3] == COUNTS.tolist()
    assert mat(written(body, lambda x: x / 3)[0])["x"].tolist() == (COUNTS / 3).tolist()


@pytest.mark.parametrize(
    "body",
    [
        channel(COUNTS, **scales(LINEAR, ("Reciprocal", {"Input_Source": 0}))),
        array(COUNTS, fs=250, unit="N", gain=200.0),
        array(COUNTS, fs=250, unit="N", conversion=np.nan),
    ],
    ids=["tdms", "gain", "nan"],
)
def test_counts_of_an_unknown_scale_are_said_to_be_raw(body):
    assert only(body) == ("raw", 250, 0, COUNTS.tolist(), ["raw_values"])
    assert only(written(body)[0]) == ("raw", 250, 0, (-COUNTS).tolist(), ["raw_values"])


@pytest.mark.parametrize(
    ("body", "start"),
    [
        (channel(wf_increment=4.0, wf_xunit_string="ms", wf_start_offset=-20.0), -0.02),
        (channel(wf_increment=0.004, wf_start_offset=-2.0, wf_samples=60), -2),
        (array(Xspacing=0.004, Xstart=1126259446, Xunits="second"), 1126259446),
        (array(dx=4000.0, x0=1e6, xunit="\u00b5s"), 1),
        (array(XINCR=0.004, XZERO=-0.1, XUNIT="s"), -0.1),
        (array(sample_rate=0.25, sample_rate_unit="kHz", start=7), 0),
        (saved(savemat, {"A": FORCE, "Tinterval": 0.004, "Tstart": -0.1, "Length": 60}), -0.1),
        (saved(np.savez, x=FORCE, dt=4, time_unit="ms", t0=500), 0.5),
    ],
    ids=["ni ms", "ni", "ligo", "gwpy", "tektronix", "khz", "pico", "npz"],
)
def test_a_spacing_and_an_origin_are_read_in_their_unit_and_follow_a_new_rate(body, start):
    assert only(body)[1:3] == (250, start)
    table = written(body, format="table")[0]
    assert np.loadtxt(io.BytesIO(table), delimiter=",", skiprows=1)[0, 0] == start
    assert only(written(body, halved, ratio=HALF)[0])[1:] == (125, start, FORCE[::2].tolist(), [])


@pytest.mark.parametrize("unit", ["Hz", "m", "m/s"])
def test_a_spacing_that_is_no_time_gives_no_rate(unit):
    for body in array(dx=0.004, xunit=unit), channel(wf_increment=0.004, wf_xunit_string=unit):
        assert "Add `fs`" in complaint(only, body)


def test_a_bare_dx_is_a_distance():
    body = saved(np.savez, u=FORCE, dx=0.1, x0=3.0, dt=0.004)
    assert only(body)[1:3] == (250, 0)
    new = np.load(io.BytesIO(written(body, halved, ratio=HALF)[0]))
    assert (new["dx"], new["dt"]) == (0.1, 0.008)


@pytest.mark.parametrize("form", [form for form in FILES if not form.startswith("xlsx")])
def test_each_layout_comes_back_with_its_other_channels(form):
    body = FILES[form]
    negated = (-FORCE).tolist()
    expected = [(*one[:3], negated) if "force" in one[0] else one for one in signals(body)]
    new, codes = written(body, channel="force")
    assert (signals(new), codes) == (expected, [])
    slower = [(name, unit, fs / 2, values[::2]) for name, unit, fs, values in signals(body)]
    assert signals(written(body, halved, ratio=HALF, channel="*")[0]) == slower


def test_at_a_new_rate_what_shared_the_old_one_is_named_or_refused():
    new, codes = written(FILES["hdf5, rate above"], halved, ratio=HALF, channel="force")
    assert (codes, h5(new).attrs["Sample Rate (Hz)"], h5(new)["slow"].attrs["fs"]) == ([], 125, 50)
    assert h5(new)["fast/trigger"][:].tolist() == [0] * 10 + [1] * 10 + [0] * 10
    assert h5(new)["slow/temperature"][:].tolist() == SLOW.tolist()
    new, codes = written(FILES["mat 4"], halved, ratio=HALF, channel="force")
    assert (list(mat(new)), codes) == (["force", "Fs"], ["columns_left_out"])
    table = FILES["hdf5, labelled table"]
    assert "not chosen" in complaint(written, table, halved, ratio=HALF, channel="force")
    assert "in words" in complaint(written, array(fs="250 Hz"), halved, ratio=HALF)


def test_the_writer_tells_how_it_rounds_and_warns_of_a_faint_signal():
    with opened(SCALED["nwb"]) as recording:
        told = []
        write_recording(recording, [FORCE], file := io.BytesIO(), "same", stores=told.append)
    assert told == [{0: Scale(0.5, 3.0, -32768, 32767)}]
    assert h5(file.getvalue())["x"].dtype == "i2"
    assert written(SCALED["nwb"], lambda x: x / 100)[1] == ["resolution_lost"]


def test_a_fill_value_is_a_missing_sample_both_ways():
    counts = np.r_[COUNTS[:9], np.int16(-32768), COUNTS[10:]]
    body = array(counts, fs=250, _FillValue=np.int16(-32768))
    assert np.flatnonzero(np.isnan(signals(body)[0][3])).tolist() == [9]
    new, codes = written(body)
    assert (h5(new)["x"][8:11].tolist(), codes) == ([-COUNTS[8], -32768, -COUNTS[10]], [])


@pytest.mark.parametrize("packing", [hdf5plugin.Zstd(), hdf5plugin.Blosc(), {"scaleoffset": 5}])
def test_packing_and_attributes_stay_unless_the_packing_would_round(packing):
    def build(root):
        root.create_dataset("x", data=FORCE, maxshape=(None,), chunks=(40,), **packing)
        root["x"].attrs.update(fs=np.int32(250), who=np.bytes_("A"), note="b")
        root["alias"] = h5py.SoftLink("/x")

    old = h5(body := hdf5(build))["x"]
    new = h5(written(body, lambda x: x[::2] / 3, ratio=HALF)[0])["alias"]
    assert new[:].tolist() == (old[::2] / 3).tolist()
    assert (dict(new.attrs), new.maxshape) == ({"fs": 125, "who": b"A", "note": "b"}, (None,))
    assert new.attrs["fs"].dtype == "i4"
    first_filters = [one.id.get_create_plist().get_filter(0)[0] for one in (old, new)]
    assert first_filters[1] == (1 if "scaleoffset" in packing else first_filters[0])


@pytest.mark.long
@pytest.mark.parametrize("is_installed", [True, False])
def test_the_filters_are_loaded_when_they_are_needed(is_installed, tmp_path):
    body = hdf5(lambda root: root.create_dataset("x", data=np.zeros(999), **hdf5plugin.Zstd()))
    (tmp_path / "a.h5").write_bytes(body)
    hide = "" if is_installed else "sys.modules['hdf5plugin'] = None;"
    program = f"import sys, tapsmith; {hide} tapsmith.read(sys.argv[1], fs=1)"
    done = subprocess.run([sys.executable, "-c", program, tmp_path / "a.h5"], capture_output=True)
    assert done.returncode == 0 if is_installed else b'install "hdf5plugin' in done.stderr


def test_a_filter_that_is_not_installed_is_not_called_damage():
    def build(root):
        root.create_dataset("x", (60,), float, compression=32999, allow_unknown_filter=True)

    assert "filter 32999, which is not installed" in complaint(only, hdf5(build))


def test_a_value_for_each_channel_is_no_signal():
    body = saved(savemat, {"data": np.ones((200, 20)), "depth": OTHER[:20], "fs": 250})
    assert [one[0] for one in signals(body)] == [f"data[{i}]" for i in range(20)]


@pytest.mark.parametrize("ratio", [1, HALF])
def test_nwb_is_read_and_written_as_pynwb_has_it(ratio, tmp_path):
    import pynwb

    nwb = pynwb.NWBFile("a run", "7", datetime.datetime(2024, 3, 5, tzinfo=datetime.UTC))
    shank = nwb.create_electrode_group("s", "d", "CA1", nwb.create_device("amp"))
    for index in range(20):
        nwb.add_electrode(group=shank, location="CA1", x=OTHER[index])
    lfp = pynwb.ecephys.ElectricalSeries(
        name="lfp",
        data=np.tile(COUNTS, (20, 1)).T,
        electrodes=nwb.create_electrode_table_region(list(range(20)), "all"),
        channel_conversion=np.arange(1.0, 21),
        conversion=2e-7,
        offset=1e-6,
        rate=250.0,
        starting_time=12.5,
    )
    nwb.add_acquisition(lfp)
    nwb.add_acquisition(pynwb.TimeSeries(name="v", data=SLOW, unit="m", timestamps=5 + TIME[:12]))
    with pynwb.NWBHDF5IO(path := tmp_path / "a.nwb", "w") as file:
        file.write(nwb)
    volts, found = lfp.get_data_in_units(), signals(path)
    assert [one[1:3] for one in found] == [("volts", 250)] * 20 + [("m", 250)]
    assert np.transpose([one[3] for one in found[:20]]) == pytest.approx(volts)
    step = int(1 / ratio)
    path.write_bytes(written(path, lambda x: x[::-step], ratio=ratio, channel="*")[0])
    assert not pynwb.validate(path=path)
    with pynwb.NWBHDF5IO(path) as file:
        new, other = file.read().acquisition.values()
        assert (new.rate, new.starting_time, new.data.dtype) == (250 * ratio, 12.5, "i2")
        assert new.get_data_in_units() == pytest.approx(volts[::-step])
        assert new.electrodes.table["x"][:].tolist() == OTHER[:20].tolist()
        assert other.timestamps[:] == pytest.approx(5 + TIME[:12:step])


def test_tdms_keeps_properties_texts_stamps_and_integers():
    stamps = np.datetime64("2024-03-05T12:00:00.123456") + np.arange(3).astype("m8[s]")
    others = [("log", "note", np.array(["a", "\u00e4"], object)), ("log", "when", stamps)]
    own = scales(LINEAR) | {"wf_start_time": stamps[0], "wf_samples": 60}
    body = tdms([("g", "x", COUNTS, own), *others, ("log", "none", np.zeros(0))], author="A")
    old, new = (TdmsFile(io.BytesIO(one)) for one in (body, written(body, channel="x")[0]))
    assert (new.properties, new["g"]["x"].properties) == (old.properties, old["g"]["x"].properties)
    assert new["g"]["x"][:].tolist() == (-old["g"]["x"][:]).tolist()
    assert new["g"]["x"].raw_data.dtype == "i2"
    for name in "note", "when", "none":
        assert new["log"][name][:].tolist() == old["log"][name][:].tolist()
    slower = TdmsFile(io.BytesIO(written(body, halved, ratio=HALF, channel="x")[0]))["g"]["x"]
    assert slower.properties == old["g"]["x"].properties | {"wf_increment": 0.008, "wf_samples": 30}


@pytest.mark.parametrize("is_the_file_s", [False, True])
def test_a_curved_scale_gives_way_to_the_values(is_the_file_s):
    own, above = ({}, scales(CURVED)) if is_the_file_s else (scales(CURVED), {})
    new, codes = written(
        tdms([("g", "x", COUNTS, own), ("g", "y", COUNTS, own)], **above), channel="x"
    )
    x, y = TdmsFile(io.BytesIO(new))["g"].channels()
    assert y[:] == pytest.approx(3 + 0.5 * COUNTS + 1e-6 * COUNTS**2.0)
    assert (x[:].tolist(), codes) == ((-y[:]).tolist(), ["written_as_float"])


def daqmx(properties):
    """Two channels of int16 side by side in one raw buffer, as a DAQmx task logs them."""

    def text(string):
        return struct.pack("<I", len(string)) + string.encode()

    def typed(value):
        if isinstance(value, str):
            return struct.pack("<I", 0x20) + text(value)
        return (
            struct.pack("<Id", 10, value)
            if isinstance(value, float)
            else struct.pack("<II", 7, value)
        )

    head = struct.pack("<I", 2)
    for place, name in enumerate("xy"):
        head += text(f"/'g'/'{name}'") + struct.pack("<IIIQ", 0x1269, 0xFFFFFFFF, 1, len(COUNTS))
        head += struct.pack("<9I", 1, 3, 0, 2 * place, 0, 0, 1, 4, len(properties))
        head += b"".join(text(key) + typed(value) for key, value in properties.items())
    raw = np.c_[COUNTS, COUNTS].tobytes()
    return b"TDSm" + struct.pack("<IIQQ", 0xAE, 4713, len(head + raw), len(head)) + head + raw


@pytest.mark.parametrize("kind", ["Linear", "Unheard"])
def test_daqmx_s_raw_data_come_back_as_the_same_integers(kind):
    properties = scales(("", {}), (kind, LINEAR[1] | {"Input_Source": 0}))
    del properties["NI_Scale[0]_Scale_Type"]
    x, y = TdmsFile(io.BytesIO(written(daqmx(properties), np.flip, channel="x")[0]))["g"].channels()
    assert (x.raw_data.tolist(), y.raw_data.tolist()) == (COUNTS[::-1].tolist(), COUNTS.tolist())
    assert y[:].tolist() == (3 + 0.5 * COUNTS if kind == "Linear" else COUNTS).tolist()


def test_others_still_hear_from_the_tdms_library_while_a_file_is_open(caplog):
    with opened(channel(COUNTS, **scales(("Unheard", {})))):
        logging.getLogger("nptdms.scaling").warning("theirs")
    assert caplog.messages == ["theirs"]


SAVERS = [lambda v: saved(savemat, v), lambda v: saved(savemat, v, do_compression=True), matlab_73]


@pytest.mark.parametrize("save", SAVERS)
def test_spike2_s_channels_have_their_titles_and_its_events_are_no_signals(save):
    events = {"title": "key", "resolution": 1e-5, "times": TIME[:20], "codes": np.ones((20, 4))}
    body = save({"Ch1": spike2("Fz", FORCE), "Ch2": spike2("Oz", OTHER), "Ch31": events})
    assert signals(body) == [("Fz", "uV", 250, FORCE.tolist()), ("Oz", "uV", 250, OTHER.tolist())]
    new, codes = written(body, halved, ratio=HALF, channel="Fz")
    assert (signals(new), codes) == ([("Fz", "uV", 125, FORCE[::2].tolist()), signals(body)[1]], [])
    assert (h5(new)["Ch1/length"][()] if save is matlab_73 else mat(new)["Ch1"]["length"]) == 30


LABCHART = {
    "data": np.r_[FORCE, SLOW, OTHER],
    "datastart": np.array([[1.0, 73], [61, -1]]),
    "dataend": np.array([[60.0, 132], [72, -1]]),
    "samplerate": np.array([[250.0, 250], [50, 0]]),
    "unittextmap": np.array([[1.0, 1], [2, -1]]),
    "blocktimes": np.array([739000, 739000.5]),
    "titles": ["force", "emg"],
    "unittext": ["N", "mV"],
    "com": np.ones((30, 5)),
}


@pytest.mark.parametrize("save", SAVERS)
def test_labchart_s_channels_and_blocks_are_told_apart(save):
    expected = [
        ("block 1/force", "N", 250, FORCE.tolist()),
        ("block 1/emg", "mV", 50, SLOW.tolist()),
        ("block 2/force", "N", 250, OTHER.tolist()),
    ]
    body = save(LABCHART)
    assert signals(body) == expected
    assert only(body, channel="block 2")[2] == 43200
    new = written(body, channel="emg")[0]
    stored = h5(new)["data"][:, 0] if save is matlab_73 else mat(new)["data"]
    assert stored.tolist() == [*FORCE, *-SLOW, *OTHER]
    expected[0] = "block 1/force", "N", 125, FORCE[::2].tolist()
    assert signals(written(body, halved, ratio=HALF, channel="block 1/force")[0]) == expected


def test_labchart_s_integers_are_scaled_and_its_bounds_are_checked():
    tables = {"datastart": 1, "dataend": 60, "samplerate": 250, "scaleunits": 0.5, "scaleoffset": 6}
    body = saved(savemat, {"data": COUNTS} | tables)
    assert only(body)[3] == (3 + 0.5 * COUNTS).tolist()
    assert mat(written(body)[0])["data"].tolist() == (-COUNTS - 12).tolist()
    assert "outside `data`" in complaint(only, saved(savemat, {"data": COUNTS[:50]} | tables))


def test_a_mat_file_keeps_every_byte_but_the_new_array():
    fields = {"ok": np.array([True, False]), "c": np.array(["a", 1], object), "x": FORCE, "fs": 250}
    body = saved(savemat, {"run": fields, "flag": True})
    new = written(body, channel="x")[0]
    assert new == body.replace(FORCE.tobytes(), (-FORCE).tobytes())
    assert whosmat(io.BytesIO(new))[1] == ("flag", (1, 1), "logical")
    for save in SAVERS:
        new = written(save({"x": FORCE, "fs": 250.0}), lambda x: 1j * x)[0]
        assert signals(new)[0][3] == (1j * FORCE).tolist()


@pytest.mark.parametrize(("place", "byte"), [(176, 200), (176, 14), (145, 8)])
def test_a_mangled_type_or_flag_in_a_mat_file_is_refused(place, byte):
    body = bytearray(saved(savemat, {"x": FORCE, "fs": 250}))
    body[place] = byte
    assert "damaged" in complaint(only, bytes(body))


def test_a_sparse_matrix_and_empty_arrays_are_kept_beside_the_samples():
    others = {"s": sparse.eye(30, format="csc") * 1j, "e": "", "n": [], "c": np.empty(0, object)}
    body = saved(savemat, others | {"d": {}, "x": FORCE, "fs": 250})
    assert written(body)[0] == body.replace(FORCE.tobytes(), (-FORCE).tobytes())


@needs("octave")
def test_octave_reads_its_own_file_back(tmp_path):
    path, make = tmp_path / "a.mat", "s(2).x = sin(1:40); s(1).b = true; c = {1, 'a'}; fs = 250;"
    run("octave", "-q", "--eval", f"{make} save('-v7', '{path}', 's', 'c', 'fs')")
    path.write_bytes(written(path, halved, ratio=HALF)[0])
    check = "assert(s(2).x, sin(1:2:40)); assert(islogical(s(1).b)); assert(fs, 125)"
    run("octave", "-q", "--eval", f"load('{path}'); {check}")


@pytest.mark.parametrize("keys", [range(512), range(3, 500, 7), [10, 200]])
def test_channels_that_are_read_together_keep_their_own_scales(keys):
    values, reads = np.arange(512_000.0).reshape(1000, 512), []
    variable = Variable("x", values.shape, values.dtype, lambda i: reads.append(i) or values[i])
    contents = type("File", (VariablesFile,), {"kind": "hdf5"})([variable], {}, Options(None))
    contents.parts[10] = replace(contents.parts[10], scaling=Scaling(gain=2))
    channels = list(contents.load([contents.columns[key] for key in keys], []).values())
    wanted = (values * np.where(np.arange(512) == 10, 2, 1))[10:90, keys].T
    reads.clear()
    np.testing.assert_array_equal(gathered(channels, 10, 90), wanted)
    assert len(reads) <= 2


def test_a_block_is_read_once_for_all_its_channels():
    values, reads, shared = np.arange(512_000.0).reshape(1000, 512), [], SharedReads()
    variable = Variable("x", values.shape, values.dtype, lambda i: reads.append(i) or values[i])
    rows = [Part(variable, key, shared=shared).series()[10:90] for key in range(512)]
    assert np.array_equal(np.transpose(rows), values[10:90])
    assert len(reads) <= 10
