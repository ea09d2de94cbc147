"""The method of Gonzaga, Polak and Trahan, as Panier and Tits give it in their §2, failures included."""

from collections.abc import Mapping
from typing import Any

from cadapp._arrays import Array
from cadapp._optimize.iterate import Ending, Method, Reason, Steps
from cadapp._optimize.methods.shared import declare
from cadapp._optimize.methods.shared.descent import Descent, Moves
from cadapp._optimize.methods.shared.directions import ActiveDirections, steep_enough
from cadapp._optimize.methods.shared.rows import all_rows, peak_slopes
from cadapp._optimize.methods.shared.survey import Surveyor, mesh_marks
from cadapp._optimize.workspace import Workspace

_SHORTEST = 1e-11  # A step this short is a jam, which only round-off could end.
_JAMMED = "It jammed on a coarse mesh, as this method can. Give it a finer mesh, or use panier-tits."


class _GonzagaPolakTrahan(Descent):
    def __init__(self, space: Workspace, x: Array, options: Mapping[str, Any]) -> None:
        super().__init__(space, x, options, Surveyor(space, x, options["mesh"], polished=False))
        self._refinements = 0

    def moves(self) -> Moves:
        options = self.options
        while True:
            slopes = peak_slopes(self.here)
            self.weigh(slopes)
            head_start, delta = self.head_start(options["feasibility_weight"]), options["steepness"]
            directions = ActiveDirections(all_rows(self.here, slopes), head_start, self.box)  # (2.3)
            direction, epsilon = steep_enough(directions, options["active_band"], self._threshold(), delta)
            if direction is None:
                self._refinements += 1
                return Reason.CONVERGED
            search = self.descend(direction, options["sufficient_gain"] * delta * epsilon, _SHORTEST)  # (2.4)
            if not search.found:
                return Reason.STALLED
            yield self.take(search, "feasible_direction", mesh_marks(search.found, epsilon))

    def _threshold(self) -> float:
        """The ε below which this mesh has been solved well enough."""
        coarse = self.options["refine_below"] / 4**self._refinements if self.surveyor.is_coarse else 0.0
        return max(coarse, self.least_epsilon)

    def round(self) -> Steps:
        ending = yield from super().round()
        # Unscaled, only a small ε refines the mesh. Scaled, short steps do too, as Panier and Tits suggest.
        if ending.reason is Reason.STALLED and self.surveyor.is_coarse and not self.space.scaled:
            self.gives_up = True
            return Ending(ending.x, Reason.STALLED, ending.message or _JAMMED)
        return ending


METHOD = Method(
    name="gonzaga-polak-trahan",
    title="Gonzaga–Polak–Trahan",
    help="Feasible directions from the local maximisers on a mesh. It can jam while the mesh is coarse.",
    options=(
        declare.mesh(32),
        declare.positive("refine_below", "The active band below which the first mesh is refined.", 1e-3),
        declare.active_band(0.1),
        declare.steepness(0.03),
        declare.feasibility_weight(4.0),
        declare.sufficient_gain(0.3),
        declare.STEP_FACTOR,
        declare.TOLERANCE,
    ),
    run=lambda space, x, options: _GonzagaPolakTrahan(space, x, options).run(),
    scaling=declare.to_natural_units,
    refusal=declare.needs_intervals,
)
