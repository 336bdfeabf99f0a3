"""What has been released stays. released.txt lists it, and current.py tells how a release adds to that list."""

import inspect
import subprocess
import sys

import pytest

from surface.current import current, released

RELEASED = released()
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)

pytestmark = pytest.mark.xdist_group("surface")


@pytest.fixture(scope="module")
def surface():
    return current()


def parameters(signature):
    return inspect.signature(eval(f"lambda {signature[1:-1]}: None")).parameters


def is_optional(parameter):
    return parameter.default is not parameter.empty or parameter.kind in VARIADIC


def takes_every_call(old_signature, new_signature):
    old, new = parameters(old_signature), parameters(new_signature)
    order = [name for name in old if old[name].kind in POSITIONAL]
    return (
        list(new)[: len(order)] == order
        and all(name in new and new[name].kind == old[name].kind for name in old)
        and all(is_optional(new[name]) for name in new if name not in old or is_optional(old[name]))
    )


def is_extended(line, lines):
    """Whether the line is a Python signature that has only gained optional parameters."""
    name = line.partition("(")[0]
    signatures = [other.removeprefix(name) for other in lines if other.startswith(f"{name}(")]
    return name != line and any(takes_every_call(line.removeprefix(name), new) for new in signatures)


@pytest.mark.parametrize("section", RELEASED)
def test_nothing_released_is_removed_or_changed(section, surface):
    gone = RELEASED[section] - surface[section]
    if section == "python":
        gone = {line for line in gone if not is_extended(line, surface[section])}
    assert sorted(gone) == []


@pytest.mark.parametrize("goal", ["--query p", "--timeline p --during 0:1 --min-degree 0.5"])
def test_submit_takes_the_flags_of_run(goal, tmp_path):
    """Its help does not list them. It reads them all before it misses the address, and so contacts nothing."""
    flags = (
        "p.fpl --send extra --arg a --checkpoint /saved --resume /saved --dialect fasill --explain --format csv"
        " --lattice unit --similarity p.sim --max-answers 1 --max-memory 1G -o p.csv --output p.csv --safe"
        " --set seed=1 --stats --timeout 1 -j 2"
    )
    command = [sys.executable, "-m", "limette_shell", "submit", *goal.split(), *flags.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=60, check=False)
    assert "give the --address" in done.stderr


@pytest.mark.parametrize(
    ("new", "is_compatible"),
    [
        ("(a, b=..., c=..., *, d=..., k=...)", True),
        ("(a=..., b=..., *, k=..., **more)", True),
        ("(a, *, k=...)", False),
        ("(x, b=..., *, k=...)", False),
        ("(a, b, *, k=...)", False),
        ("(a, c=..., b=..., *, k=...)", False),
        ("(a, /, b=..., *, k=...)", False),
        ("(a, b=..., *, k=..., d)", False),
    ],
)
def test_only_optional_parameters_may_be_added(new, is_compatible):
    assert is_extended("f(a, b=..., *, k=...)", {f"f{new}"}) == is_compatible
