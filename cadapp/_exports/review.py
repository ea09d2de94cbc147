"""What every export is made from: the design, judged as it stands and as it will run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cadapp._errors import InputError
from cadapp._exports.digital import Controller
from cadapp._exports.formats import Exported, Options
from cadapp._exports.gains import pids
from cadapp._exports.parts import crossover_frequency, loop_of
from cadapp._exports.recheck import Verdict
from cadapp._exports.sampling import NEARLY, Sampler, retuned
from cadapp._project.model import Project
from cadapp._studies.result import Result, SpecResult
from cadapp._studies.tuning import check
from cadapp._studies.wording import amount_text, place_text

# ω·T past which the continuous model of a sampled loop is out by more than a percent or two.
_COARSE_SAMPLING = 0.4
# With an integral time of this many samples, a float loses errors below about 0.1 % of the output.
_LONG_INTEGRAL = 2e4


@dataclass(frozen=True)
class Review:
    project: Project  # At the exported values.
    result: Result
    warnings: tuple[str, ...]
    verdict: Verdict | None = None  # Of the sampled controller, if there is one.
    proposal: float | None = None  # A sample time that keeps the specs, if the chosen one does not.

    @property
    def met(self) -> bool:
        return self.verdict.met if self.verdict else self.result.met

    @property
    def title(self) -> str:
        return self.project.name or (self.project.path.stem if self.project.path else "Untitled design")

    @property
    def summary(self) -> str:
        """What was checked, and how it came out."""
        if not self.result.specs and self.met:
            outcome = "is stable, and has no specs" if self.project.system else "has no specs"
        else:
            outcome = "meets every spec" if self.met else "does not meet every spec"
        if self.verdict is None:
            return f"The design {outcome}."
        controller = self.verdict.controller
        model = (
            "the exact discrete loop" if self.verdict.exact else "a continuous model with the hold's delay"
        )
        return (
            f"Sampled every {controller.sample_time:g} s and rounded to {controller.precision} precision, "
            f"the controller {outcome} (judged on {model})."
        )

    def preamble(self) -> list[str]:
        """The paragraphs at the head of a generated file."""
        lines = [f"Exported by cadapp: {self.title}", self.summary]
        for spec in self.verdict.specs if self.verdict else self.result.specs:
            lines.append(
                f"- {spec.name}: {value_text(self.project, spec)}, {'met' if spec.met else 'not met'}"
            )
        return lines + [f"Warning: {warning}" for warning in self.warnings]

    def exported(self, text: str) -> Exported:
        by_sampling = self.result.met and self.verdict is not None and self.verdict.stable and not self.met
        return Exported(text, self.warnings, self.met, by_sampling)


def review(project: Project, options: Options, sampled: bool = False) -> Review:
    """`sampled` asks for a sampled controller even if the options name no sample time."""
    result = check(project)
    period = options["sample_time"]
    if period is None and not (sampled or options["latency"] or options["retune"]):
        return Review(project, result, tuple(_design_warnings(project, result)))
    if project.subject != "loop":
        raise InputError("only a loop's compensator can be sampled", key=("sample_time",))
    sampler = Sampler(project, result, options)
    period = _period(project, result, period, sampler)
    warnings = []
    if options["retune"] and not sampler.verdict(period).met:
        if better := retuned(project, period, options):
            changes = ", ".join(f"{k} = {v:.6g}" for k, v in better.values.items() if v != project.values[k])
            warnings.append(
                f"These values were tuned again for sampling, and are not the project's: {changes}."
            )
            project, result = better, check(better)
            sampler = Sampler(project, result, options)
        else:
            warnings.append(f"Tuning again found no values that keep every spec at {period:g} s.")
    verdict = sampler.verdict(period)
    if not verdict.met:
        warnings += _design_warnings(project, result)
    found = Review(project, result, (), verdict)
    if result.stable and not sampler.keeps(period):
        proposal = None if loop_of(project).sample_time else sampler.propose(below=period)
        warnings += [
            *_breaches(project, result, verdict),
            _remedy(project, sampler, period, proposal, options),
        ]
        found = replace(found, proposal=proposal)
    return replace(found, warnings=(*warnings, *_cautions(project, verdict)))


def _period(project: Project, result: Result, asked: float | None, sampler: Sampler) -> float:
    own = loop_of(project).sample_time
    if own and asked and not math.isclose(own, asked, rel_tol=1e-9):
        raise InputError(f"the loop is discrete, and must run at its own {own:g} s", key=("sample_time",))
    if chosen := own or asked:
        return chosen
    proposed = result.stable and (sampler.propose() or sampler.propose(allowance=NEARLY))
    candidates = sampler.candidates()
    return proposed or candidates[len(candidates) // 2]


def value_text(project: Project, spec: SpecResult) -> str:
    if not (project.specs[spec.index].is_band and math.isfinite(spec.value)):
        return amount_text(spec.value, spec.unit)
    if spec.met and spec.value > -1e-9:
        return "on its bound"
    return f"{amount_text(abs(spec.value), spec.unit, 3)} {'outside' if spec.value > 0 else 'inside'}"


def _by_how_much(project: Project, spec: SpecResult) -> str:
    if not math.isfinite(spec.excess):
        return f": its value is {amount_text(spec.value)}"
    place = place_text(spec.worst, project.frequency_unit)
    return f" by {amount_text(spec.excess, spec.unit, 3)}" + (f", at {place}" if place else "")


def _design_warnings(project: Project, result: Result) -> Iterator[str]:
    if result.stable is False:
        yield result.message or "The design is not stable."
        return
    for spec in result.specs:
        if not spec.met:
            yield f'The design misses "{spec.name}"{_by_how_much(project, spec)}.'


def _breaches(project: Project, result: Result, verdict: Verdict) -> Iterator[str]:
    cause = f"Sampling every {verdict.controller.sample_time:g} s"
    if loop_of(project).sample_time:
        cause = "Rounding, with any latency,"
    wanted = {spec.index for spec in result.specs if spec.met}
    broken = [spec for spec in verdict.specs if spec.index in wanted and not spec.met]
    if not verdict.stable:
        names = ", ".join(f'"{spec.name}"' for spec in broken)
        yield f"{cause} makes the loop unstable{f', which breaks {names}' if names else ''}."
        return
    for spec in broken:
        yield f'{cause} breaks "{spec.name}"{_by_how_much(project, spec)}.'
    for index in sorted(wanted.intersection(verdict.unseen)):
        yield f'{cause} cannot keep "{project.specs[index].name}": it lies above the Nyquist frequency.'


def _remedy(
    project: Project, sampler: Sampler, period: float, proposal: float | None, options: Options
) -> str:
    retune = "" if options["retune"] else f" To keep them at {period:g} s, turn on the retune option."
    if proposal:
        return f"A sample time of {proposal:g} s keeps the specs.{retune}"
    if loop_of(project).sample_time:
        return "Use double precision and no latency, or the retune option."
    advice = f"No sample time down to {min(period, sampler.candidates()[-1]):g} s keeps the specs exactly"
    nearly = period if sampler.keeps(period, NEARLY) else sampler.propose(period, NEARLY)
    if nearly is None:
        return f"{advice}.{retune}"
    return (
        f"{advice}: an optimum sits on its bounds, with no room for the hold's delay. "
        f"At {nearly:g} s each is within {100 * NEARLY:g} % of its bound.{retune}"
    )


def _cautions(project: Project, verdict: Verdict) -> Iterator[str]:
    controller = verdict.controller
    if not verdict.exact and _pace(project, controller) > _COARSE_SAMPLING:
        yield "The check is rough at this sample time, since the plant has no exact sampled model here."
    used = {name for block in loop_of(project).blocks for name in block.transfer.names}
    varying = [each.name for each in project.uncertain] + [each.name for each in project.tolerances]
    if held := [name for name in varying if project.multipliers.get(name, name) in used]:
        yield f"The sampled controller holds {', '.join(held)} at nominal, and was judged so."
    unfiltered = any(entry.pid.kd and not entry.pid.tf for entry in pids(project))
    if unfiltered and controller.pid and controller.pid.decay == 1:
        gain = abs(controller.pid.kd)
        yield f"The derivative has no filter, so it multiplies each step of noise by {gain:.3g}. Give it one."
    if not all(section.settles for section in controller.sections):
        yield "Anti-windup and bumpless start do not reach a second integrator or an unstable section."
    samples = [controller.integral_samples(output) for output in range(controller.outputs)]
    if controller.precision == "single" and any(_LONG_INTEGRAL < each < math.inf for each in samples):
        yield "A sample adds so little to the integral that single precision loses small errors. Use double."


def _pace(project: Project, controller: Controller) -> float:
    """The largest ω·T that matters: at crossover, or at a notch or resonance of the controller."""
    resonant = [each.a2 for each in controller.sections if each.a1**2 < 4 * each.a2]
    return max([crossover_frequency(project) * controller.sample_time, *map(math.sqrt, resonant)])
