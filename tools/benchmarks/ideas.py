"""What each of WorkingSet's ideas gains, added one at a time."""

import nonmono_nb as nm
from benchmarks._race import goal_for, timed
from benchmarks.convex_peers import LOSSES, genes, meats, yang
from nonmono_nb.core.tables import Table


def variant(select: bool, continuation: bool, newton: bool) -> nm.WorkingSet:
    """WorkingSet with some of its ideas switched off."""
    switches = {"SELECT": select, "NEWTON": newton} | ({} if continuation else {"CONTINUATION": 0})
    return type("Variant", (nm.WorkingSet,), switches)()


VERSIONS = {
    "PGels": nm.PGels(),
    "standardised, restarted": variant(False, False, False),
    "+ working set": variant(True, False, False),
    "+ continuation": variant(True, True, False),
    "+ Newton": variant(True, True, True),
}


def row(what: str, kind: str, A, y, lam: float) -> dict:
    """Each version's time."""
    loss, g = LOSSES[kind][0], nm.L1(lam)
    f = loss(A, y)

    def F(x):
        return f(x) + g(x)

    def clocked(method):
        def solver(tol):
            return nm.minimize(loss(A, y), g, method=method, tol=tol, max_iter=10**6).x

        return timed(solver, F, goal, cap=4).median

    goal = goal_for(F, nm.minimize(f, g, tol=1e-10).x)
    times = {name: clocked(method) for name, method in VERSIONS.items()}
    return {"problem": f"{what}, {kind}"} | {
        name: round(1e3 * spent) if spent < 4 else "over 4000" for name, spent in times.items()
    }


def run() -> Table:
    """One problem of each kind."""
    middle = [problem for problem in yang() if problem[0].startswith("500")]
    problems = [middle[1], middle[5], list(genes())[1], list(meats())[1]]
    return Table([row(*problem) for problem in problems], "Milliseconds to a gap of 1e-6")
