"""The course of a run: a greedy start, then rounds of relaxing, annealing and packing."""

import numpy as np

from cdnbench import Instance, Run
from cdnbench.toolkit import Floats, Ints, allowance
from cdnbench_builtin.common.budget import Budget
from cdnbench_builtin.common.construction.first_replicas import first_replicas
from cdnbench_builtin.common.construction.greedy_adding import add_greedily
from cdnbench_builtin.common.incumbent import Incumbent
from cdnbench_builtin.common.placement import Layout, Problem
from cdnbench_builtin.common.threads import Threads
from cdnbench_builtin.tracks.latency.relax_and_pack.assignment import Nearest, locate_all
from cdnbench_builtin.tracks.latency.relax_and_pack.median import solve_median
from cdnbench_builtin.tracks.latency.relax_and_pack.relaxation import BLOCK, Relaxation
from cdnbench_builtin.tracks.latency.relax_and_pack.repacking import repack_all
from cdnbench_builtin.tracks.latency.relax_and_pack.schedule import anneal, between

_ASCENT_SHARE, _ASCENT_STEPS = 0.3, 200
_ROW_STEP = 1.5, 0.05
_PRICE_STEP = 1.0, 0.005
_ROW_STEPS_A_PRICE, _STEPS_A_SEARCH = 2, 4
_FIRST_SWEEPS, _GROWTH, _MOST_SWEEPS = 30, 8, 100_000
_MOST_PASSES = 8
# A catalogue is long where the sites hold so many replicas each that prices alone nearly fill them.
_LONG = 100
_STIFFNESS = 1.0, 0.3
_FIRST_BALANCING, _BALANCING_ROUNDS = 8, 4
_BALANCING_SHARE, _CANDIDATE_PRICE = 0.8, 0.5
_SOLVER_SHARE, _MOST_ARCS = 0.3, 2000
# With so few pairs of a row and a site, the solver is done sooner than the relaxation.
_FEW_ARCS = 100


def relax_and_pack(instance: Instance, run: Run) -> None:
    if instance.distance.size > _MOST_ARCS and solve_median(instance, run):
        return
    problem = _in_whole_slots(instance, Problem.of(instance))
    start = first_replicas(instance, problem)
    run.report(start.solution())
    # Not `@`: on long arrays it wakes the threads of BLAS, which then spin in the way of ours.
    run.bound(floor := (problem.amount * problem.away[problem.client, 0]).sum() * (1 - 1e-12))
    _start_greedily(problem, start, threads := Threads(run.threads), run)
    if not run.seconds_left():
        return
    search = _Search(problem, start, floor, run, threads)
    arcs = np.isfinite(problem.distance).sum(axis=1)[problem.client].sum()
    solver = not run.params["iterations"] and arcs <= _MOST_ARCS
    if solver and arcs <= _FEW_ARCS:
        search.best.solve_model(instance, _SOLVER_SHARE)
    search.begin()
    if solver and arcs > _FEW_ARCS:
        search.best.solve_model(instance, _SOLVER_SHARE)
    search.go_on()


def _start_greedily(problem: Problem, start: Layout, threads: Threads, run: Run) -> None:
    """Each thread fills an equal part of every site, from its own hand of the contents."""
    hand = np.arange(len(start.held)) // BLOCK % threads.count

    def fill_part(thread: Ints) -> Floats:
        own = start._replace(room=start.room / threads.count)
        add_greedily(problem, own, run, among=np.flatnonzero(hand == thread))
        return own.room

    start.room[:] = np.sum(threads.share(fill_part, np.arange(threads.count)), axis=0)
    # Where sites hold few replicas, much room is left that was too little for any one thread.
    if threads.count > 1 and start.copies.sum() < _LONG * len(start.room):
        add_greedily(problem, start, run)


def _in_whole_slots(instance: Instance, problem: Problem) -> Problem:
    """Where contents are of one size, a part of a slot is of no use, and must not get a price."""
    size = problem.size[0]
    if not size or (problem.size != size).any():
        return problem
    slots = np.floor(allowance(instance, "storage", instance.storage) / size)
    return problem._replace(storage=np.minimum(problem.storage, slots * size * (1 + 1e-10)))


class _Search:
    def __init__(
        self, problem: Problem, start: Layout, bound: float, run: Run, threads: Threads
    ) -> None:
        self._problem, self._nearest, self._run = problem, Nearest.blank(problem), run
        self._whole = all((x == np.floor(x)).all() for x in (problem.amount, problem.distance))
        self.best = Incumbent(run)
        self._prove(bound)
        locate_all(problem, start, self._nearest)
        self._offer(start, self._nearest.travel)
        self._relaxation = Relaxation(problem, start, self._nearest, run, threads)
        self._budget, self._threads = Budget(run), threads
        scarce = self._relaxation.prices.scarce
        self._scarce = bool(scarce.any())
        self._long = self._scarce and start.held.sum(axis=0)[scarce].mean() >= _LONG

    @property
    def _finished(self) -> bool:
        return self.best.proven or self._budget.left <= 0

    def begin(self) -> None:
        """Settle the prices, and raise the bound."""
        if self._long:
            self._balance()
        elif not self._finished:
            self._relax()
            if self._scarce:
                self._pack(self._relaxation.guide.copy())

    def go_on(self) -> None:
        """Rounds grow longer. One that would leave too little for the next takes the rest."""
        relaxation, budget, sweeps = self._relaxation, self._budget, _FIRST_SWEEPS
        while not self._finished:
            before = budget.left
            layout = anneal(self._problem, self._nearest, relaxation, sweeps, budget, self._run.rng)
            if self._scarce:
                self._pack(layout)
            else:
                relaxation.improve_guide(layout)
                self._offer(relaxation.guide, relaxation.travel)
            if not (self._scarce or self._finished):
                self._relax()
            last = (before - budget.left) * _GROWTH * _GROWTH > budget.left
            sweeps = _MOST_SWEEPS if last else min(sweeps * _GROWTH, _MOST_SWEEPS)

    def _balance(self) -> None:
        """Each round is twice as long as the one before, and gives a solution and a bound."""
        relaxation, budget = self._relaxation, self._budget
        for number in range(_BALANCING_ROUNDS):
            if self._finished or budget.left < 1 - _BALANCING_SHARE:
                return
            stiffness = between(*_STIFFNESS, number / (_BALANCING_ROUNDS - 1))
            for _ in budget.steps(budget.left / 2, _FIRST_BALANCING << number):
                relaxation.balance(stiffness)
            self._prove(relaxation.ascend_afresh())
            self._pack(relaxation.guide.copy(), 1 + number)

    def _relax(self) -> None:
        relaxation = self._relaxation
        for step, progress in enumerate(self._budget.steps(_ASCENT_SHARE, _ASCENT_STEPS)):
            for _ in range(_ROW_STEPS_A_PRICE):
                self._prove(relaxation.ascend(between(*_ROW_STEP, progress)))
            relaxation.reprice(between(*_PRICE_STEP, progress))
            if step % _STEPS_A_SEARCH == 0:
                relaxation.improve_guide()
                self._offer(relaxation.guide, relaxation.travel)
            if self.best.proven:
                return

    def _pack(self, layout: Layout, most_passes: int = _MOST_PASSES) -> None:
        """Repack the sites until none changes."""
        problem, nearest, run = self._problem, self._nearest, self._run
        price = self._relaxation.prices.price * _CANDIDATE_PRICE * self._long
        began = run.seconds_left()
        locate_all(problem, layout, nearest)
        for passes in range(1, most_passes + 1):
            before = run.seconds_left()
            changed = repack_all(problem, layout, nearest, price, self._threads, run)
            self._offer(layout, nearest.travel)
            if passes == 1:
                self._budget.reserve = 3 * (began - run.seconds_left())
            if not changed or run.seconds_left() < 1.2 * (before - run.seconds_left()):
                return

    def _offer(self, layout: Layout, travel: Floats) -> None:
        if travel.sum() < self._nearest.penalty / 2 and (layout.room >= 0).all():
            self.best.offer(travel.sum(), layout.solution)

    def _prove(self, bound: float) -> None:
        """Where all amounts and distances are whole numbers, so is the optimum."""
        self.best.prove(np.ceil(bound) if self._whole else bound)
