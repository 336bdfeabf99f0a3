from limette.kernel.blocks.lanes cimport Lanes, Path
from limette.kernel.blocks.paths cimport Matches
from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport Cell


cdef bint sift_lanes(
    Lanes block, const Path* path, Relation relation, const Cell* values, Cell sieve, Matches* matches
) except -1
