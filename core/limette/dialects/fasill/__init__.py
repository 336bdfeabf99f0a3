"""FASILL: fuzzy logic programs over a lattice of truth degrees, with similarity.

The language is by Pascual Julián-Iranzo, Ginés Moreno, Jaime Penabad and José Antonio Riaza.
"""

from limette.dialects.fasill.language import Fasill

LANGUAGE = Fasill
