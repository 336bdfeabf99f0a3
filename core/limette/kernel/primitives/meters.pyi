from limette.terms import Opaque

class Account:
    seconds: float

class Stopwatch:
    def __enter__(self) -> None: ...
    def __exit__(self, *exception: object) -> None: ...

class Meter(Opaque):
    count: int
    bound: int
    def __init__(self, stopwatch: Stopwatch, account: Account) -> None: ...
