"""The compiled kernel: what runs per inference or per fact.

The folders, in reading order. Each imports only those before it.

    time/        timelines, and the temporal operators on them
    memory/      terms as machine words, the heap and the trail, unification, garbage collection
    facts/       facts as columns, with their indexes
    vm/          the instructions, the machine that runs them, and the packed form of its terms and alternatives
    tabling/     results that outlive backtracking
    recurrence/  recursion through time, solved in the order of time
    aggregates/  statistics of the samples in a sliding window, and episodes
    parallel/    sharing one search between machines
    primitives/  the predicates that the kernel implements itself
    blocks/      the machine's work for a block of rows at a time
    results/     answers on their way out, as columns and as text

A `.pxd` file holds a module's data layout and inline functions, so read it before the `.pyx`, which also sees what it
imports. To learn the machine, read `memory/cells.pxd`, `memory/heap.pxd`, `vm/store.pxd`, `vm/control.pxd` and then
`vm/machine.pyx`.
"""
