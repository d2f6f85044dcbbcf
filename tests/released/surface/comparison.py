"""Which differences between two surfaces would break a program that was written against the first."""

import operator
from math import inf

SEPARATOR = " > "


def _no_stricter(then, now):
    return now is None or (then is not None and set(then) <= set(now))


# Whether a trait is kept, from its value then and now. A trait that is left out counts as None.
_IS_KEPT = {
    # Of what a program sends: it may be allowed more, never less.
    "required": lambda then, now: then or not now,
    "takes": _no_stricter,
    "choices": _no_stricter,
    "at least": lambda then, now: (-inf if now is None else now) <= (-inf if then is None else then),
    "at most": lambda then, now: (inf if now is None else now) >= (inf if then is None else then),
    "many": lambda then, now: now or not then,
    "position": lambda then, now: then is None or then == now,
    "default": operator.eq,
    "role": operator.eq,
    # Of what it gets back: there may be more of it, but of no other type.
    "always": lambda then, now: now or not then,
    "gives": lambda then, now: then is None or (now is not None and set(now) <= set(then)),
    "has": lambda then, now: set(then or ()) <= set(now or ()),
    "is": operator.eq,
}


def breaks(released, today):
    """A line for each part that is gone, has changed for the worse, or is new and must be given."""
    lines = []
    for name, then in released.items():
        if name in today:
            lines += _changes(name, then, today[name])
        elif _parent(name) in today or not _parent(name):
            lines.append(f"{name} is gone")
    for name, now in today.items():
        if name not in released and _parent(name) in released and now.get("required"):
            lines.append(f"{name} is new, and required")
    return lines


def _changes(name, then, now):
    # What had to be given may gain a default.
    for trait in sorted((then.keys() | now.keys()) - ({"default"} if then.get("required") else set())):
        if not _IS_KEPT[trait](then.get(trait), now.get(trait)):
            yield f"{name}: {trait!r} was {then.get(trait)!r}, and is {now.get(trait)!r}"


def _parent(name):
    return name.rpartition(SEPARATOR)[0]


def part(*names):
    return SEPARATOR.join(names)


def traits(**values):
    """Without those that say nothing, which keeps a snapshot short."""
    return {
        name.replace("_", " ").strip(): value
        for name, value in values.items()
        if value is not None and (value is not False or name == "default")
    }
