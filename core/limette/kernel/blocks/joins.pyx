"""The calls that give the lanes of a block rows to go on with: tables, windows and negations.

Each finds the `Matches` of every lane, and leaves the rest to `Paths.join`. The rows of a table or of a remembered
window are looked up. Those of a negation or a short window are made here, by a nested search for all lanes together.
"""

from libc.stdint cimport uint16_t, uint64_t
from libc.string cimport memcpy, memset

cimport limette.kernel.memory.tight_loops
from limette.kernel.blocks.lanes cimport LANES, LARGEST, Operand, operand_of, value_in
from limette.kernel.blocks.paths cimport MANY_MATCHES, Fork, matches_of
from limette.kernel.blocks.sifting cimport sift_lanes
from limette.kernel.facts.groups cimport (
    KEY_COLUMNS, Key, add_to_key, find_index, group_of, hash_value, prefetch_row, select_group,
)
from limette.kernel.facts.indexes cimport Selection
from limette.kernel.facts.relation cimport Index
from limette.kernel.facts.sieves cimport sieve_ahead
from limette.kernel.memory.bridge cimport cell_instant
from limette.kernel.memory.cells cimport BLOB, NIL, address, arguments, deref, payload, real, small, tag
from limette.kernel.memory.containers cimport free_vector, mix, reserve
from limette.kernel.memory.heap cimport claim
from limette.kernel.memory.records cimport encode
from limette.kernel.tabling.windows cimport Coverage, is_light, widest_rows
from limette.kernel.time.sweeps cimport sometime, throughout
from limette.kernel.time.timeline cimport FUTURE, PAST, add_step, clip, envelope, free_steps
from limette.kernel.vm.arithmetic cimport is_plain
from limette.kernel.vm.machine cimport Machine

from limette.kernel.primitives.tables import Sweep

cdef enum:
    RECENT_KEYS = 4096
    AHEAD = 8  # rows between asking for one in memory and reading it

cdef Cell SOMETIME = small(Sweep.SOMETIME), THROUGHOUT = small(Sweep.THROUGHOUT)
cdef double CERTAIN[LARGEST]
CERTAIN[:] = [1 for _ in range(LARGEST)]


cdef const double* certain() noexcept:
    """The degree 1 in every lane."""
    return CERTAIN


# A token of a window's key that differs between lanes.
cdef struct Hole:
    Cell* token
    const Cell* values


# The lanes of a block that ask for one window are looked up one after the other, while its rows are in the cache.
cdef struct Remembered:
    void* rows  # a flat relation, or NULL
    Coverage coverage
    int first   # the positions of those lanes in the path
    int last


cdef Remembered remembered_for(Machine machine, const Vector* key, int position) noexcept:
    cdef Remembered found
    found.rows, found.first, found.last = widest_rows(machine, key, &found.coverage), position, position
    if found.rows != NULL and not is_flat(<Relation>found.rows):
        found.rows = NULL
    return found


cdef inline bint are_twins(const Hole* holes, Py_ssize_t count, int lane, int other) noexcept:
    cdef Py_ssize_t i
    for i in range(count):
        if holes[i].values[lane] != holes[i].values[other]:
            return False
    return True


cdef inline bint is_crowded(Joins block, Path* path, int position, const Matches* matches) noexcept:
    """Give up a lane with many matches."""
    if matches.limit - matches.position > MANY_MATCHES:
        block.give_up(path, position)
    return position == path.count


cdef inline Matches rows_in(
    Machine machine, const Path* path, int lane, Relation relation, Index* index, Py_ssize_t group
) except *:
    """Without an index, the group is all rows, which get one only if that helps."""
    cdef Selection rows = Selection(NULL, 0, relation.rows, NIL)
    if index == NULL and relation.rows > 2 and (path.starts[lane] != PAST or path.ends[lane] != FUTURE):
        index = find_index(relation, 0)
    if index != NULL:
        select_group(machine, relation, index, group, path.starts[lane], path.ends[lane], &rows)
        if rows.order == NULL:  # Each key is likely to come again, a little later in time.
            prefetch_row(relation, rows.position + AHEAD)
    return matches_of(relation, &rows)


cdef class Joins(Paths):
    def __dealloc__(self):
        free_vector(&self.nested)
        free_vector(&self.results)
        free_steps(&self.steps)
        free_steps(&self.swept)

    cdef Matches* new_matches(self) except NULL:
        return <Matches*>claim(self.machine, self.size * sizeof(Matches) // sizeof(Cell))

    cdef int look_up(self, Path* path, Relation relation, const Cell* values, Matches* matches) except -1:
        """Each stage is a loop of its own, so that the processor can work on several lanes at a time."""
        cdef Key* keys = <Key*>claim(self.machine, self.size * sizeof(Key) // sizeof(Cell))
        cdef Py_ssize_t* groups = <Py_ssize_t*>self.vector()
        cdef uint64_t column, columns = 0
        cdef Operand given
        cdef Cell hashed
        cdef int position, lane
        memset(keys, 0, self.size * sizeof(Key))
        for column in range(min(relation.arity, KEY_COLUMNS) if relation.rows > 1 else 0):
            hashed = hash_value(values[column])
            if hashed:
                given = operand_of(values + column) if tag(values[column]) == LANES else Operand(&hashed, 0)
                columns |= <uint64_t>1 << column
                for lane in path.lanes[:path.count]:
                    add_to_key(keys + lane, column, value_in(given, lane))
        cdef Index* index = find_index(relation, columns) if columns else NULL
        for lane in path.lanes[:path.count]:
            groups[lane] = group_of(index, keys[lane]) if columns else 0
        for position in range(path.count):
            lane = path.lanes[position]
            matches[lane] = rows_in(self.machine, path, lane, relation, index, groups[lane])
            if is_crowded(self, path, position, matches + lane):
                break
        return 0

    cdef int scan_rows(self, Path path, object rows, const Cell* given) except -1:
        cdef Relation relation = rows
        if not is_flat(relation):
            return self.give_up(&path)
        cdef Py_ssize_t i, count = relation.arity
        cdef Cell* values = claim(self.machine, count)
        cdef Matches* matches = self.new_matches()
        cdef int position
        relation.in_use = True
        for i in range(count):
            values[i] = deref(given[i])
        cdef Cell sieve = sieve_ahead(self.machine.continuation)
        if sieve and sift_lanes(self, &path, relation, values, sieve, matches):
            for position in range(path.count):
                if is_crowded(self, &path, position, matches + path.lanes[position]):
                    break
        else:
            self.look_up(&path, relation, values, matches)
        return self.join(path, matches, values, count)

    cdef int window(self, Path path, Cell* args) except -1:
        """Join with the rows that are remembered for each lane's operator and operand."""
        cdef Machine machine = self.machine
        encode(machine, args, 2)
        cdef Py_ssize_t i, count = machine.variables.size, varying = 0
        cdef Cell* parts = arguments(deref(args[0]))
        if count == 0 and deref(parts[0]) in (SOMETIME, THROUGHOUT) and is_light(machine, deref(args[1])):
            return self.sweep(path, deref(parts[0]) == SOMETIME, deref(parts[1]), deref(parts[2]), deref(args[1]))
        cdef Vector key = Vector(claim(machine, machine.tokens.size), machine.tokens.size, 0)
        cdef Cell* values = <Cell*>claim(machine, count)
        cdef Hole* holes = <Hole*>claim(machine, 2 * key.size)
        for i in range(count):
            values[i] = machine.variables.items[i]
        i = 0
        memcpy(key.items, machine.tokens.items, key.size * sizeof(Cell))
        while i < key.size:
            if tag(key.items[i]) == LANES:
                holes[varying], varying = Hole(key.items + i, address(key.items[i])), varying + 1
            i += 1 + (payload(key.items[i]) if tag(key.items[i]) == BLOB else 0)
        cdef Remembered* remembered = <Remembered*>claim(machine, self.size * sizeof(Remembered) // sizeof(Cell))
        cdef uint16_t* recent = <uint16_t*>memset(claim(machine, RECENT_KEYS // 4), 0, 2 * RECENT_KEYS)
        cdef Matches* matches = self.new_matches()
        cdef int* following = <int*>self.vector()
        cdef int position, lane, twin, windows = 0
        cdef uint64_t hashed
        cdef Remembered* known
        for position in range(path.count):
            lane, hashed = path.lanes[position], 0
            for i in range(varying):
                hashed = mix(hashed, holes[i].values[lane])
            twin = recent[hashed % RECENT_KEYS] - 1
            if twin < 0 or not are_twins(holes, varying, lane, path.lanes[remembered[twin].first]):
                for i in range(varying):
                    holes[i].token[0] = holes[i].values[lane]
                twin, windows, recent[hashed % RECENT_KEYS] = windows, windows + 1, windows + 1
                remembered[twin] = remembered_for(machine, &key, position)
            known = remembered + twin
            if (
                known.rows == NULL
                or known.coverage.start > path.starts[lane]
                or known.coverage.end < path.ends[lane]
                or known.coverage.minimum > path.minimum
            ):
                self.give_up(&path, position)
                break
            following[known.last] = position
            following[position], known.last = LARGEST, position
        for twin in range(windows):
            position = remembered[twin].first
            while position < path.count:
                lane = path.lanes[position]
                matches[lane] = rows_in(machine, &path, lane, <Relation>remembered[twin].rows, NULL, 0)
                is_crowded(self, &path, position, matches + lane)
                position = following[position]
        return self.join(path, matches, values, count)

    # Nested searches of goals without variables

    cdef int succeed(self, Path path) except -1:
        return self.gather(&path, &self.nested, NULL, 0)

    cdef uint32_t* search_nested(self, Path* path, Path inner, Cell goal) except NULL:
        """Where in `nested` the goal's derivations are, by lane and up to a NO_MORE, until the next search."""
        cdef Machine machine = self.machine
        cdef Py_ssize_t bottom = self.nested.size
        cdef Fork* fork = self.open_fork(path)
        inner.degrees, machine.continuation = CERTAIN, NIL
        self.call_closure(inner, goal)
        path[0] = self.take(fork, True)
        cdef uint32_t* places = self.by_lane(&self.nested, bottom, DERIVATION_WORDS)
        self.nested.size, self.results.size = bottom, 0
        return places

    cdef uint32_t* timeline(self, int lane, uint32_t* places) except NULL:
        """Make `steps` the timeline of a lane's derivations, and return the places of the later ones."""
        cdef Derivation* derivation
        self.steps.size = 0
        while places[0] != NO_MORE and derivation_at(&self.nested, places[0]).lane <= lane:
            derivation, places = derivation_at(&self.nested, places[0]), places + 1
            if derivation.lane == lane:
                add_step(&self.steps, derivation.step.start, derivation.step.end, derivation.step.degree)
        if self.steps.size > 1:
            envelope(&self.steps)
        return places

    cdef int add_result(self, int64_t start, int64_t end, double degree) except -1:
        if self.results.size + 3 > self.results.capacity:
            reserve(&self.results, 3)
        (<Step*>(self.results.items + self.results.size))[0] = Step(start, end, degree)
        self.results.size += 3
        return 0

    cdef int join_results(self, Path path, Matches* matches, const Cell* value) except -1:
        """With a value, the degrees of the results go there instead."""
        cdef Py_ssize_t row, rows = self.results.size // 3
        cdef Step* results = <Step*>self.results.items
        cdef Cell* words = claim(self.machine, 4 * rows)
        cdef int lane
        for row in range(rows):
            words[row], words[rows + row] = results[row].start, results[row].end
            (<double*>words)[2 * rows + row] = 1 if value else results[row].degree
            words[3 * rows + row] = real(results[row].degree)
        for lane in path.lanes[:path.count]:
            matches[lane].words, matches[lane].order, matches[lane].is_certain = words + rows, NULL, False
            matches[lane].stride = matches[lane].back = rows
        return self.join(path, matches, value, value != NULL)

    cdef int graded(self, Path path, Cell* args) except -1:
        """Goal, Degree: as `$graded` in the library."""
        encode(self.machine, args, 1)
        if self.machine.variables.size:
            return self.give_up(&path)
        cdef Path inner = self.copy(&path)
        inner.minimum = 0
        cdef uint32_t* places = self.search_nested(&path, inner, deref(args[0]))
        cdef Matches* matches = self.new_matches()
        cdef int64_t done
        cdef int position, lane
        cdef Step step
        for position in range(path.count):
            lane = path.lanes[position]
            places, done = self.timeline(lane, places), path.starts[lane] - 1
            matches[lane].position = self.results.size // 3
            for step in self.steps.items[:self.steps.size]:
                if step.start - 1 > done:
                    self.add_result(done + 1, step.start - 1, 0)
                self.add_result(step.start, step.end, step.degree)
                done = step.end
            if done < path.ends[lane] and done + 1 != FUTURE:
                self.add_result(done + 1, path.ends[lane], 0)
            matches[lane].limit = self.results.size // 3
            if is_crowded(self, &path, position, matches + lane):
                break
        return self.join_results(path, matches, args + 1)

    cdef int sweep(self, Path path, bint is_sometime, Cell first_offset, Cell last_offset, Cell operand) except -1:
        """Evaluate a window just for each lane's instants, since remembering it would not pay."""
        encode(self.machine, &operand, 1)
        if self.machine.variables.size or not (is_plain(first_offset) and is_plain(last_offset)):
            return self.give_up(&path)
        cdef int64_t first = cell_instant(self.machine, first_offset), last = cell_instant(self.machine, last_offset)
        cdef Path inner = self.copy(&path)
        self.shift(&inner, first, last)
        cdef uint32_t* places = self.search_nested(&path, inner, operand)
        cdef Matches* matches = self.new_matches()
        cdef int position, lane
        cdef Step step
        for position in range(path.count):
            lane = path.lanes[position]
            places, self.swept.size = self.timeline(lane, places), 0
            if is_sometime:
                sometime(&self.steps, first, last, &self.swept)
            else:
                throughout(&self.steps, first, last, &self.swept)
            clip(&self.swept, path.starts[lane], path.ends[lane])
            matches[lane].position = self.results.size // 3
            for step in self.swept.items[:self.swept.size]:
                self.add_result(step.start, step.end, step.degree)
            matches[lane].limit = self.results.size // 3
            if is_crowded(self, &path, position, matches + lane):
                break
        return self.join_results(path, matches, NULL)

    cdef int gather(self, Path* path, Vector* gathered, const Cell* values, Py_ssize_t count) except -1:
        if gathered.size > CELLS:
            return self.give_up(path)
        cdef Py_ssize_t i, width = DERIVATION_WORDS + count
        reserve(gathered, path.count * width)
        cdef Cell* words = gathered.items + gathered.size
        cdef Path own = path[0]
        cdef int lane
        for lane in own.lanes[:own.count]:
            (<Derivation*>words)[0] = Derivation(lane, Step(own.starts[lane], own.ends[lane], own.degrees[lane]))
            for i in range(count):
                words[DERIVATION_WORDS + i] = value_in(operand_of(values + i), lane)
            words += width
        gathered.size = words - gathered.items
        return 0

    cdef uint32_t* by_lane(self, const Vector* gathered, Py_ssize_t bottom, Py_ssize_t width) except NULL:
        """The places of the derivations from `bottom` on, in the order in which the machine would have found them."""
        cdef Py_ssize_t i, count = (gathered.size - bottom) // width
        cdef uint32_t* places = <uint32_t*>claim(self.machine, count // 2 + 1)
        cdef uint32_t* ends = <uint32_t*>claim(self.machine, self.size // 2 + 1)
        cdef Py_ssize_t lane
        memset(ends, 0, (self.size + 1) * sizeof(uint32_t))
        for i in range(count):
            ends[derivation_at(gathered, bottom + i * width).lane + 1] += 1
        for lane in range(self.size):
            ends[lane + 1] += ends[lane]
        for i in range(count):
            lane = derivation_at(gathered, bottom + i * width).lane
            places[ends[lane]] = bottom + i * width
            ends[lane] += 1
        places[count] = NO_MORE
        return places
