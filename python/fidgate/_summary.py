"""From the executable's `result` to an `OptimizeResult`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from fidgate import _function, _outputs
from fidgate._dialogue import Message, decoded
from fidgate._problem import Problem
from fidgate._result import OptimizeResult, Outputs
from fidgate._run import Run

ENDINGS = {
    None: "The search goes on.",
    "budget": "The budget is spent.",
    "time": "The time is up.",
    "target": "The target is reached.",
    "exhausted": "There is no point left to try.",
    "interrupted": "Interrupted.",
    "callback": "The callback raised StopIteration.",
    "closed": "The search was closed before its end.",
}
ABOUT_A_CALL = ("fidelity", "status", "cost", "seconds", "earlier")


@dataclass
class Summary:
    """What the caller has done so far."""

    problem: Problem
    calls: int = 0
    truths: int = 0
    stop: str | None = None
    """Why the caller ended the search, if it did: a key of `ENDINGS`."""
    warnings: list[str] = field(default_factory=list)
    _history: list[dict[str, Any]] = field(default_factory=list)

    def result(self, run: Run) -> OptimizeResult:
        problem = self.problem
        is_rehearsal = problem.outputs is None
        reply = run.say({"type": "result", "history": len(self._history)})
        history = self._history + [self._row(run, call) for call in reply["history"]]
        self._history = [] if is_rehearsal else history
        entries = problem.outputs or _outputs.usual(1)
        point = reply["best"] or reply["closest"]
        values = decoded(point["outputs"] if point else [None] * len(entries))
        excesses = list(_outputs.excesses(entries, values))
        status = 2 if reply["interrupted"] else 0 if reply["best"] else 1
        broken = problem.known.violation(point["x"]) if point and status else 0.0
        ending = ENDINGS[self.stop or reply["ended"]]
        message = "No feasible point was found." if status == 1 else ending
        noise = reply["noise"]
        if noise and not problem.noisy:
            message += " The function is noisy, so fun may be a lucky draw: set noisy=True."
        result = OptimizeResult(
            message=message,
            success=status == 0,
            status=status,
            fun=_outputs.goals(entries, values)[0],
            fun_error=point.get("error") if point else None,
            x=problem.variables.x(point["x"]) if point else problem.variables.start(),
            outputs=Outputs(values, run.output_names),
            errors=_errors(run, point or {}),
            constr=_function.vector_type()(excesses),
            maxcv=max(_outputs.largest(excesses), broken),
            front=[self._point(run, member) for member in reply["front"] or ()],
            nfev=self.calls,
            nit=self.truths,
            cost=reply["cost"],
            noise=noise and Outputs(decoded(noise["deviations"]), run.output_names),
            warnings=list(self.warnings),
            history=list(history),
        )
        result._attach(run.record, bool(problem.known.nonlinear))
        return result

    def _point(self, run: Run, point: Message) -> OptimizeResult:
        outputs = Outputs(decoded(point["outputs"]), run.output_names)
        x = self.problem.variables.x(point["x"])
        return OptimizeResult(x=x, outputs=outputs, errors=_errors(run, point))

    def _row(self, run: Run, call: Message) -> dict[str, Any]:
        row = dict(zip(run.variable_names, self.problem.variables.values(call["x"])))
        values = decoded(call["outputs"] or [None] * len(run.output_names))
        about = {**call, "fidelity": _function.level(call["fidelity"])}
        for prefix, columns in (
            ("output_", zip(run.output_names, values)),
            ("call_", ((key, about[key]) for key in ABOUT_A_CALL)),
        ):
            # An output may well be named `cost`.
            for name, value in columns:
                row[prefix + name if name in row else name] = value
        return row


def _errors(run: Run, point: Message) -> Outputs | None:
    errors = point.get("errors")
    return None if errors is None else Outputs(decoded(errors), run.output_names)
