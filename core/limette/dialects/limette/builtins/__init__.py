"""The part of the system library that borrows from other languages."""

from pathlib import Path

from limette.builtins import SYSTEM

SYSTEM.include(__name__, Path(__file__).parent)
