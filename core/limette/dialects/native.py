"""Limette itself."""

from limette.builtins.functions import FUNCTIONS
from limette.compiler.formulas import FormulaLowering
from limette.compiler.rules import take_apart
from limette.program.languages import Language
from limette.program.loader import Loader
from limette.syntax import read_term, show

LANGUAGE = Language("limette", Loader, read_term, show, take_apart, FormulaLowering, FUNCTIONS)
