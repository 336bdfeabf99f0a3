"""Starting a node, with a launcher and a cluster that are stand-ins."""

from types import SimpleNamespace

import pytest

from limette.errors import ClusterError
from limette_distributed.driver import hosts


@pytest.mark.parametrize(("last_words", "tries"), [("The current node timed out during startup.", 3), ("no python", 1)])
def test_a_node_that_was_too_slow_gets_more_tries(last_words, tries, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(hosts, "_POLL_SECONDS", 0.01)
    monkeypatch.setattr(hosts, "token", lambda: None)
    monkeypatch.setenv("LIMETTE_LAUNCHER", f"sh -c 'echo >> tries; echo {last_words}; exit 1'")
    empty_cluster = SimpleNamespace(address="127.0.0.1:1"), SimpleNamespace(hosts=())
    with pytest.raises(ClusterError, match=f"cannot start a node on 127.0.0.1: {last_words}"):
        hosts.Hosts(lambda order: empty_cluster).add("127.0.0.1")
    assert len((tmp_path / "tries").read_text()) == tries
