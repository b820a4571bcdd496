"""The keywords that the functions share."""

import inspect

import pytest

import macroml
from macroml.cli.main import main

COMMANDS = ["run", "plan", "importance", "forecast", "explain", "scenario", "news", "publish"]
ONLY_FOR_PRINTING = {"style", "everyone"}  # --format and --all; a function returns the whole table


@pytest.mark.parametrize("name", COMMANDS)
def test_a_functions_signature_lists_its_commands_options(name):
    options = {option.name for option in main.commands[name].params}

    keywords = set(inspect.signature(getattr(macroml, name)).parameters)

    assert keywords == options - ONLY_FOR_PRINTING


@pytest.mark.parametrize(("name", "keyword"), [("run", "modles"), ("publish", "models"), ("forecast", "as_of")])
def test_a_keyword_that_a_function_does_not_take_is_refused_by_name(name, keyword):
    function = getattr(macroml, name)

    with pytest.raises(TypeError, match=rf"{name}\(\) got an unexpected keyword argument '{keyword}'"):
        function("spec.yaml", **{keyword: 1})
