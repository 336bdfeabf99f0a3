"""A worker's side of a crew: it performs one task, in whichever process Ray has chosen."""

from __future__ import annotations

import pickle
import warnings
from typing import Any

import cloudpickle
import ray

from limette.errors import ClusterError
from limette_distributed.cluster.watchdog import watch_this_process

_payloads: dict[Any, object] = {}  # only the latest


def perform(shared: Any, task: bytes, patience: float) -> bytes:
    """The pickled result, exception and warnings. `shared` refers to the crew's pickled payload."""
    watch_this_process(patience)
    result, failure = None, None
    with warnings.catch_warnings(record=True) as caught:
        try:
            if (key := shared.hex()) not in _payloads:
                _payloads.clear()
                _payloads[key] = pickle.loads(ray.get(shared))
            result = pickle.loads(task)(_payloads[key])
        except Exception as error:
            failure = error
    watch_this_process()  # The process may go on to tasks that are not ours.
    try:
        return bytes(cloudpickle.dumps((result, failure, [warning.message for warning in caught])))
    except Exception as error:
        return pickle.dumps((None, ClusterError(f"a worker cannot send its result back: {failure or error}"), []))
