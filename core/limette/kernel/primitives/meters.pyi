from limette.terms import Opaque

class Account:
    seconds: float

class Stopwatch:
    account: Account | None
    def turn_to(self, account: Account | None) -> None: ...

class Meter(Opaque):
    count: int
    bound: int
    def __init__(self, stopwatch: Stopwatch, account: Account) -> None: ...
