"""Small jobs of each kind that the planner is for, over tables whose size can be chosen."""

from itertools import accumulate
from random import Random

import pyarrow

from limette import Engine

NEAR = "near(A, B) :- pos(A, X, Y), pos(B, U, V), A < B, hypot(X - U, Y - V) < 1."
JOBS = {
    "unlucky order": r"hot(S) :- temp(S, V), V > 30. q(A, B) :- hot(A), hot(B), room(A, R), room(B, R), A \= B.",
    "mean of the instant": """
        mean(M) :- findall(V, temp(_, V), L), length(L, N), N > 0, sum_list(L, X), M is X / N.
        q(S, V) :- temp(S, V), mean(M), V > M + 45.""",
    "median in place": """
        q(S, V) :- temp(S, V), findall(W, temp(_, W), L), msort(L, K), length(K, N), H is N // 2, nth0(H, K, M),
                   V > M + 45.""",
    "bands": "q(A, B) :- pos(A, X, Y), pos(B, U, V), A < B, abs(X - U) < 1, abs(Y - V) < 1.",
    "distance in helpers": r"""
        norm(X, Y, D) :- D is sqrt(X * X + Y * Y).
        apart(A, B, D) :- pos(A, X, Y), pos(B, U, V), A \= B, norm(X - U, Y - V, D).
        limit(near, 0.7).   limit(far, 90).
        below(X, Name) :- limit(Name, L), X < 1.5 * L, sp(min(1, 1.5 - X / L)).
        q(A, B) :- apart(A, B, D), below(D, near).""",
    "points as terms": r"""
        at(A, pt(X, Y)) :- pos(A, X, Y).
        apart(pt(X, Y), pt(U, V), D) :- DX is X - U, DY is Y - V, D is sqrt(DX * DX + DY * DY).
        q(A, B) :- at(A, P), at(B, Q), A \== B, apart(P, Q, D), D < 1.""",
    "points as lists and pairs": """
        apart([X, Y], U-V, D) :- D is hypot(X - U, Y - V).
        q(A, B) :- pos(A, X, Y), pos(B, U, V), apart([X, Y], U-V, D), D < 1.""",
    "points taken apart in the body": """
        at(A, P) :- pos(A, X, Y), P = pt(X, Y).
        q(A, B) :- at(A, P), at(B, Q), P = pt(X, Y), Q = pt(U, V), hypot(X - U, Y - V) < 1.""",
    "distance on a sphere": """
        km(X, Y, U, V, D) :- A is sin(radians(U - X) / 2) ** 2 + cos(radians(X)) * cos(radians(U)) *
                                  sin(radians(V - Y) / 2) ** 2,
                             D is 12742 * asin(sqrt(A)).
        q(A, B) :- pos(A, X, Y), pos(B, U, V), A < B, km(X, Y, U, V, D), D < 80.""",
    "a parameter as the bound": """
        ?- parameter(reach, 0.8, 0.1:1.0).
        q(A, B) :- pos(A, X, Y), prev pos(B, U, V), (X - U) ^ 2 + (Y - V) ^ 2 < 2, parameter(reach, R), X - U < R.""",
    "several rules give the rows": """
        at(A, X, Y) :- pos(A, X, Y), X < 9.
        at(A, X, Y) :- pos(A, Y, X), X >= 9.
        q(A, B) :- at(A, X, Y), at(B, U, V), abs(X - U) < 0.5, abs(Y - V) < 0.5.""",
    "ranges": "q(T, N) :- price(_, _), ct(T), band(Low, High, N), Low =< T, T =< High.",
    "no neighbour": r"q(A, X) :- pos(A, X, Y), \+ (pos(B, U, V), A \= B, hypot(X - U, Y - V) < 1).",
    "neighbours listed": "q(A, N) :- pos(A, X, Y), findall(U, (pos(_, U, V), hypot(X-U, Y-V) < 1), L), length(L, N).",
    "neighbours counted": "q(A, N) :- pos(A, X, Y), aggregate(count, (pos(_, _U, _V), hypot(X - _U, Y - _V) < 1), N).",
    "groups by recursion": """
        near(A, B) :- pos(A, X, Y), pos(B, U, V), hypot(X - U, Y - V) < 0.7.
        q(A, B) :- near(A, B).
        q(A, C) :- q(A, B), near(B, C).""",
    "spreading through time": """
        q(A, 0) :- temp(A, V), V > 50.
        q(B, 0) :- prev q(A, 0), pos(A, X, Y), pos(B, U, V), abs(X - U) < 1, abs(Y - V) < 1.""",
    "unlucky order in a memo table": """
        hot(S) :- temp(S, V), V > 30.
        q(A, B) :- hot(A), hot(B), room(A, R), room(B, R).
        q(A, C) :- q(A, B), q(B, C).""",
    "a fuzzy test of several rules": """
        close(D) :- D < 0.5.
        close(D) :- D >= 0.5, sp(max(0, 2 - 2 * D)).
        q(A, B) :- pos(A, X, Y), pos(B, U, V), A < B, D is hypot(X - U, Y - V), close(D).""",
    "a helper that might raise": """
        hot(S) :- temp(S, V), 100 // (2 * V - 101) > 0.
        q(A, B) :- hot(A), hot(B), room(A, R), room(B, S), R == S.""",
    "a state machine on both sides": """
        hot(S, 1) :- temp(S, V), V > 50.
        hot(S, 2) :- prev hot(S, 1).
        q(A, B) :- hot(A, _), hot(B, _), room(A, R), room(B, R).""",
    "record by always": "q(S, V) :- price(S, V), always past prev (forall W : price(S, W) :- W < V).",
    "open sessions": "q(N, 0) :- findall(S, session(S), L), length(L, N).",
    "a set's size": "q(N, 0) :- (findall[L] S :- session(S)), length(L, N).",
    "a sorted list's size": "q(N, M) :- findall(S, session(S), L), sort(L, K), length(K, N), max_list(K, M).",
    "a running total": "q(V, X) :- price(_, V), findall(W, event past price(_, W), L), min_list(L, X).",
    "record, tested inside": r"q(S, V) :- price(S, V), \+ -i: -1 ? (price(S, W), W >= V).",
    "record, tested outside": r"q(S, V) :- price(S, V), \+ (-i: -1 ? price(S, W), W >= V).",
    "record by forall": "q(S, V) :- price(S, V), (forall W : (-i: -1 ? price(S, W)) :- W < V).",
    "record by Prolog's forall": "q(S, V) :- price(S, V), forall(prev event past price(S, W), W < V).",
    "record by a list": "q(S, V) :- price(S, V), findall(W, -i: -1 ? price(S, W), L), max_list(L, M), V > M.",
    "record in helpers": """
        earlier(S, W) :- -i: -1 ? price(S, W).
        beaten(S, V) :- earlier(S, W), W >= V.
        q(S, V) :- price(S, V), not beaten(S, V).""",
    "record by a sorted list": "q(S, V) :- price(S, V), findall(W, -i:0 ? price(S, W), L), sort(L, K), last(K, V).",
    "record by a set": "q(S, V) :- price(S, V), (findall[L] W :- -i:0 ? price(S, W)), last(L, V).",
    "a tier by a set": "q(A, M) :- room(A, R), (findall[L] M :- band(M, _, _), M =< R), last(L, M).",
    "record by an empty list": "q(S, V) :- price(S, V), findall(W, (-i: -1 ? price(S, W), W >= V), L), L == [].",
    "record by each member": """
        q(S, V) :- price(S, V), findall(W, -i: -1 ? price(S, W), L), forall(member(W, L), W < V).""",
    "a list from a helper": """
        open(L) :- findall(S, session(S), L).
        q(N, M) :- open(L), (L == [] -> N = 0, M = 0 ; length(L, N), msort(L, [M|_])).""",
    "not in a list": r"q(A, 0) :- findall(R, room(_, R), L), room(A, _), \+ member(A, L).",
    "an identity in a negation": r"q(A, 0) :- room(A, _), \+ (room(_, R), R == A).",
    "a tier by aggregate": "q(A, N) :- room(A, _), aggregate(max(L), (band(L, _, _), L =< A / 2), M), band(M, _, N).",
    "a tier by negation": r"q(A, N) :- room(A, R), band(L, _, N), L =< R, \+ (band(K, _, _), K =< R, K > L).",
    "gaps": r"q(A, B) :- room(A, _), room(B, _), A < B, \+ (room(C, _), A < C, C < B), B - A > 0.",
    "a tier by a list": "q(A, M) :- room(A, R), findall(H, (band(_, H, _), H > R), L), min_list(L, M).",
    "a rank at each instant": "q(A, N) :- temp(A, V), aggregate(count, (temp(_, _W), _W > V), N).",
    "a running sum by value": "q(A, S) :- room(A, _), aggregate(sum(H), (band(_L, H, _), _L =< A), S).",
    "a bound in a difference": "q(A, M) :- room(A, _), aggregate(max(H), (band(_, H, _), A - H >= 0.5), M).",
    "a bound in a ratio": "q(A, N) :- temp(A, V), aggregate(count, (temp(_, _W), _W / (V + 1) > 1.1), N).",
    "a bound on a computed value": "q(A, S) :- room(A, _), aggregate(sum(L), (band(L, _, _), _D is L - A, _D > 3), S).",
    "a rank with its test in a helper": """
        beats(X, Y) :- X > Y.
        q(A, N) :- temp(A, V), aggregate(count, (temp(_, _W), beats(_W, V)), N).""",
    "a rank with its rows in a helper": """
        later(R, A) :- room(B, R), B > A.
        q(A, N) :- room(A, _), aggregate(sum(R), later(R, A), N).""",
    "a tier by differences": r"""
        q(A, B) :- room(A, _), band(B, _, _), A - B >= 0, \+ (band(K, _, _), A - K >= 0, K - B > 0).""",
    "the nearest value": "q(A, D) :- pos(A, X, _), aggregate(min(abs(X - V)), pos(_, _, V), D).",
    "the nearest other, in sorted rows": r"q(A, D) :- room(A, _), aggregate(min(abs(A - B)), (room(B, _), B \= A), D).",
    "the nearest point": r"""
        apart(A, B, D) :- pos(A, X, Y), pos(B, U, V), A \= B, D is hypot(X - U, Y - V).
        q(A, M) :- pos(A, _, _), aggregate(min(D), apart(A, _, D), M).""",
    "the way to the next": "q(A, D) :- room(A, _), aggregate(min(H - A), (band(_, H, _), H > A), D).",
    "the greatest of the others": r"q(A, M) :- temp(A, _), aggregate(max(V), (temp(_B, V), _B \= A), M).",
    "once after all pairs": "q(A, B) :- temp(A, _), temp(B, _), once((room(A, R), room(B, R))).",
    "a cut after all pairs": """
        together(A, B) :- room(A, R), room(B, R), !.
        q(A, B) :- temp(A, _), temp(B, _), together(A, B).""",
    "a computed key": "q(A, B) :- room(A, _), room(B, _), A // 3 =:= B // 3.",
    "a key that a helper computes": """
        floor(A, F) :- room(A, R), F is R // 2.
        q(F, N) :- floor(_, F), aggregate(count, floor(_, F), N).""",
    "a key of text": "q(A, B) :- room(A, R), room(B, S), atom_concat(r, R, K), atom_concat(r, S, K).",
    "a key of time": """
        part(P, V) :- price(_, V), ct(T), P is T // 4.
        q(P, M) :- part(P, _), aggregate(max(V), -i:+i, part(P, V), M).""",
    "a tier at each instant": "q(V, M) :- price(_, V), aggregate(max(L), (band(L, _, _), L =< 9 * V), M).",
    "a difference of lists": "q(L, 0) :- findall(A, room(A, _), As), findall(R, room(_, R), Rs), subtract(As, Rs, L).",
    "any later one": "q(A, 0) :- room(A, R), band(L, _, _), L > R.",
    "three in a row": "q(A, C) :- room(A, _), band(B, _, _), room(C, _), A < B, B < C, C - A < 4.",
    "the day's maximum": """
        ?- set(tick, '6h').
        q(D, M) :- price(_, _), calendar(date, D), aggregate(max(V), -i:+i, (price(_, V), calendar(date, D)), M).""",
}


def tables(size: int) -> dict[str, dict[str, list]]:
    """The answers grow as the rows do: the objects have the same room each, and so on."""
    draw, side, numbers = Random(size), 2 * size**0.5, [*range(size)]
    twice = {"time": [0] * size + [1] * size, "id": numbers * 2}
    return {
        "temp": {**twice, "v": [draw.randrange(101) for _ in range(2 * size)]},
        "pos": {**twice, **{axis: [draw.uniform(0, side) for _ in range(2 * size)] for axis in "xy"}},
        "room": {"id": numbers, "room": [n // 2 for n in numbers]},
        "band": {"low": numbers, "high": [n + 1.5 for n in numbers], "name": numbers},
        "session": {"start": numbers, "end": [n + draw.randrange(size // 4) for n in numbers], "id": numbers},
        "price": {"time": numbers, "s": ["a"] * size, "v": [*accumulate(draw.uniform(-1, 1.2) for _ in numbers)]},
    }


def loaded(rules: str, size: int, *, planner: bool = True, workers: int = 1) -> Engine:
    engine = Engine(workers)
    engine.set("planner", planner)
    engine.set("blocks", False)  # Work is counted in inferences.
    engine.load_text(f"?- default(always).\n{rules}")
    for name, columns in tables(size).items():
        if f"{name}(" in rules:
            engine.add_facts(name, pyarrow.table(columns))
    return engine


def timeline(engine: Engine, goal: str = "q(A, B)") -> list[str]:
    return [str(answer) for answer in engine.timeline(goal)]
