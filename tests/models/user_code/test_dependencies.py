import importlib
from pathlib import Path

import pytest
from user_code_support import MODEL, from_cell, key_of

# In each case: how the model is given, and the user's files besides `my_numbers.py`, which is edited.
HELPER = "from my_numbers import value\ndef weight(): return value\n"
MODULE_CASES = {
    "module in a cell": (lambda: from_cell("import my_help\ndef weight(): return my_help.weight()"), {}),
    "function in a cell": (lambda: from_cell("from my_help import weight"), {}),
    "import inside a function": (lambda: from_cell("def weight():\n import my_help\n return my_help.weight()"), {}),
    "submodule in a cell": (
        lambda: from_cell("import my_package.help\ndef weight(): return my_package.help.weight()"),
        {"my_package/help.py": HELPER},
    ),
    "import path": (lambda: "my_model.Mine", {"my_model.py": "from my_help import weight" + MODEL}),
    "relative import": (
        lambda: "my_package.Mine",
        {
            "my_package/__init__.py": "from .model import Mine",
            "my_package/model.py": "def weight():\n from . import help\n return help.weight()" + MODEL,
            "my_package/help.py": HELPER,
        },
    ),
    "local file": (lambda: "local.py:Mine", {"local.py": "from my_help import weight" + MODEL}),
}


@pytest.mark.parametrize("case", MODULE_CASES)
def test_an_edit_of_a_module_that_the_model_leads_to_changes_the_key(write_modules, case):
    given, files = MODULE_CASES[case]
    keys = []
    for number in (1, 1, 2):
        write_modules({"my_help.py": HELPER, "my_numbers.py": f"value = {number}", **files})
        keys.append(key_of(given()))
    assert keys[0] == keys[1] != keys[2]


def test_an_edit_without_a_reload_changes_the_key_since_workers_import_the_file(write_modules):
    write_modules({"my_model.py": "def weight(): return 1" + MODEL})
    kind = importlib.import_module("my_model").Mine
    before = key_of(kind)
    Path("my_model.py").write_text("def weight(): return 2" + MODEL)
    assert key_of(kind) != before
