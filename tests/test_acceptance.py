"""The reference cases, and a year of real weather, through the installed command."""

import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

LIMETTE = Path(sysconfig.get_path("scripts"), "limette")


@pytest.mark.parametrize("group", ["core", "logic", "weather"])
def test_acceptance(shared, group):
    done = subprocess.run([sys.executable, shared / "acceptance/check", LIMETTE, group], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.endswith(" passed, 0 failed\n"), done.stdout
