"""What the replication's scripts share: where the files are, and how a table is printed."""

import logging
import os
import sys
from pathlib import Path

from tabulate import tabulate

from macroml.spec.experiment import load_experiments
from macroml.study.preparation import prepare_study

ROOT = Path(__file__).resolve().parents[1]
CONFIG = ROOT / "configs" / "gclss2021.yaml"
FOLDER = ROOT / "results" / "replication"
PUBLISHED = FOLDER / "published"

logging.getLogger("macroml").setLevel(logging.ERROR)


def data_file(name):
    """One of the files that docs/replication.md lists, in the folder that MACROML_DATA names."""
    folder = os.environ.get("MACROML_DATA")
    if not folder or not Path(folder, name).is_file():
        sys.exit(f"set MACROML_DATA to a folder that holds {name}; docs/replication.md lists the files")
    return Path(folder, name)


def study_of(spec, profile=None, live=False):
    """A spec that has no `each`, with its data."""
    _, experiments = load_experiments(spec, profile)
    return prepare_study(experiments[""], live=live)


def show(title, header, rows):
    print(f"\n{title}\n\n{tabulate(rows, header, 'github', floatfmt='.3g')}", flush=True)


def parts(*functions):
    """Run those that the command line names, or all."""
    by_name = {function.__name__: function for function in functions}
    names = sys.argv[1:] or by_name
    for name in names:
        if name not in by_name:
            sys.exit(f"there is no part named {name}; choose from {', '.join(by_name)}")
    for name in names:
        by_name[name]()
