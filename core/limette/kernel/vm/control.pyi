from limette.kernel.memory.bridge import Bridge
from limette.kernel.memory.heap import Heap, Held
from limette.kernel.vm.store import Store
from limette.terms import Term

class Uncaught(Exception):
    ball: Term

class Control(Heap):
    store: Store
    bridge: Bridge
    results: Held
    windows: object
    backtrace: list[int]
