from limette.kernel.facts.relation import Relation
from limette.kernel.memory.bridge import Bridge
from limette.kernel.memory.heap import Heap
from limette.kernel.tabling.timeline_table import TimelineTable
from limette.kernel.vm.store import Store
from limette.terms import Term

class Uncaught(Exception):
    ball: Term

class Control(Heap):
    store: Store
    bridge: Bridge
    results: Relation | TimelineTable
    windows: object
    backtrace: list[int]
