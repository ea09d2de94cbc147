"""Why a loop cannot be judged at some parameter values."""


class Fault(Exception):
    """Carries a sentence for `Snapshot.fault`. It never leaves this package."""


# All that an analysis at extreme parameter values may raise. LinAlgError is a ValueError.
UNDEFINED = (Fault, ValueError, ArithmeticError)

ZERO_DENOMINATOR = "A denominator is zero."
NOT_FINITE = "A coefficient is infinite or not a number."
NEGATIVE_DELAY = "A delay is negative, so the loop would have to foresee its input."
IMPROPER = "The loop is improper: its gain grows without limit with frequency."
ILL_POSED = "The loop is ill-posed: 1 + L vanishes at infinite frequency."
NEUTRAL = "The loop is unstable: it has dead time, and its gain does not fall below 1 at high frequency."
UNBOUNDED = (
    "Stability cannot be established: at high frequency the loop gain may reach 1, "
    "depending on how the phases of its dead times fall."
)
MANY_TURNS = "Stability cannot be established: the loop gain is above 1 through many turns of the delay."
MARGINAL = "The closed loop is unstable: it has a pole on the stability boundary."


def unstable(count: int) -> str:
    poles = "1 pole" if count == 1 else f"{count} poles"
    return f"The closed loop is unstable: it has {poles} beyond the stability boundary."
