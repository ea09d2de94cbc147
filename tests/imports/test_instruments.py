"""Files in the layouts of particular instruments, loggers and simulators, written from known plants."""

import numpy as np
import pytest

from cadapp._errors import InputError
from cadapp._imports.kinds import DataKind, kind_of
from cadapp._imports.questions import Question
from cadapp._imports.responses import read_response
from cadapp._imports.step_tests import read_step_test
from tests.imports.plants import HERTZ, INPUT, OUTPUT, TIMES, is_the_plant, is_the_test, log, plant, rows

RULE = "-" * 60 + "\n"
LABVIEW = "LabVIEW Measurement\t\nChannels\t2\t\t\nX_Dimension\t{0}\t{0}\t\n***End_of_Header***\t\t\t\n"
PAIRS = list(zip(HERTZ.tolist(), plant(HERTZ).tolist(), strict=True))
LOGARITHMS = "".join(f"{np.log10(f)}, {g.real}, {g.imag}\n" for f, g in PAIRS)

RESPONSES = {
    "ngspice print": RULE
    + "Index   frequency       vdb(out)        vp(out)\n"
    + RULE
    + rows("{n}\t{hz:e}\t{db:e}\t{rad:e}\t"),
    "ngspice print, complex": "Index   frequency       v(out)\n"
    + RULE
    + rows("{n}\t{hz:e},\t0.000000e+00\t{re:e},\t{im:e}\t"),
    "QSPICE": "Frequency,V(out)\n" + rows("{hz:e},{re:e},{im:e}"),
    "Micro-Cap": "F   db(v(Out))   ph(v(Out))\n"
    + rows("{hz} {db} {deg}", HERTZ[:16])
    + rows("{khz}K {db} {deg}", HERTZ[16:40])
    + rows("{mhz}MEG {db} {deg}", HERTZ[40:]),
    "all in K": "f (Hz),dB,deg\n" + rows("{khz}K,{db},{deg}"),
    "COMSOL": "% Model: a.mph\n% freq (Hz)    H (1)\n" + rows("{hz:<25}{re}{im:+}i"),
    "MLSSA": '  "Hz"  "Mag (dB)"       "deg"\n' + rows("{hz}, {db}, {deg}"),
    "LabVIEW": LABVIEW.format("Frequency")
    + "Frequency (Hz)\tGain (dB)\tPhase (deg)\tComment\n"
    + rows("{hz}\t{db}\t{deg}"),
    "linear S21": "Freq(Hz),S11(MAG),S11(DEG),S21(MAG),S21(DEG)\n" + rows("{hz},0.1,3,{lin},{deg}"),
    "Log Mag": "Freq (Hz),S21 Log Mag,S21 Phase (deg)\n" + rows("{hz},{db},{deg}"),
    "logarithms": "Frequency Log(Hz), Real, Imaginary\n" + LOGARITHMS,
    "logarithms beside frequencies": "log10(f/Hz),f (Hz),dB,deg\n" + rows("{n},{hz},{db},{deg}"),
    "complex frequencies": "f_Hz,H\n" + rows("{hz}+0i,{re}{im:+}i"),
    "minus the imaginary part": "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\n"
    + "".join(f"{f}\t{g.real}\t{-g.imag}\n" for f, g in PAIRS),
    "minus the phase": "f (Hz);|Z|;-Phase (°)\n"
    + "".join(f"{f};{abs(g)};{-np.angle(g, deg=True)}\n" for f, g in PAIRS),
    "headings of two lines": '"Frequency\n(Hz)","Gain\n(dB)","Phase\n(deg)"\n' + rows("{hz},{db},{deg}"),
    "ditto marks": "f (Hz),dB,deg,Note\n" + rows('{hz},{db},{deg},"'),
}


@pytest.mark.parametrize("text", RESPONSES.values(), ids=RESPONSES)
def test_responses(text, write):
    assert kind_of(path := write(text)) is DataKind.RESPONSE
    assert is_the_plant(read_response(path))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("freq\tS(2,1)\n" + rows("{khz} kHz\t{lin} / {deg}"), "Hz, linear, deg"),
        ("Frequency Log(Hz),a,b\n" + LOGARITHMS, "log-Hz, real, imaginary"),
    ],
    ids=["size and angle", "logarithms"],
)
def test_the_answer_that_is_offered_reads_the_file(text, columns, write):
    with pytest.raises(Question) as caught:
        read_response(path := write(text))
    assert columns in caught.value.choices
    assert is_the_plant(read_response(path, {"columns": columns}))


def test_rows_in_a_notation_that_is_not_read_are_no_footer(write):
    text = "f (Hz),dB,deg\n" + rows("{hz},{db},{deg}", HERTZ[:40]) + rows("{mhz}x,{db},{deg}", HERTZ[40:])
    with pytest.raises(InputError) as caught:
        read_response(write(text))
    assert caught.value.line == 42


@pytest.mark.parametrize("encoding", ["ascii", "utf-16-le"])
def test_a_raw_file_is_named(encoding, write):
    head = "Title: rc\nDate: today\nPlotname: AC Analysis\nFlags: complex\nBinary:\n".encode(encoding)
    with pytest.raises(InputError, match="raw file; export"):
        read_response(write(head + HERTZ.tobytes(), ".raw"))


CLOCK = "{at:%H:%M:%S}.{milli:03}"
STAMP = "{at:%Y-%m-%dT}" + CLOCK
LOGS = {
    "Rigol": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-3.0e+00,5.0e-01\n" + log("{n},{u},{y},"),
    "newer Rigol": "CH1V,CH2V,t0 = -3s, tInc = 0.5,\n" + log("{u},{y},,"),
    "Logix trend": 'Trend Name:,"Step"\n\nHeader:,Date,Time,"Loop.CV","Loop.PV"\n'
    + log("Data,{at:%m/%d/%Y},{at:%H:%M:%S};{milli:03},{u},{y}"),
    "TIA trace": "Sample;X(ms) [01.02.2024];Valve;Level\n" + log("{n};{ms};{u};{y}", comma=True),
    "TwinCAT": "Name\tProject\n\nName\tfValve\tName\tfLevel\nSampleTime[ms]\t500\tSampleTime[ms]\t500\n"
    + "Offset\t0\tOffset\t0\n" * 8
    + log("{ms}\t{u}\t{ms}\t{y}")
    + "EOF\n",
    "Campbell": '"TOA5","a"\n"TIMESTAMP","RECORD","Heater","PV"\n"TS","RN","%","C"\n"","","Smp","Avg"\n'
    + log(STAMP + ",{n},{u},{y}"),
    "LabVIEW": LABVIEW.format("Time") + "X_Value\tValve\tLevel\tComment\n" + log("{t}\t{u}\t{y}"),
    "scan numbers": "Scan,Time (s),Heater,Oven\n" + log("{n},{t},{u},{y}"),
    "padded signs": "t,u,y\n" + log("{t},+ {u},+  {y}"),
    "serial monitor": "23:59:39.000 -> pwm,temp\n" + log(CLOCK + " -> {u},{y}"),
    "serial plotter": "Starting\n" + log("millis:{ms},pwm:{u},temp:{y}"),
    "labels with the monitor's clock": log(CLOCK + " -> pwm = {u}  temp = {y}"),
    "Unix nanoseconds": "%time,field.u,field.y\n" + log("{epoch}e9,{u},{y}"),
    "InfluxDB": ",table,_time,_value,_field,_measurement\n"
    + log(",0," + STAMP + "Z,{u},valve,oven")
    + log(",1," + STAMP + "Z,{y},temp,oven"),
    "trend axes": "OP Time,OP ValueY,PV Time,PV ValueY\n" + log(STAMP + ",{u}," + STAMP + ",{y}"),
    "process units": "Time,Valve,Flow\n" + log("{t} sec,{u} mm,{y} l/min"),
    "pandas durations": "time,u,y\n" + log("0 days 00:00:{t},{u},{y}"),
    "ctime": "Time,u,y\n" + log("{at:%a %b %d %H:%M:%S %Y},{u},{y}"),
    "a remark of two lines": "t,u,y,Note\n" + log("{t},{u},{y},").replace(",\n", ',"valve\nopened"\n', 1),
    "another time that is no clock": "Time (s),u,Cycle time (s),y\n" + log("{t},{u},{other},{y}"),
}


@pytest.mark.parametrize("text", LOGS.values(), ids=LOGS)
def test_logs(text, write):
    assert kind_of(path := write(text)) is DataKind.STEP
    assert is_the_test(read_step_test(path, {}))


@pytest.mark.parametrize("header", ["OP time (s),OP,PV time (s),PV\n", "Time (s),OP,Time (s),PV (m/s)\n"])
@pytest.mark.parametrize("count", [20, 100])
def test_each_signal_keeps_its_own_clock(count, header, write):
    """The input is logged from 2 s earlier, at another rate, and its columns end first."""
    own = np.arange(count) - 2.0
    cells = [f"{t},{20 + 10 * (t >= 5)}" for t in own] + [","] * (len(TIMES) - count)
    lines = (f"{first},{t},{y}\n" for first, t, y in zip(cells, TIMES, OUTPUT, strict=True))
    test = read_step_test(write(header + "".join(lines)), {})
    assert test.drive.times == pytest.approx(own + 2)
    assert test.response.times == pytest.approx(TIMES + 2)
    assert test.response.values == pytest.approx(OUTPUT)


@pytest.mark.parametrize(("good", "bad"), [("Good", "0,Bad input"), ("192", "0,24"), ("Good", "NaN,Good")])
def test_a_failed_reading_is_left_out_with_a_note(good, bad, write):
    lines = log("{t},{u},{y}," + good).splitlines()
    lines[40] = f"20,30,{bad}"
    test = read_step_test(write("\n".join(["Time (s),CV,PV,Quality", *lines])), {})
    assert test.response.values == pytest.approx(np.delete(OUTPUT, 40))
    assert test.notes[0].endswith("left out: 1.")


def test_a_switch_is_an_input_only_if_there_is_no_other(write):
    states = ["TRUE" if u > 20 else "FALSE" for u in INPUT]
    lines = [f"{line},{state}\n" for line, state in zip(log("{t},{y}").split(), states, strict=True)]
    test = read_step_test(write("t,level,pump\n" + "".join(lines)), {})
    assert test.drive.values == pytest.approx((INPUT - 20) / 10)
    beside = (f"{u},{line}" for u, line in zip(INPUT, lines, strict=True))
    assert is_the_test(read_step_test(write("pump,t,level,alarm\n" + "".join(beside)), {}))


def test_settings_beside_the_first_rows_are_no_signal(write):
    settings = ["Record Length,120", "Sample Interval,0.5", "Source,CH1", *[","] * 117]
    lines = (f"{own},,{row}\n" for own, row in zip(settings, log("{t},{u},{y}").split(), strict=True))
    with pytest.raises(Question) as caught:
        read_step_test(path := write("".join(lines)), {})
    assert list(caught.value.choices) == ["column 4"]
    assert is_the_test(read_step_test(path, {"time": "column 4"}))


@pytest.mark.parametrize("name", ["V(in)", "V(/in)", "Vin (V)"])
def test_a_noisy_input_is_known_by_its_node(name, write):
    assert read_step_test(write(f"time,V(out),{name}\n" + log("{t},{y},{other}")), {}).input == name
