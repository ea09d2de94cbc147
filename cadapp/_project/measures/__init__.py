"""The measures. To add one, write its class and list it here."""

from cadapp._project.measures import frequency, general, margins, poles, python_function, time, time_integrals
from cadapp._project.measures.base import BandMeasure, Measure

_DECLARED: tuple[type[Measure], ...] = (
    margins.PhaseMargin,
    margins.GainMargin,
    margins.DelayMargin,
    margins.Crossover,
    frequency.NyquistParabola,
    frequency.PeakGain,
    frequency.Magnitude,
    frequency.Phase,
    frequency.GroupDelay,
    time.Step,
    time.Overshoot,
    time.Undershoot,
    time.RiseTime,
    time.SettlingTime,
    time.SteadyStateError,
    time_integrals.Ise,
    time_integrals.Iae,
    time_integrals.Itae,
    poles.DecayRate,
    poles.Damping,
    general.Expression,
    general.MaxOf,
    general.AbsSum,
    general.MaxEigenvalue,
    python_function.PythonFunction,
)

MEASURES = {measure.type: measure for measure in _DECLARED}

__all__ = ["MEASURES", "BandMeasure", "Measure"]
