import contextlib
import warnings

import pytest
import typer
from recordings import call

from polezero import InputWarning
from polezero._cli import app


def commands(group, words=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*words, name))
        else:
            yield pytest.param((*words, name), command, id=" ".join((*words, name)))


def warnings_of(*arguments):
    """`--help` ends the command once its flags are parsed."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        with contextlib.suppress(SystemExit):
            call(*arguments, "--help")
        return [str(each.message) for each in caught if each.category is InputWarning]


@pytest.mark.parametrize(("words", "command"), list(commands(typer.main.get_command(app))))
def test_no_flag_loses_a_value_in_silence(words, command):
    flags = [each for each in command.params if each.param_type_name == "option"]
    once, again, losing = [], [], []
    for flag in flags:
        value = [] if flag.is_flag else ["1"] * flag.nargs
        once += [flag.opts[0], *value]
        again += [(flag.secondary_opts or flag.opts)[-1], *value]
        if not flag.multiple and (value or flag.secondary_opts):
            losing.append(max(flag.opts, key=len))
    assert warnings_of(*words, *once) == []
    named = [text.split()[0].split("/")[0] for text in warnings_of(*words, *once, *again)]
    assert named == losing
