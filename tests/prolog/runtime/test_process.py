"""Queries leave the process as they found it, in any number of threads."""

import gc
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from prism_kernel import Prism


def settings():
    return gc.isenabled(), gc.get_threshold(), gc.get_freeze_count(), sys.getrecursionlimit()


def ask(length):
    prism = Prism()
    prism.consult("values(c,[h,t]). p(0). p(N) :- N > 0, msw(c,h), M is N-1, p(M).")
    return [prism.prob("p(N)", N=length) for _ in range(20)][-1]


def test_engines_in_several_threads_give_the_settings_back():
    before, interval = settings(), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(ask, range(8))) == pytest.approx([0.5**n for n in range(8)])
    finally:
        sys.setswitchinterval(interval)
    assert settings() == before
