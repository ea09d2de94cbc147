"""Every element, and every exported sample, against ngspice."""

import numpy as np
import pytest

from cadapp._dynamics.interfaces import StepTest
from cadapp._exports import export
from cadapp._project.model import Project
from cadapp._project.netlists import circuits_of
from cadapp._project.samples import samples
from cadapp._studies.tuning import solve

DRIVE = "V1 in 0 DC 0 AC 1\n"
CIRCUITS = {
    "R L C": DRIVE + "R1 in a 50\nL1 a out 1m\nC1 out 0 22n\nC2 a out 1n\nR2 out 0 1k",
    "K": DRIVE + "R1 in a 50\nL1 a 0 1m\nL2 out 0 4m\nK1 L1 L2 0.9\nR2 out 0 200\nC1 out 0 1n",
    "perfect K": DRIVE + "R1 in a 50\nL1 a 0 1m\nL2 0 out 4m\nK1 L1 L2 1\nR2 out 0 200",
    "three K": DRIVE
    + "R1 in a 5\nL1 a 0 1m\nL2 out 0 4m\nL3 b 0 2m\n"
    + "K1 L1 L2 .9\nK2 L1 L3 .8\nK3 L2 L3 .7\nR2 out 0 99\nR3 b 0 9",
    "E": DRIVE + "R1 in n 1k\nR2 n out 10k\nC1 n out 1n\nE1 out 0 0 n 1e6",
    "floating E": DRIVE + "R1 in a 1k\nC1 a 0 10n\nE1 out b a in 3\nR2 b 0 1k\nL1 out 0 10m",
    "F": DRIVE + "R1 in a 1k\nVs a b 0\nC1 b 0 10n\nF1 out 0 Vs 20\nR2 out 0 2k\nC2 out a 1n",
    "G": DRIVE + "R1 in a 1k\nC1 a out 10p\nG1 out 0 a 0 40m\nR2 out 0 5k",
    "gyrator": DRIVE + "R1 in out 1k\nG1 out 0 b 0 1m\nG2 0 b out 0 1m\nC1 b 0 10n\nC2 out 0 10n",
    "H": DRIVE + "R1 in a 1k\nC1 a b 10n\nVs b 0 0\nH1 c 0 Vs 3k\nR2 c out 1k\nR3 out a 9k",
    "V": "V1 in 0 AC 2 30\nV2 a b DC 5 AC 0.5 -90\nR1 in a 1k\nR2 b out 1k\nC1 out 0 10n",
    "I": "I1 0 out AC 1m\nR1 out 0 1k\nL1 out a 1m\nR2 a 0 3\nC1 out 0 100n",
    "T": DRIVE + "R1 in a 20\nT1 a 0 out 0 Z0=50 TD=3u\nR2 out 0 300\nC1 out 0 1n",
    "floating T": DRIVE + "R1 in a 20\nT1 a 0 out b Z0=50 TD=3u\nR2 out 0 300\nR3 b 0 7",
    "stub": DRIVE + "R1 in out 50\nT1 out 0 b 0 Z0=75 F=123k NL=0.2\nR2 b 0 1Meg\nR3 out 0 50",
    "B": DRIVE
    + "R1 in a 1k\nC1 a 0 10n\nB1 b 0 V=2*V(a)-V(in,a)/3\nR2 b out 1k\nB2 out 0 I=V(out)/2k+1m*V(a)",
    "multiplicity": DRIVE + "R1 in a 1k m=4\nL1 a out 1m m=2\nC1 out 0 1n m=3",
    "subcircuits": DRIVE
    + """.param base=1k twice={2*base}
.func par(a,b) {a*b/(a+b)}
.subckt lag a b r=1k c=1n
R1 a b {r}
C1 b 0 {c}
.ends
.subckt pair a b params: r=1
X1 a m lag r={r}
X2 m b lag r={par(r,twice)} c='sqrt(4)*1n'
.ends
X1 in out pair r={twice**2/base}""",
}


@pytest.mark.parametrize("name", CIRCUITS)
def test_each_element(build, ngspice, name):
    hertz, expected = ngspice(f"title\n{CIRCUITS[name]}", "ac dec 20 1 10Meg", "v(out)")
    found = build(CIRCUITS[name]).signal("V(out)").response(2 * np.pi * hertz, {})[0]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("signal", ["i(V1)", "v(a,out)", "i(L1)", "v(in)/i(V1)"])
def test_signals(build, ngspice, signal):
    hertz, expected = ngspice(f"title\n{CIRCUITS['R L C']}", "ac dec 10 1 10Meg", signal)
    found = build(CIRCUITS["R L C"]).signal(signal).response(2 * np.pi * hertz, {})[0]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_laplace_source(build, ngspice):
    block = "A1 in b lag\n.model lag s_xfer(num_coeff=[1e-4 2] den_coeff=[1e-9 3e-5 1] int_ic=[0 0])"
    load = "\nR1 b out 1k\nC1 out 0 10n"
    hertz, expected = ngspice(f"title\n{DRIVE}{block}{load}", "ac dec 10 1 10Meg", "v(out)")
    circuit = build(f"{DRIVE}E1 b 0 in 0 laplace=(100u*s+2)/(1n*s*s+30u*s+1){load}")
    np.testing.assert_allclose(
        circuit.signal("V(out)").response(2 * np.pi * hertz, {})[0], expected, rtol=1e-6
    )


@pytest.mark.parametrize("name", ["R L C", "K", "perfect K", "E", "F", "gyrator", "H"])
def test_step_response(build, ngspice, name):
    stepped = CIRCUITS[name].replace("DC 0 AC 1", "PWL(0 0 1p 1)")
    times, expected = ngspice(f"title\n{stepped}\n.options reltol=1e-6", "tran 5n 40u 0 5n", "v(out)")
    response = build(CIRCUITS[name]).at({}).step(StepTest(output="V(out)"), 40e-6)
    later = times > 1e-8
    np.testing.assert_allclose(response(times[later]), expected[later], atol=2e-3 * np.abs(expected).max())


@pytest.mark.parametrize(
    "sample", [s for s in samples() if "netlist" in s.path.read_text("utf-8")], ids=lambda s: s.name
)
def test_each_sample_is_tuned_and_exported(ngspice, sample):
    result = solve(Project.load(sample.path), explain=False)
    assert result.met
    exported = export(result.project, "spice")
    assert exported.met
    assert not exported.warnings
    (circuit,) = circuits_of(result.project)
    low, high = circuit.netlist.sweep
    hertz, expected = ngspice(exported.text, f"ac dec 30 {low} {high}", "v(out)")
    found = circuit.signal("V(out)").response(2 * np.pi * hertz, result.project.scope.nominal)[0]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
