from limette.kernel.vm.machine import Machine
from limette.terms import Term

def interrupt(machine: Machine, ball: Term) -> None: ...
