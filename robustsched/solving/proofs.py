"""The guard on proofs. No checker can verify one, and solvers do end on false ones."""

from pathlib import Path

from attrs import define, evolve

from robustsched.core.errors import SolverError
from robustsched.solving.defects import save_evidence, text_file
from robustsched.solving.query import Query
from robustsched.solving.run import CP_SAT, Run
from robustsched.solving.stage import Answer, S

SECOND_OPINION = "second opinion (cp-sat)"


@define(kw_only=True)
class ProofParameters:
    """How long a second opinion may search: as long as the first did, and a little more."""

    extra_seconds: float = 0.25
    # Past the deadline, for a proof that came at the last moment.
    overtime_seconds: float = 0.25


PROOFS = ProofParameters()


def guarded(answer: Answer[S], query: Query[S], run: Run, seconds: float) -> Answer[S]:
    """The answer, which took `seconds`, without any claim that is shown to be false."""
    known, bound = query.known_cost, answer.bound
    infeasible = answer.complete and answer.solution is None
    if known is not None and (infeasible or (bound is not None and bound > known)):
        _warn(query, run, "a plan that is already known")
        return Answer(answer.solution)
    closes_gap = bound is not None and (answer.complete or bound == known)
    if not (query.needs_proof and (infeasible or closes_gap)):
        return answer
    if run.stop.is_set():
        return Answer(answer.solution)
    better = _counterexample(query, None if infeasible else bound, run, seconds)
    if better is None:
        run.note_method(run.solver, "proved")
        return answer
    _warn(query, run, "a second search")
    run.note_method(SECOND_OPINION, "improved")
    return Answer(better)


def _counterexample(query: Query[S], bound: int | None, run: Run, seconds: float) -> S | None:
    """A solution that beats the bound, or any solution if there is no bound.

    It is sought in the CP-SAT twin, on one thread. That shares nothing with a MiniZinc solver's
    search, and after CP-SAT's own it runs with presolve switched the other way.
    """
    from robustsched.solving.cpsat import challenge, run_cpsat

    try:
        model = query.cpsat()
        if model is None or (bound is not None and not model.proto.has_objective()):
            return None
        # It is no part of a solver's own search unless it refutes that.
        if not run.solver_alone:
            run.note_method(SECOND_OPINION)
        second = evolve(
            run, deadline=run.deadline + PROOFS.overtime_seconds, workers=1, seed=run.seed + 1
        )
        model = challenge(model, bound, switch_presolve=run.solver == CP_SAT)
        return run_cpsat(model, second.within(seconds + PROOFS.extra_seconds)).solution
    except SolverError:
        # A refusal is no counterexample.
        return None


def _warn(query: Query[S], run: Run, refuter: str) -> None:
    def write(folder: Path) -> Path:
        if run.solver == CP_SAT and (built := query.cpsat()):
            return text_file(folder / "model.pb.txt", f"# {dict(built.parameters)}\n{built.proto}")
        from robustsched.solving.minizinc.data import export_model

        model = query.minizinc()
        return export_model(model.path, model.data, folder)[0]

    run.on_warning(
        f"The solver {run.solver} gave a false proof, which {refuter} refutes. It is ignored. "
        + save_evidence("The model", write)
    )
