"""A calibration in the forms that users have it."""

import io

import numpy as np
import openpyxl
import pytest

import tapsmith

F = np.array([100, 1000, 2500.5, 20000])
GAIN, DEG = np.array([2.0, 2.1, 2.5, 0.5]), np.array([-0.1, -1.0, -2.5, -3.0])
DB, RAD = 20 * np.log10(GAIN), np.radians(DEG)
H = GAIN * np.exp(1j * RAD)
ROWS = np.c_[F, GAIN, DEG]


def text(head, *columns, between=",", foot=""):
    rows = (between.join(f"{value:.12g}" for value in row) for row in np.column_stack(columns))
    return "\n".join([head, *rows, foot]).encode()


def table(body, **options):
    return np.array(tapsmith.read_calibration(body, **options)["table"])


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


SHEET = [["Certificate", 17], [], [None, "f / kHz", "Gain [dB]", "Phase (°)"]]
SHEET += [[None, *row] for row in np.c_[F / 1000, DB, DEG].tolist()]
ZERO = 0 * F
FILES = {
    "our own": text("frequency,gain,phase_deg", F, GAIN, DEG),
    "dB and radians": text("Freq (kHz),Magnitude (dB),Phase (rad)", F / 1000, DB, RAD),
    "snake case": text("phase_rad,freq_hz,gain_db", RAD, F, DB),
    "camel case": text("FreqKHz,GainDB,PhaseDeg", F / 1000, DB, DEG),
    "descending": text("Hz,V/V,deg", *ROWS[::-1].T),
    "complex": text("omega (rad/s),Re,Im", 2 * np.pi * F, H.real, H.imag),
    "units below": text("Frequency\tSensitivity\tPhase\nHz\tmV/g\t°", F, GAIN, DEG, between="\t"),
    "a comment": text("# Sensor 7\n# Freq (Hz) Gain (dB) Phase (deg)", F, DB, DEG, between=" "),
    "German": text("Frequenz/Hz;Betrag/dB;Phase/Grad", F, DB, DEG, between=";").replace(b".", b","),
    "a certificate": text(
        "Model,352\nReference,100 Hz\n\nFrequency (Hz),Sensitivity (pC/(m/s²)),Dev. (%),Phase (°)",
        *(F, GAIN, 50 * GAIN - 100, DEG),
        foot="\nSigned on,2024",
    ),
    "xlsx": workbook(notes=[["Sensor", "A"]], data=SHEET),
    "s1p": text("! one port\n# kHz S MA R 50", F / 1000, GAIN, DEG, between=" "),
    "s2p": text("# HZ S DB R 50", F, ZERO, ZERO, DB, DEG, *[ZERO] * 4, between=" ")
    + b"100 1 2 3 4\n",
    "Touchstone 2": text(
        "[Version] 2.0\n# S RI\n[Two-Port Data Order] 12_21\n[Reference]\n50 50\n[Network Data]",
        *(F / 1e9, *[ZERO] * 4, H.real, H.imag, ZERO, ZERO),
        between=" ",
        foot="[End]",
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same_rows(name):
    assert table(FILES[name]) == pytest.approx(ROWS)


@pytest.mark.parametrize(
    ("head", "of_gain", "of_phase"),
    [
        ("u(gain) %,u(phase) deg", 1, 0.5),
        ("U (% k=2),U (rad k=2)", 2, np.radians(1)),
        ("u_gain_db,u_phase", 0.0868589, 0.5),
        ("std gain,std phase", GAIN / 100, 0.5),
    ],
)
def test_uncertainties_become_standard_and_absolute(head, of_gain, of_phase):
    body = text(f"Hz,linear,deg,{head}", F, GAIN, DEG, ZERO + of_gain, ZERO + of_phase)
    assert table(body) == pytest.approx(np.c_[ROWS, GAIN / 100, ZERO + 0.5])


@pytest.mark.parametrize(("of_phase", "degrees"), [("u(phase) deg", 0.5), ("U(phase) deg", 1)])
def test_a_neighbours_k_divides_only_an_expanded_uncertainty(of_phase, degrees):
    body = text(f"Hz,linear,deg,U(gain) % k=2,{of_phase}", F, GAIN, DEG, ZERO + 2, ZERO + degrees)
    with pytest.warns(tapsmith.TapsmithWarning, match="Column 5"):
        assert table(body) == pytest.approx(np.c_[ROWS, GAIN / 100, ZERO + 0.5])


@pytest.mark.parametrize(
    "head",
    ["", "Hz,Gain,deg", "Hz,dB,Phase", "Hz,dB,dB", "Hz,Loss (dB),deg", "Hz,Gain (%),deg", "a,b,c"],
)
def test_an_unclear_unit_is_asked_for(head):
    body = text(head, F, DB, DEG)
    with pytest.raises(tapsmith.InvalidRequest, match="/columns"):
        table(body)
    assert table(body, columns="Hz,dB,deg") == pytest.approx(ROWS)


def test_a_missing_phase_is_said():
    with pytest.warns(tapsmith.TapsmithWarning, match="phase"):
        found = table(FILES["our own"], columns="Hz,linear,-")
    assert found == pytest.approx(np.c_[F, GAIN, ZERO])


def test_of_two_sheets_one_is_asked_for():
    body = workbook(x=SHEET, y=SHEET[:-1])
    with pytest.raises(tapsmith.InvalidRequest, match="`x`, `y`"):
        table(body)
    assert table(body, sheet="y") == pytest.approx(ROWS[:-1])


@pytest.mark.parametrize(
    ("body", "says"),
    [
        (b"", "No rows"),
        (b"PK\3\4", "workbook"),
        (b"Hz,dB\n1.0,0\n2,x\n3,1\n", "Row 3, column 2"),
        (b"Hz,dB,deg\n1,0,0\n2,1,0\n3,1,0\n4,1", "Row 5, column 3"),
        (b"Hz,dB,deg\nca. 1,0,0\n2,1,0\n3,1,0", "Row 2, column 1"),
        (b"Hz,dB\nNaN,0\n2,1\n3,1", "Row 2, column 1"),
        (b"Hz,dB,deg\n1,0,0\n2,1,0\n2,3,0\n", "both are at 2"),
        (b"Hz,dB,deg\n1,0,0\n2,9999,0\n", "units"),
        (FILES["s2p"][:-30], "cut short"),
    ],
)
def test_a_damaged_file_is_refused(body, says):
    with pytest.raises(tapsmith.InvalidRequest, match=says):
        table(body)
