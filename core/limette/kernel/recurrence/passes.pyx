"""A pass: the answers to a recursion through time, found in the order of time, at one step for each change.

The rules of a call run once for all instants, as far as they get without the recursion's own answers, its *state*. What
is left of each derivation becomes a *job*, which waits for its first instant. There it runs against the state, which is
settled up to then. All that it reads says for how long its result holds (see `memory/stretches.pxd`), and that result
supports an answer until the job runs again. It does so when an input changes, or an answer that it has read. So an
entity without news costs nothing, and a derivation never goes on from a state that does not hold.

This is incremental view maintenance with time as the only source of updates. It has the jobs of self-adjusting
computation (Acar 2005), where tabling has suspended consumers.

    history.pyx   the state: tables, their entries, and finding them
    agenda.pyx    which job runs when, and settling the entries
    jobs.pyx      running a job
    reading.pyx   how a job reads the state, and makes other jobs
    ending.pyx    how far a pass goes

`builtins/recurrences.py` starts the passes, and `program/analysis/courses.py` works out their clocks and ranks.
"""

from libc.stdint cimport int64_t

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.heap cimport Context
from limette.kernel.memory.records cimport Records
from limette.kernel.recurrence.ending cimport Ending
from limette.kernel.recurrence.history cimport Member, Table, instant_of
from limette.kernel.recurrence.jobs cimport Runner
from limette.kernel.tabling.memo cimport Result, key_arguments, key_of
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.time.timeline cimport FUTURE, PAST, Step, Steps, clip
from limette.kernel.vm.machine cimport Machine

from limette.terms import Struct


cdef class Pass(Runner):
    """`cuts` are times that part the rows of the inputs evenly. Members go by their places in the list."""

    def ask(self, Machine machine not None, Py_ssize_t member, bytes key):
        """Make a table for a call before any job runs, unless an earlier one subsumes it."""
        cdef Cell* top = machine.top
        cdef Cell* values = key_arguments(machine, key, (<Member>self.history.members[member]).memo.arity)
        if self.history.bucket_for(machine, member, values) == NULL:
            self.add_table(machine, member)
        machine.top = top

    def results(self, Machine machine not None, stuck, int64_t effort):
        """(member, key, result) for each table, once the jobs are done. One that was known before has no result.

        `stuck` is thrown where there is no answer.
        """
        cdef Cell* top = machine.top
        cdef Table table
        cdef Result result
        found, places = [], {member: at for at, member in enumerate(self.history.members)}
        for table in self.history.tables:
            key = key_of(machine, self.history.head_of(machine, table), table.answers.arity)
            result = None if table.is_finished else result_of(machine, table, self.agenda.ending, stuck)
            if result is not None:
                result.effort = effort // len(self.history.tables)
            found.append((places[table.member], key, result))
            machine.top = top
        return found


cdef Result result_of(Machine machine, Table table, Ending ending, stuck):
    cdef Member member = table.member
    cdef Step covered = placed(member, Step(PAST, FUTURE if ending.is_cut_short else ending.end, 1))
    cdef Step step
    cdef Py_ssize_t track
    cdef Cell fault
    cdef Relation faults = Relation.__new__(Relation, 1, Records.__new__(Records))
    if table.faults is not None:
        place_all(table.faults, member, ending)
        for track in range(table.faults.size):
            fault = table.faults.records.restore(machine, track, table.faults.arity)[table.answers.arity]
            for step in table.faults.tracks[track].steps.items[:table.faults.tracks[track].steps.size]:
                faults.add_record(machine, &fault, step.start, step.end, 1)
    if ending.is_stuck:
        fault = Bridge(machine).cell(Struct("$", (stuck, [])))
        step = placed(member, Step(ending.latest, FUTURE, 1))
        faults.add_record(machine, &fault, step.start, step.end, 1)
    place_all(table.answers, member, ending)
    cdef Result result = Result(table.answers.seal(machine, PAST, FUTURE), covered.start, covered.end)
    result.faults = faults if faults.rows else None
    return result


cdef inline Step placed(Member member, Step step) noexcept:
    """From times to instants."""
    cdef int64_t first = instant_of(member, step.start), last = instant_of(member, step.end)
    return Step(min(first, last), max(first, last), step.degree)


cdef int place_all(TimelineTable tracks, Member member, Ending ending) except -1:
    cdef Py_ssize_t track, i
    cdef Steps* steps
    for track in range(tracks.size):
        steps = &tracks.tracks[track].steps
        clip(steps, PAST, ending.end)
        for i in range(steps.size):
            steps.items[i] = placed(member, steps.items[i])
        for i in range(steps.size // 2 if member.direction < 0 else 0):
            steps.items[i], steps.items[steps.size - 1 - i] = steps.items[steps.size - 1 - i], steps.items[i]
        tracks.tracks[track].settled = steps.size
    return 0


def horizon(Machine machine not None):
    """The instants that are likely to be asked about, the current ones among them."""
    cdef Context context = machine.context
    return min(context.start, context.horizon_start), max(context.end, context.horizon_end)


def sampled_starts(Relation rows not None, Py_ssize_t count):
    """Those of about so many rows from all over the relation, in order."""
    return sorted([rows.starts[(row * <size_t>2654435761) % <size_t>rows.rows] for row in range(count)])
