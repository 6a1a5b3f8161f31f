"""Compare the engines and the enumerator on a range of seeds.

python tests/agreement/compare.py START COUNT [--jobs N] [--shrink N]
"""

import argparse
import multiprocessing
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

if __name__ in ("__main__", "__mp_main__"):
    sys.path[0] = str(Path(__file__).parents[2])

from tests.agreement.checks import examine
from tests.agreement.generator import generate

PATIENCE = 120  # seconds for one program, after which it has hung


def shrunk(seed, question):
    """The program with each step made a single goal, where the question still disagrees then."""
    plain = set()
    for step in range(1, (program := generate(seed)).steps + 1):
        if (smaller := generate(seed, plain | {step})) == program:
            continue
        if any(each.question == question for each in examine(seed, smaller, Counter())):
            plain, program = plain | {step}, smaller
    return program


def describe(seed, program, found):
    first = found[0]
    questions = ", ".join(sorted({each.question for each in found}))
    lines = [f"=== seed {seed} ({program.family}): {questions}", program.text]
    if first.edited:
        lines += ["% after this cell:", program.edit]
    lines += [f"?- {first.query}.", f"% enumerator: {first.expected}"]
    lines += [f"% {engine}: {answer!r}" for engine, answer in sorted(first.answers.items())]
    return "\n".join(lines) + "\n"


def work(seeds, shrink, pipe):
    for seed in seeds:
        tally, report = Counter(), None
        if found := examine(seed, program := generate(seed), tally):
            found.sort(key=lambda each: (each.edited, each.question != "prob"))
            if (shrink := shrink - 1) >= 0:
                question = found[0].question
                found = examine(seed, program := shrunk(seed, question), Counter())
                found.sort(key=lambda each: (each.question != question, each.edited))
            report = describe(seed, program, found)
        pipe.send((tally, report))


def outcomes(seeds, shrink):
    """A tally and a report, or None, for each seed. The first few reports are shrunk.

    The work is done in another process, so that a crash is a finding and not the end.
    """
    context = multiprocessing.get_context("spawn")
    while seeds:
        receiver, sender = context.Pipe(duplex=False)
        worker = context.Process(target=work, args=(seeds, shrink, sender), daemon=True)
        worker.start()
        sender.close()
        with suppress(EOFError):
            while seeds and receiver.poll(PATIENCE):
                yield receiver.recv()
                seeds = seeds[1:]
        worker.join(1)
        worker.kill()
        worker.join()
        if seeds:
            seed, seeds, program = seeds[0], seeds[1:], generate(seeds[0])
            title = f"=== seed {seed}: it crashed or hung, with status {worker.exitcode}"
            report = f"{title}\n{program.text}\n% edit:\n{program.edit}\n% goals: {program.goals}\n"
            yield Counter(["programs", "programs that disagree", "crashes"]), report


def compare(seeds, shrink, tell):
    """The tally of some seeds. Each report goes to `tell`."""
    total = Counter()
    for tally, report in outcomes(seeds, shrink):
        total.update(tally)
        if report:
            tell(report)
    return total


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("start", type=int, help="the first seed")
    parser.add_argument("count", type=int, help="the number of programs")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    parser.add_argument("--shrink", type=int, default=20, help="reports that each process shrinks")
    options = parser.parse_args()
    seeds, begun = range(options.start, options.start + options.count), time.monotonic()

    def share(job):
        return compare(seeds[job :: options.jobs], options.shrink, partial(print, flush=True))

    with ThreadPoolExecutor(options.jobs) as threads:
        total = sum(threads.map(share, range(options.jobs)), Counter())
    total.update({"programs that disagree": 0, "seconds": round(time.monotonic() - begun)})
    for key, count in sorted(total.items()):
        print(f"{count:9,}  {key}")
    return 1 if total["programs that disagree"] else 0


if __name__ == "__main__":
    sys.exit(main())
