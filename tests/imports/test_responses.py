"""Every layout gives the plant that it was written from, or a question, or an error with its line."""

import numpy as np
import pytest

from cadapp._errors import InputError
from cadapp._imports.kinds import DataKind, kind_of
from cadapp._imports.questions import Question
from cadapp._imports.responses import read_response
from tests.imports.plants import HERTZ, SAMPLES, is_the_plant, rows

HEADER = "Frequency (Hz),Gain (dB),Phase (deg)\n"
USUAL = "{hz},{db},{deg}"
BODY = rows(USUAL)
LINES = BODY.splitlines(keepends=True)
UNNAMED = {
    "ngspice_wrdata_complex.txt": "frequency, real, imaginary",
    "ngspice_wrdata_db_rad.txt": "frequency, dB, skip, rad",
}


def question(path, **settings):
    with pytest.raises(Question) as caught:
        read_response(path, settings)
    assert f"set {caught.value.setting}" in str(caught.value)
    return caught.value


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_samples(path):
    settings = {}
    if path.name in UNNAMED:
        settings["columns"] = next(iter(question(path).choices))
        assert settings["columns"] == UNNAMED[path.name]
        assert question(path, **settings).setting == "frequency_unit"
        settings["frequency_unit"] = "Hz"
    assert kind_of(path) is DataKind.RESPONSE
    assert is_the_plant(read_response(path, settings), 101)


LAYOUTS = {
    "square brackets": "Frequency [Hz], Amplitude [dB], Phase [deg]\n" + rows("{hz}, {db}, {deg}"),
    "units in words": "in Sa,Frequency in Hz,Gain in dB,Phase in °,Amplitude in Vpp\n"
    + rows("{n:.3E},{hz:.5E},{db:.5E},{deg:.3E},2.000E-01"),
    "any order": "Phase (rad)\tMagnitude (V/V)\tFrequency (kHz)\n" + rows("{rad}\t{lin}\t{khz}"),
    "snake case": "freq_hz,mag_db,phase_deg\n" + BODY,
    "camel case": "FrequencyMHz,MagnitudedB,PhaseDeg\n" + rows("{mhz},{db},{turn}"),
    "capitals": "FREQUENCY (KHZ),GAIN (DB),PHASE (DEG)\n" + rows("{khz},{db},{unwrapped}"),
    "radians a second": "omega (rad/sec),|G|,arg G (rad)\n" + rows("{w},{lin},{rad}"),
    "rad_s": "w_rad_s,re,im\n" + rows("{w},{re},{im}"),
    "slashes": "f/Hz;Re(H);Im(H)\n" + rows("{hz};{re};{im}", comma=True),
    "German": "Frequenz [Hz];Verstärkung [dB];Phase [Grad]\n" + rows("{hz};{db};{deg}", comma=True),
    "French": "Fréquence (Hz)\tModule (dB)\tArgument (degrés)\n" + rows("{hz}\t{db}\t{deg}", comma=True),
    "thousands": "f (Hz);G (dB);φ (°)\n" + rows("{hz:,.3f};{db:.3f};{deg:.3f}", comma=True),
    "quoted commas": HEADER + rows('"{hz}"|"{db}"|"{deg}"', comma=True).replace("|", ","),
    "quoted thousands": HEADER + rows('"{hz:,.3f}",{db},{deg}'),
    "spaces": "Frequency (Hz) Gain (dB) Phase (deg)\n" + rows("  {hz:14.6e} {db:12.5f} {deg:10.4f}"),
    "spaces and commas": "Freq[Hz]   Gain[dB]   Phase[deg]\n" + rows("{hz} {db} {deg}", comma=True),
    "aligned tabs": "Freq (Hz)\tGain (dB)\tPhase (deg)\n" + rows("{hz}\t\t{db}\t\t{deg}"),
    "savetxt": "# f_Hz,gain_dB,phase_deg\n" + rows("{hz} {db} {deg}"),
    "row of units": "Frequency,Gain,Phase\nkHz,dB,deg\n" + rows("{khz},{db},{deg}"),
    "only units": "Hz,dB,deg\n" + BODY,
    "units in cells": "Frequency,Gain,Phase\n" + rows("{khz} kHz,{db} dB,{deg}°"),
    "units in spaced cells": "Frequency Gain Phase\n" + rows("{khz} kHz {db} dB {deg} deg"),
    "prefixes": HEADER + rows("{khz}k,{db},{deg}"),
    "unit in the preamble": "Frequency unit: kHz\nFrequency,Gain (dB),Phase (deg)\n"
    + rows("{khz},{db},{deg}"),
    "Markdown": "| f (Hz) | dB | deg |\n|---|---:|---|\n" + rows("| {hz} | {db} | {deg} |"),
    "complex cells": "f (Hz),H\n" + rows("{hz},({re}{im:+}j)"),
    "pandas": "," + HEADER + rows("{n},{hz},{db},{deg}"),
    "R": HEADER + rows('"{n}",{hz},{db},{deg}'),
    "coherence": "f (Hz),Coherence,Gain (dB),Gain error (dB),Phase (deg)\n"
    + rows("{hz},0.99,{db},0.1,{deg}"),
    "scattering": "Freq (Hz),S11 (dB),S11 (deg),S21 (dB),S21 (deg)\n" + rows("{hz},-20,5,{db},{deg}"),
    "no phase column": "Frequency (Hz),TR1: Gain (Real),TR1: Gain (Imag),TR1: Gain (dB)\n"
    + rows("{hz},{re},{im},{db}"),
    "complex SPICE vector": " frequency v(out) v(out)\n" + rows(" {hz} {re} {im}"),
    "repeated scale": "frequency vdb(out) frequency vp(out)\n" + rows("{hz} {db} {hz} {rad}"),
    "SPICE in degrees": "frequency vm(phase) vp(phase)\n" + rows("{hz} {lin} {unwrapped}"),
    "SPICE functions": "frequency db(v(out)) ph(v(out))\n" + rows("{hz} {db} {rad}"),
    "PSpice": "Frequency,DB(V(out)),P(V(out))\n" + BODY,
    "spaced prefix": "Frequency (K Hz),Device gain (dB),Phase (deg)\n" + rows("{khz},{db},{deg}"),
    "foreign degree sign": "Freq.\tV(out)\n" + rows("{hz}\t({db}dB,{deg}¡ã)"),
    "network analyser": "!CSV\nBEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n" + BODY + "END\n",
    "prefixed parts": "freq[Hz];re:Trc1_S21;im:Trc1_S21;\n" + rows("{hz};{re};{im};"),
    "a long footer": HEADER + BODY + "1" * 300_000,
    "no units but Hz": "Frequency (Hz),Magnitude,Phase\n" + rows("{hz},{db},{unwrapped}"),
    "numbers above": "Start,Stop,Points\n10,1000000,41\n\n" + HEADER + BODY,
    "footer": HEADER + BODY + "\nEND\nPoints,41\nMaximum,18.06,179.1\n",
    "summary": HEADER + BODY + "\nLeast,Mean,Most\n1,2,3\n",
    "comments among rows": HEADER + "".join(LINES[:9]) + "# range changed\n\n,,\n" + "".join(LINES[9:]),
    "pages": HEADER + "".join(LINES[:20]) + "\f\n" + HEADER + "".join(LINES[20:]),
    "remarks": HEADER.replace("\n", ",Note\n") + LINES[0].replace("\n", ",first\n") + "".join(LINES[1:]),
    "falling": HEADER + "".join(reversed(LINES)),
    "shuffled": HEADER + "".join(np.random.default_rng(0).permutation(LINES)),
    "repeats": HEADER + "".join([*LINES[:9], *LINES[8:], LINES[0]]),
    "there and back": HEADER + BODY + "".join(reversed(LINES[:-1])),
    "twice": HEADER + BODY + HEADER + BODY,
    "direct current": HEADER + "0,-inf,nan\n" + BODY,
    "Unicode minus": HEADER + BODY.replace(",-", ",−"),
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(text, write):
    assert kind_of(path := write(text)) is DataKind.RESPONSE
    assert is_the_plant(read_response(path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(encoding, write):
    text = (HEADER.replace("deg", "°") + BODY).replace("\n", "\r\n")
    assert is_the_plant(read_response(write(text, encoding=encoding)))


AMBIGUOUS = {
    "unit": ("Frequency,dB,deg\n" + rows("{w},{db},{deg}"), "frequency_unit", "rad/s"),
    "multiplier": ("f (×1000 Hz),dB,deg\n" + rows("{khz},{db},{deg}"), "frequency_unit", "kHz"),
    "milli or mega": ("f (mhz),dB,deg\n" + rows("{mhz},{db},{deg}"), "frequency_unit", "MHz"),
    "gain": ("f (Hz),Gain,Phase (deg)\n" + rows("{hz},{lin},{deg}"), "columns", "Hz, linear, deg"),
    "loss": ("f (Hz),Loss (dB),Phase (deg)\n" + rows("{hz},{loss},{deg}"), "columns", "Hz, -dB, deg"),
    "channels": (
        "f (Hz),CH2 Gain (dB),CH2 Phase (deg),CH3 Gain (dB),CH3 Phase (deg)\n" + rows("{hz},0,0,{db},{deg}"),
        "trace",
        "CH3",
    ),
    "levels": (
        "f (Hz),In (V),Out (V),Phase (deg)\n" + rows("{hz},0.5,{half},{deg}"),
        "trace",
        "Out (V) ÷ In (V)",
    ),
    "levels in mV": (
        "f (Hz),Vin (mV),Vout (V),Phase (deg)\n" + rows("{hz},500,{half},{deg}"),
        "trace",
        "Vout (V) ÷ Vin (mV)",
    ),
    "stimulus": (
        "f (Hz),CH1 Gain (dB),CH2 Gain (dB),CH2 Phase (deg)\n" + rows("{hz},-20,{db},{deg}", gain=0.1),
        "trace",
        "CH2 ÷ CH1 Gain (dB)",
    ),
    "nodes": (
        "Freq.\tV(in)\tV(out)\n" + rows("{hz}\t(-20dB,0°)\t({db}dB,{deg}°)", gain=0.1),
        "trace",
        "V(out) ÷ V(in)",
    ),
    "steps": (
        "Freq.\tV(out)\n"
        + "".join(f"Step Information: K={k}\n" + rows("{hz}\t({db}dB,{deg}°)", gain=k) for k in (2, 1, 3)),
        "run",
        2,
    ),
    "sorted as text": (HEADER + "".join(sorted(LINES)), "run", 0),
    "appended": (HEADER + rows(USUAL, gain=2) + BODY, "run", 2),
    "other units": (HEADER + rows(USUAL, gain=2) + "# f (kHz),dB,deg\n" + rows("{khz},{db},{deg}"), "run", 2),
    "taking turns": (HEADER + rows("{hz},0,0\n" + USUAL), "run", 2),
}


@pytest.mark.parametrize(("text", "setting", "answer"), AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_an_ambiguous_file_asks_and_the_answer_settles_it(text, setting, answer, write):
    asked = question(path := write(text))
    assert (asked.setting, answer in asked.choices) == (setting, True)
    assert is_the_plant(read_response(path, {setting: answer}))


def test_a_phase_that_the_gain_cannot_explain_asks_for_its_unit(write):
    text = "f (Hz),dB,Phase\n" + "".join(f"{f},0,{-f / 10}\n" for f in range(1, 200))
    assert list(question(write(text)).choices) == ["Hz, dB, deg", "Hz, dB, rad"]


def test_a_mark_that_may_part_thousands_is_asked_about(write):
    path = write("Hz;dB;deg\n500;0;-5\n1.000;-1;-10\n2.000;-3;-20\n")
    assert question(path).setting == "decimal"
    assert read_response(path, {"decimal": "comma"}).omega / (2 * np.pi) == pytest.approx([500, 1e3, 2e3])


def test_the_sign_is_as_written_until_it_is_inverted(write):
    path = write(HEADER + rows(USUAL, gain=-1))
    assert is_the_plant(read_response(path), gain=-1)
    assert is_the_plant(read_response(path, {"invert": True}))


DAMAGE = [
    "{hz},,{deg}",
    "{hz},NaN,{deg}",
    ",{db},{deg}",
    "#DIV/0!,{db},{deg}",
    "{hz},{deg}",
    "{hz},1,5,{deg}",
]
DAMAGE += ["{hz},9.91e37,0", "-{hz},{db},{deg}", "{hz},1_0,{deg}", '{hz},"1,5",{deg}', "{hz},3 V,{deg}"]


@pytest.mark.parametrize("row", [0, 17])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_row_is_refused_with_its_line(damage, row, write):
    lines = [*LINES[:row], rows(damage, HERTZ[row : row + 1]), *LINES[row + 1 :]]
    with pytest.raises(InputError) as caught:
        read_response(path := write(HEADER + "".join(lines)))
    assert (caught.value.file, caught.value.line) == (str(path), row + 2)


@pytest.mark.parametrize("text", ["overload", "error,error,error", "17", LINES[3].split(",")[0] + ",-40,90"])
def test_a_stray_line_among_the_rows_is_refused(text, write):
    with pytest.raises(InputError) as caught:
        read_response(write(HEADER + "".join(LINES[:4]) + text + "\n" + "".join(LINES[4:])))
    assert caught.value.line == 6


def test_a_failed_reading_near_the_end_is_no_footer(write):
    with pytest.raises(InputError) as caught:
        read_response(write(HEADER + "".join(LINES[:-2]) + "error,error,error\n" + LINES[-1]))
    assert caught.value.line == len(LINES)


def test_a_file_is_read_again_only_once_it_changes(write):
    path = write(HEADER + BODY)
    assert read_response(path) is read_response(path)
    path.write_text(HEADER + rows(USUAL, gain=2))
    assert is_the_plant(read_response(path), gain=2)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,2,3\n" * 1_000_001, "1,000,000 lines"),
        (("1," * 2000 + "\n") * 3, "1000 columns"),
        (b"PK\x03\x04\0\0\x81\x8d", "save the sheet as CSV"),
        ("f (Hz),Gain (dB)\n" + rows("{hz},{db}"), "no phase"),
    ],
    ids=["lines", "columns", "workbook", "no phase"],
)
def test_refusals(content, words, write):
    with pytest.raises(InputError, match=words):
        read_response(write(content))


VERSION_2 = "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] {}\n{}[Network Data]\n"
NETWORKS = {
    "defaults": (".s2p", "#\n" + rows("{hz}e-9 0 0 {lin} {deg} 0 0 0 0 ! remark"), None),
    "any suffix": (".txt", "!\n# khz s ma\n" + rows("{khz} 0 0 {lin} {deg} 0 0 0 0"), None),
    "noise": (".s2p", "# Hz S DB R 50\n" + rows("{hz} 0 0 {db} {deg} 0 0 0 0") + "10 1 0.5 20 0.3\n", None),
    "one port": (".S1P", "# Hz S RI\n" + rows("{hz} {re} {im}", comma=True), None),
    "normalised": (".z1p", "# Hz Z RI R 50\n" + rows("{hz} {re} {im}", gain=1 / 50), None),
    "three ports": (".txt", "# Hz S RI\n" + rows("{hz} 0 0 0 0 0 0\n0 0 0 0 0 0\n0 0 {re} {im} 0 0"), "s32"),
    "by rows": (
        ".ts",
        VERSION_2.format(2, "[Two-Port Data Order] 12_21\n[Reference]\n50 75\n[Number of Frequencies] 41\n")
        + rows("{hz} 0 0 1 1\n{re} {im} 0 0")
        + "[Noise Data]\n10 1 0.5 20 0.3\n[End]",
        None,
    ),
    "triangle": (
        ".ts",
        VERSION_2.format(3, "[Matrix Format] Upper\n") + rows("{hz} 0 0 0 0 {re} {im}\n0 0 0 0\n0 0"),
        "S31",
    ),
}


@pytest.mark.parametrize(("suffix", "text", "trace"), NETWORKS.values(), ids=NETWORKS)
def test_touchstone(suffix, text, trace, write):
    path = write(text, suffix)
    if trace:
        assert trace.upper() in question(path).choices
    assert is_the_plant(read_response(path, {"trace": trace}))


def test_a_short_touchstone_row_is_refused_with_its_line(write):
    lines = rows("{hz} 0 0 {re} {im} 0 0 0 0").splitlines()
    lines[5] = lines[5].removesuffix(" 0 0")
    with pytest.raises(InputError) as caught:
        read_response(write("\n".join(["# Hz S RI", *lines]), ".s2p"))
    assert caught.value.line == 7
