class Ending:
    is_cut_short: bool
    def __init__(
        self,
        wanted: tuple[int, int],
        end: int,
        last_fact: int,
        quiet: int,
        depth: int,
        patience: int | None,
        rounds: int,
    ) -> None: ...
