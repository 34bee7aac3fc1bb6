"""The design methods. Each takes a Problem and returns an Ideal."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from tapwright.designer.methods.dirichlet import dirichlet
from tapwright.designer.methods.minimax import optimum
from tapwright.designer.methods.pocs import Projection, pocs
from tapwright.designer.methods.window import window
from tapwright.designer.problem import Ideal, Problem
from tapwright.designer.spec.method_options import MethodOptions

NAMED_METHODS: dict[str, Callable[[Problem, MethodOptions], Ideal]] = {
    "pocs": pocs,
    "window": window,
    "dirichlet": dirichlet,
}


def solve(problem: Problem, options: MethodOptions, projections: Sequence[Projection] = ()) -> Ideal:
    if options.method not in NAMED_METHODS or not problem.layout.count:
        return optimum(problem, options.norm)
    own = pocs(problem, options, projections) if projections else NAMED_METHODS[options.method](problem, options)
    if not options.polish:
        return own
    best = optimum(problem, options.norm, near=own.verdict.peaks)
    note = f"Before polishing, {own.method} reached {own.verdict.measure(options.norm):.4g}."
    return replace(
        best, method=f"{own.method}, polished", history=own.history + best.history, notes=(note, *best.notes)
    )
