from limette.kernel.bridge import Bridge
from limette.kernel.heap import Heap
from limette.kernel.relation import Relation
from limette.kernel.store import Store
from limette.kernel.table import Table
from limette.terms import Term

class Uncaught(Exception):
    ball: Term

class Control(Heap):
    store: Store
    bridge: Bridge
    results: Relation | Table
    windows: object
    backtrace: list[int]
