"""Digests that tell whether a stored job belongs to a program."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterator
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import msgpack

from limette.base.portable import flatten
from limette.base.release import release_digest
from limette.kernel.vm.elements import pack_rows
from limette.kernel.vm.machine import Machine
from limette.parallel.image import ProgramImage
from limette.parallel.python_code import python_code
from limette.program.predicates import Facts, Rule
from limette.scheduling import Fingerprint
from limette.search.codec import ElementCodec
from limette.terms import Struct, Var

if TYPE_CHECKING:
    from limette.program.program import Program

_ROWS_AT_ONCE = 1 << 16
_SETTINGS_WITHOUT_BEARING = ("distribute", "nthreads")


def fingerprint(program: Program, question: object) -> Fingerprint:
    content, build = hashlib.sha256(_packed(question)), hashlib.sha256(release_digest().encode())
    for data in _contents(program):
        content.update(data)
    for module in program.modules.values():
        for predicate in module.predicates.values():
            for part in predicate.parts:
                build.update(_packed([part.number, part.relation.serial if isinstance(part, Facts) else None]))
    surroundings = hashlib.sha256(_packed(_state(ProgramImage.of(program).surroundings, set())))
    for text in python_code(program):
        surroundings.update(text.encode(errors="surrogatepass"))
    build.update(sys.implementation.cache_tag.encode())
    return Fingerprint(content.hexdigest(), build.hexdigest(), surroundings.hexdigest())


def _contents(program: Program) -> Iterator[bytes]:
    """Layout, comments, the names of variables and those of files make no difference."""
    machine, codec = Machine(program.store), ElementCodec(program)
    for setting in fields(program.settings):
        value = getattr(program.settings, setting.name)
        if value != setting.default and setting.name not in _SETTINGS_WITHOUT_BEARING:
            yield _packed([setting.name, repr(value)])
    for module in dict.fromkeys(program.modules.values()):
        for (name, arity), predicate in sorted(module.predicates.items()):
            if predicate.parts:
                yield _packed([module.language.name, name, arity])
            for part in predicate.parts:
                if isinstance(part, Rule):
                    yield _packed(part.term)
                else:
                    for first in range(0, part.relation.rows, _ROWS_AT_ONCE):
                        yield pack_rows(machine, part.relation, codec, first, first + _ROWS_AT_ONCE)


def _state(value: Any, around: set[int]) -> object:
    """All that an object holds, without the addresses and the order of hashes that differ from run to run."""
    if value is None or isinstance(value, str | int | float | Struct | Var):
        return value
    if id(value) in around or callable(value):
        return getattr(value, "__qualname__", None)
    around = around | {id(value)}
    if isinstance(value, dict):
        value = set(value), [value[key] for key in sorted(value, key=lambda key: _packed(_state(key, around)))]
    elif isinstance(value, set | frozenset):
        return sorted(_packed(_state(item, around)) for item in value)
    elif not isinstance(value, list | tuple):
        value = [value.__getstate__()]
    return [_state(item, around) for item in value]


def _packed(value: object) -> bytes:
    nodes = flatten(value, as_written=False)
    return bytes(msgpack.packb(nodes, unicode_errors="surrogatepass"))
