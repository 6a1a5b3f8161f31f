"""What a run of learning leaves behind when it is refused, interrupted or drawn."""

from contextlib import contextmanager

import numpy as np
import pytest

from prism_kernel import PrismError
from prism_kernel.learning.history import MOST_NUMBERS, MOST_STEPS, History
from prism_kernel.program.engine import Display
from prism_kernel.views.learning import Restart, Step
from tests.learning.hidden_markov import PROGRAM, parameters, set_flags, statistic


class Watching(Display):
    """Keeps the last live view, and raises `error` at its `stop`-th change."""

    graphical, stop, error = True, None, KeyboardInterrupt

    @contextmanager
    def live(self, view):
        self.view, self.changes = view, 0
        with super().live(view):
            yield self.changed

    def changed(self):
        self.changes += 1
        if self.changes == self.stop:
            raise self.error


@pytest.fixture
def hmm(prism):
    prism.consult(PROGRAM)
    prism.engine.display = Watching(prism.engine)
    return prism


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        (
            "learn([word([a]), word([z]), word([y])])",
            r"produce .* word\(\[z\]\) \(item 2 .* 1 more",
        ),
        ("learn([])", "no observations"),
        ("learn([failure])", "no observations"),
        ("learn([word([a]), count(word([b]), 0)])", r"\(item 2 of the data\) must be a positive"),
        ("learn([count(word([b]), 1.5)])", "must be a positive integer"),
        ("learn([word([a]), 3])", r"3 \(item 2 of the data\) is not a goal"),
        ("learn([_])", "is not a goal"),
        ("learn([[word([a])]])", "is not a goal"),
        ("learn(word([a]))", "Expected a list"),
        ("learn([wrod([a])])", "word/1"),
        ("learn([words(_)])", "depend on no switch"),
        ("learn([failure, word([a])])", "does not define it"),
        ("assertz((failure :- word([_]))), learn([failure, word([a])])", "has reached 1"),
        ("vlearn_p([failure, word([a])])", "Viterbi training cannot"),
        ("set_prism_flag(daem,on), learn([failure, word([a])])", "Annealing cannot"),
        ("set_sw_a(first, 0.5), train", "first has a negative pseudo count"),
        ("learn", "no data file"),
        ("show_goals", "Nothing has been learned"),
        ("assertz((loop :- msw(first,s) ; msw(first,t), loop)), learn([loop])", "has a cycle"),
    ],
)
def test_a_refusal_names_the_cause_and_changes_nothing(hmm, goal, message):
    before = parameters(hmm)
    with pytest.raises(PrismError, match=message):
        hmm.once(goal)
    assert (parameters(hmm) == before).all()


@pytest.mark.parametrize("mode", ["ml", "ml_vt"])
def test_an_observation_of_probability_zero_is_placed_in_its_file(hmm, tmp_path, mode):
    (tmp_path / "w.dat").write_text("word([a]).\n\nword([a,c]).\n")
    set_flags(hmm, data_source=f"file('{tmp_path.as_posix()}/w.dat')", learn_mode=mode)
    hmm.once("set_sw(emit(s), [0.5,0.5,0]), set_sw(emit(t), [1,0,0])")
    with pytest.raises(PrismError, match=r"probability 0 .* word\(\[a,c\]\) .*w.dat, line 3"):
        hmm.learn()


def test_an_error_part_way_changes_nothing(hmm):
    hmm.engine.display.stop, hmm.engine.display.error = 3, PrismError("Out of time.")
    hmm.once("set_sw_a(first, [2,3])")
    before = parameters(hmm)
    with pytest.raises(PrismError, match="Out of time"):
        hmm.once("words(W), learn_b(W)")
    assert (parameters(hmm) == before).all()
    assert hmm.once("get_sw_a(first, [_,_,X])")["X"] == [2, 3]


@pytest.mark.parametrize("updates", [0, 1, 5])
def test_an_interrupt_keeps_the_last_finished_update(hmm, capsys, updates):
    if updates:
        set_flags(hmm, max_iterate=updates)
        hmm.once("train")
    expected = parameters(hmm)
    set_flags(hmm, max_iterate=100)
    hmm.engine.display.stop = updates + 1
    with pytest.raises(KeyboardInterrupt):
        hmm.once("start, train")
    assert (parameters(hmm) == expected).all()
    assert hmm.engine.display.view.interrupted
    said = f"update {updates} is kept" if updates else "are as they were"
    assert said in capsys.readouterr().err


def test_overlapping_explanations_bring_a_warning(prism, capsys):
    prism.consult("values(_, [h,t]). any :- msw(a,h). any :- msw(b,h).")
    prism.learn(["any"])
    assert "sum to 2, which is above 1" in capsys.readouterr().err


def test_the_history_holds_each_update(hmm):
    hmm.once("train")
    view = hmm.engine.display.view
    [restart] = view.restarts
    assert [switch.name for switch in view.switches][:3] == ["first", "emit(s)", "emit(t)"]
    assert [step.iteration for step in restart.steps] == list(range(18))
    assert restart.converged
    assert restart.steps[-1].objective == statistic(hmm, "log_likelihood")
    first, second = restart.steps[:2]
    assert first.parameters[:2] == pytest.approx([0.6, 0.4])
    assert second.parameters[:2] == pytest.approx(first.counts[:2] / 8)
    assert view.observations[0] == "word([a,a,b,a])"
    graph = view.support_graph(0, second)
    shown = {graph.label(vertex, 99): p for vertex, p in enumerate(graph.parameters)}
    names = [f"msw({switch.name},{value})" for switch in view.switches for value in switch.outcomes]
    assert shown == pytest.approx(dict(zip(names, second.parameters, strict=True)))


def test_the_truth_is_marked_only_for_data_that_were_sampled(hmm):
    hmm.once("get_samples(20, word([_,_]), Words), learn(Words)")
    assert hmm.engine.display.view.true_parameters[:2] == pytest.approx([0.6, 0.4])
    hmm.once("start, train")
    assert hmm.engine.display.view.true_parameters is None
    hmm.once("start, set_prism_flag(true_parameters, current), train")
    assert hmm.engine.display.view.true_parameters[:2] == pytest.approx([0.6, 0.4])


@pytest.mark.parametrize("size", [10, 5000])
def test_a_long_history_stays_small(size):
    restart, numbers = Restart(), np.zeros(1)
    history = History(restart, size)
    for iteration in range(10_001):
        history.add(Step(iteration, 0.0, numbers, numbers))
    kept = [step.iteration for step in restart.steps]
    assert 20 < len(kept) <= min(MOST_STEPS, MOST_NUMBERS / size)
    assert kept == sorted(set(kept))
    assert [*kept[:5], kept[-1]] == [0, 1, 2, 3, 4, 10_000]
