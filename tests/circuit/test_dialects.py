"""One RC lag as PSpice, TINA, Multisim, Qucs-S, HSPICE, SIMetrix, Xyce and ngspice write it."""

import numpy as np
import pytest

from cadapp._errors import InputError
from cadapp._exports import export
from cadapp._project.model import Project

SOURCE, RESISTOR, CAPACITOR = "V1 in 0 AC 1\n", "R1 in out 1k\n", "C1 out 0 1u\n"
LAG = SOURCE + RESISTOR + CAPACITOR
OMEGA = np.geomspace(10, 1e5, 5)

DIALECTS = {
    "PSpice": '.lib "nom.lib"\n.AUTOCONVERGE ITL1=1000\n.EXTERNAL OUTPUT out\n.WCASE AC V(out) YMAX\n' + LAG,
    "aliases": SOURCE + ".ALIASES\nR_R1 R1(1=in 2=out )\n_ _(out=out)\n.ENDALIASES\n" + RESISTOR + CAPACITOR,
    "model first": SOURCE + "R1 in out R_R1 1k TC=0,0\n.model R_R1 RES R=1 DEV=5%\n" + CAPACITOR,
    "model last": SOURCE + "R1 in out 1000 vres\n.model vres r( )\n" + CAPACITOR,
    "TINA": '.LIB "<TINADIR>\\SPICELIB\\Operational Amplifiers.LIB"\n.LIB\n' + LAG,
    "Qucs-S": '.INCLUDE "/qucs/ngspice_mathfunc.inc"\nV1 in 0 AC -1 ACPHASE 180\n' + RESISTOR + CAPACITOR,
    "HSPICE": ".protect\n" + LAG + ".unprotect\n",
    "SIMetrix": LAG + ".GRAPH out nowarn=true\n.keep /subs\n",
    "Xyce": ".global_param x=1k\n" + SOURCE + "R1 in out {x}\n" + CAPACITOR,
    "long keys": SOURCE + "R1 in out resistance = 1k temp=50\nC1 out 0 capacitance=1u dtemp=5\n",
    "resistance for AC": SOURCE + "R1 in out 1Meg ac=1k\n" + CAPACITOR,
}


def gain(netlist):
    project = Project({"circuit": {"netlist": netlist}})
    return project.system.signal("V(out)").response(OMEGA, {})[0]


@pytest.mark.parametrize("text", DIALECTS.values(), ids=DIALECTS)
def test_each_is_read_and_exported_with_its_new_value(text):
    assert gain(f"title\n{text}") == pytest.approx(1 / (1 + 1e-3j * OMEGA))
    tuned = Project({"variables": {"R1": 4700}, "circuit": {"netlist": f"title\n{text}"}})
    assert gain(export(tuned, "spice").text) == pytest.approx(1 / (1 + 4.7e-3j * OMEGA))


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("title\n" + LAG + "R2 out 0 1X\n", 5, "write Meg"),
        ("title\n" + LAG + "R2 out 0 {big}\n.param big='2*1.5x'\n", 6, "write Meg"),
        ("title\n" + LAG + "C2 out 0 half 2u\n.model half CAP(C=0.5)\n", 5, "simulators differ"),
        ("title\n" + LAG + "R2 out 0 1k temp=80 tc1=0.004\n", 5, '"temp=" is not supported'),
        ("title\n" + LAG + "U1 __U1\n", 5, "KiCad has no model"),
        ("R2 out 0 1k\n" + LAG, 1, "this part is lost"),
    ],
)
def test_what_could_be_misread_is_refused(text, line, words):
    with pytest.raises(InputError, match=words) as caught:
        gain(text)
    assert caught.value.line == line


def test_a_title_may_look_like_a_part():
    assert gain("RC low pass 1k\n" + LAG) == pytest.approx(1 / (1 + 1e-3j * OMEGA))
