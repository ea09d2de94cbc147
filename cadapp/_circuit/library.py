"""The op-amps that a netlist may use without defining them."""

import re

# Simulators' own libraries. If one is missing, the op-amps below stand in for it.
SUPPLIED_FILES = re.compile(
    r"opamp\.sub|universalopamps?\w*\.(sub|lib)|standard\.\w+|simulation_spice\.sp"
    r"|nomd?\.lib|ngspice_mathfunc\.inc"
)
SUPPLIED_FOLDER = "<TINADIR>"

CLAMPED = ("kicad_builtin_opamp", "level", "universalopamp")

_UNIVERSAL = """
.subckt {name} plus minus high low out Avol=1Meg GBW=10Meg Rin=500Meg phimargin=45
Rin plus minus {{Rin}}
G1 0 first plus minus 1
R1 first 0 {{Avol}}
C1 first 0 {{1/(2*pi*GBW)}}
{output}
.ends
"""
_ONE_POLE = "E1 out 0 first 0 1"
# The second pole leaves the stated phase margin in a follower.
_TWO_POLES = """.param margin={phimargin*pi/180}
G2 0 second first 0 1
R2 second 0 1
C2 second 0 {cos(margin)/(2*pi*GBW*sin(margin)**2)}
E1 out 0 second 0 1"""

_LEVELS = dict.fromkeys(("1", "2"), _ONE_POLE) | dict.fromkeys(("3a", "3b"), _TWO_POLES)

NETLIST = """
.subckt ideal_opamp plus minus out
E1 out 0 opamp plus minus
.ends
.subckt opamp minus plus out Aol=100k GBW=10Meg
G1 0 out plus minus {Aol}
R1 out 0 1
C1 out 0 {Aol/(2*pi*GBW)}
.ends
.subckt kicad_builtin_opamp plus minus high low out POLE=20 GAIN=20k VOFF=10m ROUT=10
G1 0 first plus minus 1
R1 first 0 {GAIN}
C1 first 0 {1/(6.28*GAIN*POLE)}
E1 second 0 first 0 1
R2 second out {ROUT}
.ends
.subckt kicad_builtin_opamp_dual out1 minus1 plus1 low plus2 minus2 out2 high
+ POLE=20 GAIN=20k VOFF=10m ROUT=10
X1 plus1 minus1 high low out1 kicad_builtin_opamp POLE={POLE} GAIN={GAIN} ROUT={ROUT}
X2 plus2 minus2 high low out2 kicad_builtin_opamp POLE={POLE} GAIN={GAIN} ROUT={ROUT}
.ends
.subckt kicad_builtin_vdiff plus minus out
E1 out 0 plus minus 1
.ends
""" + "".join(
    _UNIVERSAL.format(name=stem + level, output=output)
    for stem in ("level", "level.", "universalopamp")
    for level, output in _LEVELS.items()
)
NETLIST += _UNIVERSAL.format(name="universalopamp", output=_ONE_POLE)
