"""Netlists as simulators and people write them, good and bad."""

import random
from pathlib import Path

import numpy as np
import pytest

from cadapp._circuit.formulas import spice_number
from cadapp._errors import InputError
from cadapp._exports import export
from cadapp._project.model import Project
from cadapp._project.netlists import parts_of
from cadapp._project.opening import open_project

DRIVE = "V1 in 0 AC 1\n"
OMEGA = np.geomspace(1, 1e8, 17)
S = 1j * OMEGA
LAG = 1 / (1 + 4.7e-3 * S)

LTSPICE = """* C:\\Users\\me\\Draft1.asc
V1 in 0 SINE(0 1 1k) AC 1 Rser=700
R§load N001 in {Rx} tol=1 pwr=0.1
C1 N001 0 1µF V=25 Rser=0 mfg="A, B" ; a comment
XU1 out N001 out opamp Aol=1e15 GBW=1e22
.model D D
.lib C:\\Program Files\\LTC\\lib\\cmp\\standard.dio
.lib opamp.sub
.step param Rx 4k 8k 1k
.param unused=table(1,2,3)
.ac oct 10 1 1Meg
;tran 1m
.meas AC top MAX mag(V(out))
.backanno
.end
"""
KICAD = """.title KiCad schematic
.include "C:/Program Files/KiCad/8.0/share/kicad/symbols/Simulation_SPICE.sp"
.save all
.probe alli
V1 /in GND DC 0 SIN( 0 1 1k 0 0 0 ) AC 1
R1 /in Net-_U1-+_ 4k7
C1 Net-_U1-+_ GND 1u
XU1 Net-_U1-+_ /out VCC -15V /out kicad_builtin_opamp POLE=1e9 GAIN=1e15
+ VOFF=10m ROUT=10
V2 VCC GND DC 15
.end
"""
NGSPICE = """A bare title that looks like R1 a b
vin IN gnd dc=0 ac=1 $ the source
.PARAM half = 2.35K  c = { 2 * 0.5U }
r1 in Net-(R1-Pad2) r = 'half'
R2 Net-(R1-Pad2) out
* a comment between
+ half // another
c1 OUT 0 {C} ic=0
.control
shell touch ran
ac dec 10 1 1k
.endc
.END
R9 out 0 1
"""


def response(circuit, signal="V(out)", values=None):
    return circuit.signal(signal).response(OMEGA, values or {})[0]


@pytest.mark.parametrize("text", [LTSPICE, KICAD, NGSPICE], ids=["ltspice", "kicad", "ngspice"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
def test_dialects_open_directly(tmp_path, monkeypatch, text, encoding):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "filter.net").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    project = open_project(tmp_path / "filter.net")
    np.testing.assert_allclose(response(project.system, project.system.default_signals[0]), LAG, rtol=1e-9)
    assert project.path is None
    assert export(project, "spice").text == text
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("1Meg", 1e6), ("1MEGohm", 1e6), ("1M", 1e-3), ("10MHz", 1e-2), ("1F", 1e-15), ("2mil", 50.8e-6)],
        *[("4k7", 4700), ("4R7", 4.7), ("2u2F", 2.2e-6), ("3μ", 3e-6), ("-.5e1k", -5e3)],
        *[("22nF", 22e-9), ("10Ohm", 10), ("1kΩ", 1e3)],
        *[("1.2.3", None), ("k", None), ("", None), ("4.7k5", None)],
    ],
)
def test_numbers(text, value):
    assert spice_number(text) == value


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("R1 in out 1k\nC1 out 0 1u Rser=10 Lser=1m Rpar=1e30", 1 - 1e3 / (1010 + 1e-3 * S + 1e6 / S)),
        (
            "L1 in out 1m Rser=2 Rpar=1k Cpar=1n\nR1 out 0 1",
            1 / (1 + 1 / (1 / (2 + 1e-3 * S) + 1e-3 + 1e-9 * S)),
        ),
        ("E1 out 0 in 0 Laplace=1 / (1 + 4.7m*s)", LAG),
        ("E1 out 0 LAPLACE {2*V(in)} = {1/(1+4.7m*s)**2}", 2 * LAG**2),
        ("B1 out 0 V=V(in) laplace=exp(-1u*s)/(1+4.7m*s)", LAG * np.exp(-1e-6 * S)),
        ("G1 0 out in 0 laplace={1m*s+2/s}\nR1 out 0 2", 2e-3 * S + 4 / S),
        ("E1 out 0 VALUE = {3*V(in) + 5}", 3),
        ("E1 out 0 (in,0) 3", 3),
        ("E1 out 0 POLY(2) (in,0) (out,0) 7 3 0.5", 6),
        ("R1 in a 2\nVs a 0\nH1 out 0 POLY(1) Vs 0 4", 2),
        ("R1 in n 1k\nR2 n out 2k\nE1 out 0 opamp 0 n", -2),
        ("X1 in out a b out level2 Avol=1k GBW=1Meg Slew=10Meg Rin=1e30", 1 / (1.001 + S / (2e6 * np.pi))),
        ("X1 in 0 a b out kicad_builtin_opamp\nR1 out 0 10", 1e4 / (1 + S / (6.28 * 20))),
        ("R1 in out {mc(1k, 0.5)}\nR2 out 0 {pow(10,3)*limit(5,0,1)*ln(e)}", 0.5),
        (".global g\n.subckt s a\nR1 a g 1\n.ends\nX1 in s\nR2 g out 0\nR3 out 0 1", 0.5),
    ],
)
def test_forms(build, lines, expected):
    np.testing.assert_allclose(response(build(DRIVE + lines)), expected, rtol=1e-9)


def test_included_files_are_found_beside_the_netlist(build, tmp_path):
    (tmp_path / "My Parts.LIB").write_text(
        ".subckt lag a b\nR1 a b 4k7\nC1 b 0 {c}\n.ends\n.subckt x a\nD1 a 0 d\n.ends"
    )
    (tmp_path / "corners.lib").write_text(
        ".lib slow\n.param c=2u\n.endl\n.lib usual\n.param c=1u\n.endl usual"
    )
    text = f"{DRIVE}.inc D:\\old\\my parts.lib\n.lib corners.lib usual\nX1 in out lag"
    np.testing.assert_allclose(response(build(text, folder=tmp_path)), LAG)
    for cards, cause in ((".include a.lib", "includes itself"), ("*\nQ1 a b c npn", "a.lib, line 2")):
        (tmp_path / "a.lib").write_text(cards)
        with pytest.raises(InputError, match=cause) as caught:
            build(f"{DRIVE}.include a.lib", folder=tmp_path)
        assert caught.value.line == 3


def explosion(levels):
    return "".join(f".subckt s{k} a\nX1 a s{k + 1}\nX2 a s{k + 1}\n.ends\n" for k in range(levels))


@pytest.mark.parametrize(
    ("lines", "line", "cause"),
    [
        ("D1 in 0 1N4148", 3, "D1: a diode"),
        ("R1 in 0 1\nM1 a b c d nmos", 4, "M1: a transistor"),
        (".include models.lib", 3, 'cannot find "models.lib"'),
        ("R1 in 0 1\nR2 a b 1", 4, 'node "a" of R2 is floating'),
        ("E1 out 0 inn 0 2", 3, 'node "inn"'),
        ("V2 in a 0\nV3 a 0 1", 4, "V3 closes a loop of voltage sources"),
        ("R1 in 0 4,7k", 3, "decimals with a point"),
        ("R1 in 0 4.7 k", 3, "expected"),
        ("R1 in 0 {x}", 3, '"x" has no value'),
        ("R1 in 0 {1/0}", 3, "infinite"),
        ("R1 in 0 1\nr1 in 0 1", 4, "same name"),
        ("R1 in 0 1 scale=2", 3, "not supported"),
        (".param a={b} b={a}\nR1 in 0 {a}", 3, "in terms of itself"),
        (".func f(x) {f(x)}\nR1 in 0 {f(1)}", 4, "deeper than"),
        (".parm a=1", 3, 'did you mean ".param"'),
        ("L1 in 0 1\nK1 L1 L2 1", 4, 'no inductor "l2"'),
        ("F1 in 0 R1 1\nR1 in 0 1", 3, "not a voltage source"),
        ("B1 out 0 V=V(in)*V(in)", 3, "not linear"),
        ("E1 out 0 in 0 laplace=1/sqrt(s)", 3, "ratio of polynomials"),
        ("E1 out 0 in 0 laplace=1/s**1e9", 3, "above the limit"),
        ("X1 in out LT1001", 3, "not defined"),
        ("X1 in out opamp", 3, "has 3 pins"),
        ("X1 in 0 out ideal_opamp\nR1 out 0 1", 3, "no single solution"),
        (".subckt a p\nR1 p 0 1", 3, "no .ends"),
        (".subckt a p\nX1 p a\n.ends\nX1 in a", 4, "contains itself"),
        pytest.param(explosion(40) + "X1 in s0", None, "deeper than", id="deep"),
        pytest.param(explosion(25) + ".subckt s25 a\n.ends\nX1 in s0", None, "limit of 10000", id="wide"),
        pytest.param("R1 in 0 " + "(" * 10_000 + "1" + ")" * 10_000, 3, "deeper than", id="brackets"),
    ],
)
def test_mistakes_name_their_line(build, lines, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        build(DRIVE + lines)
    assert caught.value.line == line or (line is None and caught.value.line)


def test_errors_in_a_project_name_the_line_of_its_file(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text('format = 1\n[circuit]\nnetlist = """\ntitle\nV1 in 0 5\nR1 in 0 1\n"""\n')
    with pytest.raises(InputError, match=r"p\.toml, line 5.*no source has an AC value"):
        Project.load(path)


@pytest.mark.parametrize("signal", ["V(ot)", "I(R1)", "out", "V(out", "abs(V(out))", "V(a,b,c)", "V(out)*x"])
def test_bad_signals(build, signal):
    with pytest.raises(InputError):
        build(DRIVE + "R1 in out 1\nR2 out 0 1").signal(signal)


TUNED = """Tuned  ; keep this
.param Rs=1k   cf = 1n*2  ; and this
.subckt load a
Rin a 0 1Meg
.ends
V1 in 0 AC 1
RS in a {Rs}
r2 a b
+ 10k   ; continued
C1 b 0 {cf}
C2 b out {Cf*ratio}
X1 out load
"""


def test_parameters_and_tolerances_reach_the_parts_and_the_export():
    values = {"RS": 4700.0, "R2": 1.5e6, "CF": 3.3e-9, "ratio": 0.5, "Rin": 2.2e3}
    project = Project({"variables": values, "circuit": {"netlist": TUNED}})
    expected = TUNED.replace("=1k", "=4.7k").replace("1n*2", "3.3n").replace("10k", "1.5Meg")
    expected = expected.replace("0 1Meg", "0 2.2k").replace("this\n", "this\n.param ratio=0.5\n", 1)
    assert export(project, "spice").text == expected
    plain = Project(
        {"circuit": {"netlist": expected}, "tolerances": dict.fromkeys(("rs", "cf", "X1.Rin"), 0.1)}
    )
    assert [part.name.lower() for part in parts_of(plain)] == ["ratio", "rs", "cf", "r2", "c1", "c2"]
    doubled = values | {name: 2 * values[name] for name in ("RS", "CF", "Rin")}
    np.testing.assert_allclose(
        response(plain.system, values=dict.fromkeys(plain.multipliers.values(), 2.0)),
        response(project.system, values=doubled),
    )


def test_any_text_is_read_or_refused(build):
    generator, read = random.Random(0), 0
    extra = (
        "E1 o 0 in 0 laplace=1/(s+1)\nT1 o 0 p 0 Z0=50 TD=1n\nL1 p 0 1\nL2 q 0 1\nK1 L1 L2 1\nF1 q 0 V1 2\n"
    )
    sources = [text.split("\n", 1)[1] for text in (LTSPICE, KICAD, NGSPICE, TUNED)] + [DRIVE + extra] * 2
    scraps = [
        *"(){}=,'\"+-*/;$ \n0.",
        "1e999",
        "1e308",
        "1e-320",
        "poly(1)",
        ".ends",
        "AC",
        "\0",
        "()",
        "V()",
    ]
    scraps += " ".join(sources).split()
    for _ in range(1200):
        words = generator.choice(sources).replace("\n", " \n ").split(" ")
        for _ in range(generator.randint(1, 3)):
            place = generator.randrange(len(words))
            scrap = generator.choice(scraps)
            words[place] = generator.choice(("", scrap, words[place] + scrap, f"{scrap} {words[place]}"))
        try:
            circuit = build(" ".join(words), {"ratio": 1.0}, Path("nowhere"))
            for signal in circuit.default_signals:
                response(circuit, signal, {"ratio": 1.0})
        except InputError:
            continue
        snapshot = circuit.at({"ratio": 1.0})
        assert (np.diff(snapshot.frequencies(False)) > 0).all()
        assert snapshot.stable == (snapshot.instability.max() < 0)
        read += 1
    assert read > 120
