"""Binary recordings, each written by a library or a program other than our writers."""

import io
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pyedflib
import xlsxwriter
from nptdms import ChannelObject, GroupObject, RootObject, TdmsWriter

from tests.formats.recordings.reading import COUNT, FORCE, OTHER

SLOW = OTHER[:12]
TRIGGER = (COUNT // 20 % 2).astype(float)


def hdf5(build, **options):
    with h5py.File(file := io.BytesIO(), "w", **options) as root:
        build(root)
    return file.getvalue()


def matlab_73(variables):
    """Laid out as MATLAB does: after a block of text, with each array's axes in reverse."""

    def put(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            for field, inner in value.items():
                put(node, field, inner)
            kind = "struct"
        elif isinstance(value, str):
            codes = np.frombuffer(value.encode("utf-16-le"), "<u2")
            node, kind = group.create_dataset(name, data=codes[:, None]), "char"
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            cells = [[put(store, f"{name}{i}", cell).ref] for i, cell in enumerate(value)]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        else:
            data = np.atleast_2d(value).T
            if np.iscomplexobj(data):
                data = np.rec.fromarrays([data.real, data.imag], names="real,imag")
            node, kind = group.create_dataset(name, data=data, compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    body = hdf5(lambda root: [put(root, *pair) for pair in variables.items()], userblock_size=512)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + body[128:]


def tdms(*segments, **properties):
    """A segment is a list of channels: a group, a name, samples and properties."""
    with TdmsWriter(file := io.BytesIO()) as writer:
        for channels in segments:
            groups = [GroupObject(name) for name in sorted({channel[0] for channel in channels})]
            objects = [ChannelObject(*channel) for channel in channels]
            writer.write_segment([RootObject(properties), *groups, *objects])
    return file.getvalue()


def edf(kind=pyedflib.FILETYPE_EDFPLUS):
    """Three seconds of `EEG Fz` and `Status` at 20 Hz and of `Resp` at 4 Hz, with a note."""
    full = 2**23 if kind in (pyedflib.FILETYPE_BDF, pyedflib.FILETYPE_BDFPLUS) else 2**15
    header = pyedflib.highlevel.make_signal_header
    headers = [
        header(label, unit, fs, -top, top, -full, full - 1)
        for label, unit, fs, top in [
            ("EEG Fz", "uV", 20, 4000),
            ("Resp", "mV", 4, 5),
            ("Status", "", 20, 1),
        ]
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.edf")
        with pyedflib.EdfWriter(str(path), 3, kind) as writer:
            writer.setSignalHeaders(headers)
            writer.writeSamples([FORCE, SLOW, TRIGGER])
            if kind in (pyedflib.FILETYPE_EDFPLUS, pyedflib.FILETYPE_BDFPLUS):
                writer.setPatientCode("P7")
                writer.writeAnnotation(1.5, -1, "eyes shut")
        return path.read_bytes()


def workbook(finish=None, **sheets):
    """Each sheet is a list of rows. A pair is a formula with its value."""
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, tuple):
                        sheet.write_formula(row, column, cell[0], None, cell[1])
                    elif isinstance(cell, str):
                        sheet.write_string(row, column, cell)
                    elif cell is not None:
                        sheet.write(row, column, cell)
        if finish:
            finish(book)
    return file.getvalue()
