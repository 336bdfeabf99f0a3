from limette.terms import Opaque

class Account:
    seconds: float

class Stopwatch: ...

class Meter(Opaque):
    count: int
    bound: int
    def __init__(self, stopwatch: Stopwatch, account: Account) -> None: ...
