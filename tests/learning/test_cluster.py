"""Learning on real dask clusters on the loopback interface."""

import logging
import pickle
import socket

import psutil
import pytest

from prism_kernel import PrismError
from prism_kernel.learning import cluster
from prism_kernel.prolog.unify import subsumes
from prism_kernel.syntax.reader import parse
from tests.learning.hidden_markov import PROGRAM, parameters, set_flags, statistic

distributed = pytest.importorskip("distributed")


def local_cluster(**options):
    return distributed.LocalCluster(
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
        **options,
    )


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster(n_workers=2) as local:
        yield local


def learned(prism, workers, goal="train"):
    set_flags(prism, learn_workers=workers)
    prism.once(f"random_set_seed(5), start, {goal}")
    return [*parameters(prism), statistic(prism, "lambda")]


@pytest.fixture
def hmm(prism):
    prism.consult(PROGRAM)
    set_flags(prism, init="random", max_iterate=12)
    return prism


def test_local_workers_agree_with_one_process(hmm):
    assert learned(hmm, 2) == pytest.approx(learned(hmm, 0), abs=1e-9)


@pytest.mark.parametrize(
    "goal",
    [
        "set_sw_all_d(_, 0.5), fix_sw(first), words(W), vlearn_p(W)",
        "learn([failure, word([a,b]), word([_,c]), word([a,b]), named])",
    ],
)
def test_a_scheduler_agrees_with_one_process(hmm, scheduler, goal):
    hmm.consult("failure :- word([c,a]). named :- bs(g,1,1) ; bs(g,2,1), bs(g,1,0), bs(g,3,0).")
    address = f"'{scheduler.scheduler_address}'"
    assert learned(hmm, address, goal) == pytest.approx(learned(hmm, 0, goal), abs=1e-9)


def test_errors_come_back_from_workers(hmm, scheduler):
    address = f"'{scheduler.scheduler_address}'"
    with pytest.raises(PrismError, match=r"word\(\[z\]\) \(item 4 "):
        learned(hmm, address, "learn([word([a]), word([a]), word([b]), word([z])])")
    with pytest.raises(PrismError, match="no predicate wrod/1"):
        learned(hmm, address, "learn([word([a]), wrod([b])])")


def test_learning_survives_a_killed_worker(hmm, scheduler, monkeypatch):
    expect, calls = cluster.ShardedEStep.expect, []
    victim = psutil.Process(scheduler.workers[0].pid)

    def expect_and_kill(self, log_weights):
        calls.append(len(self.shards))
        if len(calls) == 4:
            victim.kill()
        return expect(self, log_weights)

    monkeypatch.setattr(cluster.ShardedEStep, "expect", expect_and_kill)
    address = f"'{scheduler.scheduler_address}'"
    assert learned(hmm, address) == pytest.approx(learned(hmm, 0), abs=1e-9)
    assert calls == [2] * 13
    assert not victim.is_running()


def test_a_lost_scheduler_is_an_error(hmm, monkeypatch):
    before, expect = parameters(hmm), cluster.ShardedEStep.expect
    with local_cluster(n_workers=1, processes=False, protocol="tcp://") as local:

        def close_and_expect(self, log_weights):
            local.close()
            return expect(self, log_weights)

        monkeypatch.setattr(cluster.ShardedEStep, "expect", close_and_expect)
        with pytest.raises(PrismError, match="Learning on a cluster failed"):
            learned(hmm, f"'{local.scheduler_address}'")
    assert (parameters(hmm) == before).all()


def test_an_address_where_nothing_listens(hmm, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(PrismError, match="No dask scheduler answers"):
            learned(hmm, f"'tcp://127.0.0.1:{ours.getsockname()[1]}'")


def test_terms_travel_whole():
    term = parse(f"f(X, g(Y, X, 1, 1.0, '1'), {list(range(20_000))})")
    arrived = pickle.loads(pickle.dumps(term))
    assert subsumes(term, arrived)
    assert subsumes(arrived, term)
