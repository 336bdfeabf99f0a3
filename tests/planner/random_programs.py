"""Random rules over random tables, with the spellings that the planner acts on, and some cells that raise errors."""

import random
import re

TABLES = {"pos": 3, "temp": 2, "link": 2, "band": 3}
HELPERS = """
?- default(always).
exceeds(X, Y) :- X > Y.
excess(X, Y, D) :- D is X - Y.
warmer(S, X) :- temp(S, V), V > X.
warmer_by(X, D) :- temp(_, V), D is V - X, D > 0.
limit(near, 3).   limit(far, 7.5).
gap(X, Y, D) :- D is abs(X - Y).
norm(X, Y, D) :- D is sqrt(X * X + Y * Y).
below(X, Name) :- limit(Name, L), X < 1.5 * L, sp(min(1, 1.5 - X / L)).
hot(S) :- temp(S, V), V > 12.
kind(S, low) :- temp(S, V), V < 5, !.
kind(S, other) :- temp(S, _).
either(S, V) :- temp(S, V).
0.5 | (either(S, V) :- pos(S, V, _)).
apart(A, B, D) :- pos(A, X, Y), pos(B, U, V), A \\= B, norm(X - U, Y - V, D).
at(A, pt(X, Y)) :- pos(A, X, Y).
across(pt(X, _), pt(U, _), D) :- D is abs(X - U).
mean(M) :- findall(V, temp(_, V), L), length(L, N), N > 0, sum_list(L, X), M is X / N.
risky(S, R) :- temp(S, V), R is 30 // (V - 7).
close(D) :- D < 1.
close(D) :- D >= 1, sp(max(0, 2 - D)).
earlier(S, V) :- -i: -1 ? temp(S, V).
linked(A, B) :- link(A, C), either(C, _), link(B, C), !.
reaches(A, B) :- link(A, B).
reaches(A, C) :- reaches(A, B), link(B, C).
group(A, B) :- hot(A), hot(B), link(A, B).
group(A, C) :- group(A, B), pos(B, X, _), pos(C, U, _), abs(X - U) < 1.
"""

# In these, K and N stand for a key and a number that are bound, and k and n for ones that may be new.
SOURCES = [
    *["pos(k, n, n)"] * 3,
    *["temp(k, n)"] * 3,
    *["link(k, k)"] * 2,
    "band(n, n, k)",
    "pos(k, n, _)",
    "temp(_, n)",
    "hot(k)",
    "kind(k, low)",
    "either(k, n)",
    "apart(k, k, n)",
    "at(k, pt(n, n))",
    "at(k, P#), at(k, Q#), across(P#, Q#, n)",
    "mean(n)",
    "earlier(k, n)",
    "reaches(k, k)",
    "group(k, k)",
    "risky(k, n)",
    "(very \\ {either(k, n)})",
    "member(k, [1, 2])",
    "(temp(k, n) ,@M hot(k))",
    "prev temp(k, n)",
    "(-2:0 ? temp(k, n))",
    "(-1:0 ! hot(k))",
    "(hot(k) since 0:3 temp(k, n))",
    "(temp(k, n) ; band(n, _, k))",
    "once(temp(k, n))",
    "between(1, 3, n)",
    "limit(_, n)",
    "aggregate(max(W#), (temp(k, W#), hot(_)), n)",
    "episode(hot(k), _)",
    "(findall(W#, temp(_, W#), L#), length(L#, n))",
    "(findall(W#, -3:0 ? temp(_, W#), L#), sum_list(L#, n))",
    "((findall[L#] W# :- pos(_, W#, _)), max_list(L#, n))",
    "(findall(W#, pos(_, _, W#), L#), sort(L#, S#), length(S#, n))",
]
TESTS = [
    *["abs(N - N) < 2", "N < N", "N >= N", "N =< N, N =< N"] * 2,
    "N > 12",
    "N =:= N + 1",
    "K \\= K",
    "K @< K",
    "number(N)",
    "N =\\= 0",
    "N / N > 2",
    "n is N - N",
    "n is 10 / N",
    "n is sqrt(N - 1)",
    "n is N mod 3",
    "hypot(N - N, N - N) =< 3",
    "(N - N) ** 2 + (N - N) ** 2 < 9",
    "sin(N - N) > 0.9",
    "gap(N, N, D#), D# < 2",
    "gap(N, N, D#), below(D#, near)",
    "sp(N / 20)",
    "\\+ hot(K)",
    "not hot(K)",
    "\\+ N < N",
    "\\+ (pos(_, U#, _), abs(U# - N) < 1)",
    "\\+ -i: -1 ? (temp(_, W#), W# >= N)",
    "not (exists W# : -i: -1 ? (temp(K, W#), W# > N))",
    "(event (temp(_, W#), W# > N + 8))",
    "(forall W# : earlier(_, W#) :- W# < N + 5)",
    "forall(pos(_, W#, _), W# > N - 15)",
    "(findall(B#, (pos(B#, U#, _), abs(U# - N) < 3), L#), length(L#, n))",
    "(findall(W#, earlier(K, W#), L#), min_list(L#, n))",
    "(N > 10 -> hot(K) ; link(K, _))",
    "(0.6 | either(K, _))",
    "aggregate(count, (pos(_, _U#, _), abs(_U# - N) < 3), n)",
    "aggregate(sum(W#), -2:0, (apart(K, _, W#), W# < 4), n)",
    "rising(N - N, 3, 9)",
    "catch((temp(_, W#), abs(W# - N) < 1), _, fail)",
    "(hot(K) ;@W kind(K, low))",
    "ct(_, _)",
    "close(N - N)",
    "gap(N, N, D#), close(D#)",
    "(N < N - 9 ; abs(N - N) =:= 1)",
    "(-3: -1 ! \\+ (temp(_, W#), W# > N))",
    "(always past prev (forall W# : temp(K, W#) :- W# < N))",
    "N == N",
    "N = N",
    "[N, n] = [n, N]",
    "P# = pt(N, _), at(_, Q#), across(P#, Q#, D#), D# < 1",
    "P# = f(N, Q#), Q# = g(N), P# = f(n, g(n))",
    "between(2, 9, N)",
    "aggregate(count, (temp(_, _W#), _W# > N), n)",
    "aggregate(median(W#), (pos(_, _U#, W#), _U# =< N), n)",
    "aggregate(sum(W#), (N < W#, either(_, W#) ; either(_, W#), W# >= N), n)",
    "aggregate(mean(W#), (either(_, W#), W# >= N), n)",
    "aggregate(distinct(B#), (band(_U#, _, B#), _U# < N - 2), n)",
    "aggregate(min(W#), -1:0, (temp(K, W#), N < W#), n)",
    "(findall(W#, (band(W#, _, _), W# < N), L#), max_list(L#, n))",
    "(findall(W#, (pos(_, W#, U#), U# >= N), L#), sum_list(L#, n))",
    "(findall(W#, earlier(_, W#), L#), msort(L#, S#), reverse(S#, [n|_]))",
    "(findall(W#, temp(_, W#), L#), sort(L#, S#), (S# == [] -> fail ; last(S#, n)))",
    "(findall(W#, (temp(_, W#), W# > N), L#), L# = [])",
    "(findall(W#, either(_, W#), L#), memberchk(N, L#))",
    "(findall(W#, either(_, W#), L#), member(n, L#))",
    "(findall(W#, temp(_, W#), L#), forall(member(W#, L#), W# < N + 9))",
    "band(U#, n, _), U# =< N, \\+ (band(W#, _, _), W# =< N, W# > U#)",
    "pos(k, U#, _), not (exists W# : either(_, W#), W# > N, W# < U#)",
    "pos(k, U#, _), (forall W# : temp(K, W#) :- W# =< U#)",
    "once((link(K, B#), link(K, B#)))",
    "once(either(K, n))",
    "(link(K, K) -> true)",
    "linked(K, K)",
    "either(B#, W#), W# > N",
    "pos(k, U#, _), floor(U#) // 3 =:= floor(N) // 3",
    "band(U#, _, _), band(W#, _, k), N < U#, U# < W#, W# - N < 4",
    "pos(k, U#, _), atom_concat(a, N, T#), atom_concat(a, U#, T#)",
    "atom_concat(K, K, T#), sub_atom(T#, 1, 1, _, P#), temp(B#, n), upcase_atom(B#, P#)",
    "ct(T#), event (temp(k, _), ct(S#), S# =:= T# + 1)",
    "ct(T#), link(K, k), T# > N",
    "((findall[L#] W# :- either(_, W#), W# < N), last(L#, n))",
    "((findall[L#] W# :- earlier(_, W#)), length(L#, C#), C# > 2, L# = [n|_])",
    "!",
]
STATISTICS = [
    "aggregate(count, (temp(_, _W#), N - _W# >= 1 / 3), n)",
    "aggregate(sum(W#), (either(_, W#), _D# is W# - N, -_D# * 0.1 < 0.2), n)",
    "aggregate(mean(W#), (pos(_, _U#, W#), _U# / (N + 1) > 1), n)",
    "aggregate(count, (temp(_, _W#), (N - 9) * _W# > 20), n)",
    "aggregate(count, (temp(_, _W#), 9 / _W# > N), n)",
    "aggregate(distinct(D#), (band(_U#, _, _), D# is _U# - N, D# > 0), n)",
    "aggregate(max(W#), -1:0, (temp(_, W#), 0 < N - W#), n)",
    "aggregate(count, (temp(_, _W#), exceeds(_W#, N)), n)",
    "aggregate(count, (temp(_, _W#), excess(_W#, N, _D#), _D# >= 1), n)",
    "aggregate(count, warmer(_, N), n)",
    "aggregate(sum(B#), (warmer(B#, N), link(B#, _)), n)",
    "aggregate(median(B#), warmer(B#, N), n)",
    "aggregate(count, warmer_by(N, _), n)",
    "aggregate(sum(W# * N), -1:0, temp(K, W#), n)",
    "aggregate(min(abs(W# - N)), temp(_, W#), n)",
    "aggregate(min(abs(W# - N)), (either(_, W#), W# =\\= N), n)",
    "aggregate(max(W#), (temp(_B#, W#), _B# \\= K), n)",
    "aggregate(min(D#), apart(K, _, D#), n)",
    "aggregate(max(W# - N), (band(W#, _, _B#), not hot(_B#)), n)",
    "(findall(W#, (band(W#, _, _), N - W# > 2), L#), length(L#, n))",
    "band(U#, n, _), \\+ (temp(K, W#), W# - U# > 1)",
    "band(U#, n, _), \\+ (temp(K, W#), W# * K > U#)",
]
TESTS += STATISTICS


def random_rows(draw: random.Random, is_faulty: bool) -> dict[str, list[dict]]:
    def number():
        return draw.choice(["foo", "bar"]) if is_faulty and draw.random() < 0.01 else draw.choice(numbers)

    def timed():
        start = draw.randrange(instants)
        return {"start": start, "end": start + draw.choice([0, 0, 0, 3]), "degree": draw.choice(degrees)}

    instants, degrees = draw.choice([1, 3, 30]), draw.choice([[1.0], [1.0], [1.0, 0.7, 0.3]])
    numbers = draw.choice([range(20), range(1, 20), [n / 3 for n in range(1, 60)], [*range(1, 20), 2.5, 7.0]])
    keys = range(draw.choice([3, 20]))
    return {
        "pos": [{**timed(), "id": draw.choice(keys), "x": number(), "y": number()} for _ in range(30)],
        "temp": [{**timed(), "s": draw.choice(keys), "v": number()} for _ in range(30)],
        "link": [{"a": draw.choice(keys), "b": draw.choice(keys)} for _ in range(20)],
        "band": [{"lo": number(), "hi": number(), "name": draw.choice(keys)} for _ in range(20)],
    }


def facts_text(rows: dict[str, list[dict]]) -> str:
    def fact(name, row):
        atom = f"{name}({', '.join(map(str, list(row.values())[-TABLES[name] :]))})"
        return f"{row['degree']} | {row['start']}:{row['end']} ! {atom}." if "start" in row else f"always {atom}."

    return "\n".join(fact(name, row) for name, some in rows.items() for row in some)


def random_rule(draw: random.Random, tests: list[str] = TESTS) -> str:
    bound: dict[str, list[str]] = {"k": [], "n": []}
    conjuncts: list[str] = []

    def filled(pattern: str) -> str:
        known = {kind: list(names) for kind, names in bound.items()}

        def variable(match: re.Match) -> str:
            kind = match[0].lower()
            if known[kind] and (match[0] != kind or draw.random() < (0.1 if kind == "n" else 0.5)):
                return draw.choice(known[kind])
            bound[kind].append(f"{kind.upper()}{len(bound[kind])}")
            return bound[kind][-1]

        return re.sub(r"\b[KNkn]\b", variable, pattern.replace("#", str(len(conjuncts))))

    conjuncts.append(filled(draw.choice(SOURCES[:6])))
    for patterns in draw.choice(
        [[SOURCES, tests], [SOURCES, tests, tests], [SOURCES, SOURCES, tests, tests], [tests, SOURCES, tests], [tests]]
    ):
        conjuncts.append(filled(draw.choice(patterns)))
    head = ", ".join(draw.choice(bound["k"] + bound["n"]) for _ in range(2))
    return f"q({head}) :- {', '.join(conjuncts)}."
