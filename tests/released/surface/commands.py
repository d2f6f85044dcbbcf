"""Every command with its flags and arguments, and every setting."""

from enum import Enum

import typer

from dlrr_face_service.cli.main import app
from dlrr_face_service.settings import Settings
from tests.released.surface.comparison import part, traits
from tests.released.surface.schemas import input_traits

# By the first word of a type's name. All the others are some kind of text.
_TAKES = {"boolean": ["no value"], "int": ["integer"], "float": ["integer", "number"]}


def describe_commands():
    return dict(_command("dlrr-face", typer.main.get_command(app), None))


def _command(name, command, parent):
    yield name, {}
    context = command.context_class(command, parent=parent, **command.context_settings)
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.get_params(context):
        if parameter in arguments:
            yield part(name, f"argument {arguments.index(parameter) + 1}"), _traits(parameter)
            continue
        for flag in sorted((*parameter.opts, *parameter.secondary_opts)):
            yield part(name, flag), _traits(parameter)
    for word in command.list_commands(context) if hasattr(command, "list_commands") else ():
        yield from _command(part(name, word), command.get_command(context, word), context)


def _traits(parameter):
    kind, default = parameter.type, parameter.default
    return traits(
        required=parameter.required,
        default=default.value if isinstance(default, Enum) else default,
        takes=_TAKES.get(kind.name.split()[0], ["integer", "number", "string"]),
        many=parameter.multiple or parameter.nargs == -1,
        choices=sorted(getattr(kind, "choices", ())) or None,
        at_least=getattr(kind, "min", None),
        at_most=getattr(kind, "max", None),
    )


def describe_settings():
    schema, prefix = Settings.model_json_schema(), Settings.model_config["env_prefix"]
    variables = {
        part("settings", prefix + name.upper()): input_traits([field], schema, name in schema.get("required", ()))
        for name, field in schema["properties"].items()
    }
    return {"settings": {}} | variables
