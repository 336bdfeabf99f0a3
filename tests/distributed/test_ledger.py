"""The ledger restores the sequential order, however the workers' reports are interleaved."""

from collections import deque

from hypothesis import given, settings
from hypothesis import strategies as st

from limette_distributed.ledger import DRIVER, Ledger
from limette_distributed.messages import ROOT, State

WORKERS = 3
EVERYTHING = 1 << 30


def search(random, answers, failure):
    """Split the answers at random among the workers. Returns each worker's reports, in its own order."""
    reports = [deque() for _ in range(WORKERS)]
    elements = [((-1,), 0, answers, 0)]
    while elements:
        path, worker, rest, splits = elements.pop(random.randrange(len(elements)))
        if rest and random.random() < 0.4:
            middle, child = random.randrange(len(rest)), (*path, -splits - 1)
            reports[worker].append((child, State.GIVEN, ()))
            elements.append((child, random.randrange(WORKERS), rest[middle:], 0))
            elements.append((path, worker, rest[:middle], splits + 1))
        elif not rest:
            reports[worker].append((path, State.FINISHED, ()))
        elif rest[0] == failure:
            reports[worker].append((path, State.FAILED, rest[:1]))
        else:
            reports[worker].append((path, State.HELD, rest[:1]))
            elements.append((path, worker, rest[1:], splits))
    return reports


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.randoms(use_true_random=True), st.integers(0, 30), st.integers(0, 60))
def test_batches_come_in_order_up_to_the_first_failure(random, count, failing):
    answers = [b"%d" % number for number in range(count)]
    reports = search(random, answers, b"%d" % failing)
    ledger = Ledger()
    ledger.record(0, (-1,), State.HELD)
    ledger.record(DRIVER, ROOT, State.FINISHED)
    released = []
    while ledger.first is not None:
        worker = random.choice([worker for worker in range(WORKERS) if reports[worker]])
        ledger.record(worker, *reports[worker].popleft())
        ledger.release()
        released += ledger.take(EVERYTHING)
    assert released == answers[: failing + 1]
    assert (ledger.early_bytes, ledger.ready_bytes, ledger.busy_workers()) == (0, 0, [])


def test_late_news_does_not_revive_a_finished_element():
    ledger = Ledger()
    ledger.record(0, (-1,), State.HELD)
    ledger.record(DRIVER, ROOT, State.FINISHED)
    ledger.record(1, (-1,), State.FINISHED, [b"answer"])
    ledger.release()
    ledger.record(0, (-1,), State.GIVEN)
    assert ledger.first is None
    assert ledger.take(EVERYTHING) == (b"answer",)
