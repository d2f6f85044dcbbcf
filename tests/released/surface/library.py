"""The public Python names with their signatures, and the attributes of what they return."""

import dataclasses
import inspect
import pkgutil
from importlib import import_module
from importlib.util import find_spec
from typing import get_args, get_type_hints

import dlrr_face
from tests.released.surface.comparison import part, traits

# Outside `dlrr_face.__all__`, but named by a release's docs, Dockerfile or console script. Each with the members named.
_NAMED_ELSEWHERE = {
    "dlrr_face.method.classifier.CollapseWarning": (),
    "dlrr_face.method.classifier.ConvergenceWarning": (),
    "dlrr_face.vision.reader.FaceReader": ("warm_up",),
    "dlrr_face_service.cli.main.main": (),
}
_RUN_AS_MODULES = (
    "benchmarks.__main__",
    "benchmarks.bomb",
    "benchmarks.faults",
    "benchmarks.large_artifact",
    "benchmarks.solver",
    "fitting.__main__",
)


def describe_library():
    surface = {f"python -m {name.removesuffix('.__main__')}": {} for name in _RUN_AS_MODULES if find_spec(name)}
    for path, members in ({f"dlrr_face.{name}": None for name in dlrr_face.__all__} | _NAMED_ELSEWHERE).items():
        try:
            thing = pkgutil.resolve_name(path)
        except (ImportError, AttributeError):
            continue  # The comparison says that it is gone.
        surface |= _class(path, thing, members) if inspect.isclass(thing) else _function(path, thing)
    return surface | dict(_fitted_attributes()) | dict(_error_codes())


def _class(name, kind, members):
    if issubclass(kind, BaseException):
        catchable = [base.__name__ for base in kind.__mro__[1:-2]]
        yield name, traits(is_=getattr(kind, "code", None), has=catchable)
        return
    yield from _function(name, kind)
    yield from _attributes(name, kind) if members is None else ()
    for member, function in inspect.getmembers(kind, inspect.isroutine):
        if not member.startswith("_") and (members is None or member in members):
            yield from _function(part(name, f"{member}()"), function)


def _function(name, function):
    yield name, traits(is_="class method" if inspect.ismethod(function) else None)
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    for position, one in enumerate(parameters, 1):
        gathers = one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        yield (
            part(name, f"parameter {one.name}"),
            traits(
                required=one.default is one.empty and not gathers,
                default=None if one.default is one.empty else repr(one.default),
                position=position if one.kind <= one.POSITIONAL_OR_KEYWORD else None,
                is_="by position only" if one.kind is one.POSITIONAL_ONLY else None,
            ),
        )


def _attributes(name, kind):
    """Fields and properties, and theirs in turn, such as a verdict's box's width."""
    hints = get_type_hints(kind) if dataclasses.is_dataclass(kind) else {}
    for attribute, getter in inspect.getmembers(kind, lambda member: isinstance(member, property)):
        hints[attribute] = get_type_hints(getter.fget).get("return")
    for attribute, hint in hints.items():
        if not attribute.startswith("_"):
            yield part(name, attribute), {}
            for inner in filter(dataclasses.is_dataclass, (hint, *get_args(hint))):
                yield from _attributes(part(name, attribute), inner)


def _fitted_attributes():
    fitted = dlrr_face.DLRRClassifier().fit([[1, 0, 0], [1, 0.1, 0], [0, 0, 1], [0, 0.1, 1]], list("aabb"))
    for attribute in dir(fitted):
        if attribute.endswith("_") and not attribute.startswith("_"):
            yield part("dlrr_face.DLRRClassifier", attribute), {}


def _error_codes():
    for package in ("dlrr_face", "dlrr_face_service"):
        members = inspect.getmembers(import_module(f"{package}.errors"), inspect.isclass)
        found = {kind.code for _, kind in members if issubclass(kind, dlrr_face.DLRRError)}
        yield f"error codes of {package}", traits(has=sorted(found))
