"""Random programs and terms, compared with what SWI-Prolog makes of them. One run of it takes all of a kind."""

import shutil
import subprocess
from io import StringIO
from random import Random

import pytest

from limette import Engine

pytestmark = pytest.mark.skipif(shutil.which("swipl") is None, reason="swipl is not installed")

CASES = 150
VARIABLES = ("X", "Y", "Z", "_")
REPORT = r"""
report(Case, Goal) :-
    catch(findall(Goal, limit(30, Goal), Answers), error(Error, _), Answers = Error),
    numbervars(Answers, 0, _), writeq(Case-Answers), nl.
report_set(Case, Goal) :- findall(Goal, Goal, Answers), msort(Answers, Sorted), writeq(Case-Sorted), nl.
"""


def assert_same_output(tmp_path, cases):
    """Each case is a program and a goal that writes one line."""
    text = REPORT + "".join(f"{program}\ncase({number}) :- {goal}.\n" for number, (program, goal) in enumerate(cases))
    main = f"forall(between(0, {len(cases) - 1}, N), case(N))"
    path = tmp_path / "cases.pl"
    path.write_text(":- style_check(-singleton), style_check(-no_effect), discontiguous(case/1).\n" + text)
    command = ["swipl", "-q", "-f", "none", "--no-packs", "-g", main, "-t", "halt", str(path)]
    expected = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False).stdout.splitlines()
    engine = Engine(output=(output := StringIO()), timeout=60)
    engine.load(path)
    list(engine.query(main))
    assert len(expected) == len(cases)
    for case, ours, theirs in zip(cases, output.getvalue().splitlines(), expected, strict=True):
        assert ours == theirs, case


def data(random, depth=2):
    """No variable is nested, so that no term becomes cyclic."""
    if depth == 2 and random.random() < 0.6:
        return random.choice(VARIABLES)
    if depth == 0 or random.random() < 0.7:
        return random.choice(("a", "b", "0", "1", "[]"))
    return random.choice(("f({})", "[{}, {}]", "g({}, {})")).format(data(random, depth - 1), data(random, depth - 1))


def body(random, callees, depth=2):
    if depth and random.random() < 0.7:
        form = random.choice(
            (
                *("({}, {})", "({}, {}, {})", "({} ; {})", "({} -> {} ; {})", "({} *-> {} ; {})", "({} -> {})"),
                *(r"\+ {}", "call({})", "once({})", "catch({}, b, {})", "(G = ({}), G)", "forall({}, {})"),
                *("(findall(X, {}, L), length(L, Y))", "(bagof(a, {}, L), length(L, Z))"),
            )
        )
        suffix = str(random.getrandbits(32))
        form = form.replace("G", f"G{suffix}").replace("L", f"L{suffix}")
        return form.format(*(body(random, callees, depth - 1) for _ in range(3)))
    calls = [f"{callee}({{}}, {{}})" for callee in callees] * 3
    form = random.choice((*calls, "!", "true", "{} = {}", r"{} \= {}", "{} == {}", "member({}, [a, 1, {}])", "var({})"))
    return form.format(data(random), data(random))


def layered_program(random, case):
    """Each predicate calls only earlier ones, so that every search ends."""
    names, clauses = [f"p{case}_{level}" for level in range(3)], []
    for level, name in enumerate(names):
        for _ in range(random.randint(2, 4)):
            clauses.append(f"{name}({data(random)}, {data(random)}) :- {body(random, names[:level], level)}")
    return names[-1], clauses


@pytest.mark.parametrize("is_asserted", [False, True], ids=["consulted", "asserted"])
def test_pure_programs_give_the_same_answers_in_the_same_order(tmp_path, is_asserted):
    random, cases = Random(is_asserted), []
    for case in range(CASES):
        name, clauses = layered_program(random, case)
        report = f"report({case}, {name}(_, _))"
        if is_asserted:
            cases.append(("", "".join(f"assertz(({clause})), " for clause in clauses) + report))
        else:
            cases.append(("".join(f"{clause}.\n" for clause in clauses), report))
    assert_same_output(tmp_path, cases)


def test_changes_of_the_database_are_seen_at_the_same_time(tmp_path):
    random, cases = Random(2), []
    for case in range(CASES):
        forms = ("assertz({})", "assertz({})", "asserta({})", "retract({})", "{}", "clause({}, true)", "retractall({})")
        facts = (f"d{case}({random.randrange(4)}, {data(random)}).\n" for _ in range(random.choice((2, 12, 50))))
        steps = (random.choice(forms).format(f"d{case}({data(random)}, {data(random)})") for _ in range(3))
        goal = f"(forall(limit(200, ({', '.join(steps)})), true), findall(A-B, d{case}(A, B), All), All = Final)"
        cases.append((f":- dynamic d{case}/2.\n{''.join(facts)}", f"{goal}, report({case}, Final = _)"))
    assert_same_output(tmp_path, cases)


def test_tabled_programs_give_the_same_sets(tmp_path):
    random, cases = Random(3), []
    for case in range(CASES // 3):
        p, q, edge = (f"{name}{case}" for name in "pqe")
        lines = [
            f":- table {p}/2, {q}/2.",
            *(f"{edge}({random.randrange(9)}, {random.randrange(9)})." for _ in range(12)),
        ]
        for head in (p, q):
            rules = [f"{head}(X, Y) :- {edge}(X, Y), X < {random.randrange(9)}."]
            for _ in range(random.randint(1, 2)):
                first, second = (random.choice((p, q, edge, edge)) for _ in range(2))
                rules.append(f"{head}(X, Y) :- {first}({random.choice(('X, Z', 'Z, X'))}), {second}(Z, Y).")
            lines += random.sample(rules, len(rules))
        cases.append(("\n".join(lines), f"report_set({case}, {p}({random.choice('_123')}, _))"))
    assert_same_output(tmp_path, cases)


def written_term(random, depth=3):
    """In canonical notation, so that only writing is compared."""
    if depth == 0 or random.random() < 0.2:
        return random.choice(("a", "'B c'", "1", "-1", "2.5", "[]", "{}", '"s"', "(#)", "'$VAR'(1)"))
    name, arity = random.choice(
        [(name, 2) for name in ("-", "+", "*", "^", "=", "is", "mod", "','", ";", "->", ":-", ":", "f", "'[|]'")]
        + [(name, 1) for name in ("-", r"\+", "\\", "{}", "dynamic", "g")]
    )
    return f"{name}({', '.join(written_term(random, depth - 1) for _ in range(arity))})"


def test_terms_are_written_alike_and_read_back(tmp_path):
    random = Random(4)
    goal = "T = {}, writeq(T), format(atom(A), '~W', [T, [quoted(true)]]), term_to_atom(U, A), (U == T -> nl ; halt)"
    assert_same_output(tmp_path, [("", goal.format(written_term(random))) for _ in range(2 * CASES)])


def expression(random, depth=3):
    if depth == 0 or random.random() < 0.2:
        return random.choice(("1", "2", "3", "-7", "10", "0.5", "-2.25", "140737488355327", "18446744073709551629"))
    binary = ("+", "-", "*", "/", "//", "mod", "rem", "div", "gcd", "/\\", "xor")
    unary = ("-", "abs", "sign", "truncate", "round", "ceiling", "floor", "float", "\\")
    name = random.choice(binary + unary)
    return f"{name}({', '.join(expression(random, depth - 1) for _ in range(1 + (name in binary)))})"


def test_arithmetic_gives_the_same_values_or_fails_alike(tmp_path):
    random = Random(5)
    goal = "catch(V is {}, error(_, _), V = error), (float(V) -> W is V + 0.0, format('~12e~n', W) ; writeln(V))"
    assert_same_output(tmp_path, [("", goal.format(expression(random))) for _ in range(2 * CASES)])
