"""What a JSON Schema means, however it is spread over $ref, anyOf, oneOf and allOf."""

from functools import reduce
from math import inf, nextafter

from tests.released.surface.comparison import SEPARATOR, part, traits

_LOWER_BOUNDS = ("minimum", "minLength")
_UPPER_BOUNDS = ("maximum", "maxLength")
# A schema may hold itself, as that of any JSON value does.
_DEEPEST = 8


def alternatives(schema, document):
    """The plain schemas of which a value must fit one. Each also has the keywords that stood around it."""
    for keyword in ("$ref", "allOf", "anyOf", "oneOf"):
        if keyword not in schema:
            continue
        inner, around = schema[keyword], {key: value for key, value in schema.items() if key != keyword}
        if keyword == "$ref":
            choices = [resolved({keyword: inner}, document)]
        elif keyword == "allOf":
            choices = reduce(lambda so_far, one: _each_pair(so_far, alternatives(one, document)), inner, [{}])
        else:
            choices = inner
        plain = [one for choice in choices for one in alternatives(choice, document)]
        return _each_pair(plain, alternatives(around, document))
    if isinstance(schema.get("type"), list):
        return [schema | {"type": kind} for kind in schema["type"]]
    return [schema]


def resolved(node, document):
    return reduce(dict.__getitem__, node["$ref"].split("/")[1:], document) if "$ref" in node else node


def _each_pair(firsts, seconds):
    return [_both(first, second) for first in firsts for second in seconds]


def _both(first, second):
    return (first | second) | {
        "properties": first.get("properties", {}) | second.get("properties", {}),
        "required": [*first.get("required", ()), *second.get("required", ())],
    }


def input_traits(schemas, document, required=False):
    """Of a value that may be sent as any of these. A list counts as its items, since a form sends one item alike."""
    outer = [one for schema in schemas for one in alternatives(schema, document)]
    items = [item for one in outer for item in (alternatives(one["items"], document) if "items" in one else [one])]
    values = [one for one in items if one.get("type") != "null"]
    takes = {one.get("type") for one in values}
    takes |= {"integer"} if "number" in takes else set()
    lowest, highest = min(map(_lowest, values)), max(map(_highest, values))
    return traits(
        required=required,
        default=next((one["default"] for one in outer if one.get("default") is not None), None),
        takes=None if None in takes else sorted(takes),
        many=any("items" in one for one in outer),
        choices=_choices(values),
        at_least=None if lowest == -inf else lowest,
        at_most=None if highest == inf else highest,
    )


def _lowest(schema):
    if "exclusiveMinimum" in schema:
        return nextafter(schema["exclusiveMinimum"], inf)
    return next((schema[keyword] for keyword in _LOWER_BOUNDS if keyword in schema), -inf)


def _highest(schema):
    if "exclusiveMaximum" in schema:
        return nextafter(schema["exclusiveMaximum"], -inf)
    return next((schema[keyword] for keyword in _UPPER_BOUNDS if keyword in schema), inf)


def _choices(values):
    listed = [[one["const"]] if "const" in one else one.get("enum") for one in values]
    return sorted({choice for some in listed for choice in some}, key=str) if listed and all(listed) else None


def reply_parts(name, schema, document, always=False):
    """The value itself, then every member and item within it."""
    if name.count(SEPARATOR) > _DEEPEST:
        return
    options = alternatives(schema, document)
    values = [one for one in options if one.get("type") != "null"]
    gives = {one.get("type") for one in options}
    yield name, traits(always=always, gives=None if None in gives else sorted(gives), has=_choices(values))
    for value in values:
        for member, inner in value.get("properties", {}).items():
            in_all = all(member in one.get("required", ()) for one in values)
            yield from reply_parts(part(name, member), inner, document, in_all)
        for keyword in ("items", "additionalProperties"):
            if isinstance(inner := value.get(keyword), dict) and inner:
                yield from reply_parts(part(name, "each"), inner, document)
