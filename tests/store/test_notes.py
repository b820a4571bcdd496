"""Routine notices are summed up in a line, and kept in a file."""

from pathlib import Path

from support import cli, write_data, write_spec


def test_routine_notes_are_kept_in_a_file_and_printed_when_verbose(frame):
    frame.to_csv("data.csv")  # without codes, which are then chosen with a note
    spec = write_spec(horizons=[1])
    brief = cli("forecast", spec).stderr
    assert "--verbose" in brief
    kept = Path("results/race/notes.txt").read_text().splitlines()
    held_back = [note for note in kept if note not in brief]
    assert held_back
    verbose = cli("forecast", spec, "--verbose").stderr
    assert held_back[0] in verbose
    assert "--verbose" not in verbose


def test_a_note_that_calls_for_action_is_printed_every_time(frame):
    write_data(frame)
    spec = write_spec(horizons=[1], window={"test_end": "2001-12"})
    for _ in range(2):
        assert "the backtest ends in 2001-12" in cli("forecast", spec).stderr


def test_even_a_first_run_leaves_the_filling_of_gaps_to_verbose(frame):
    frame.loc["1995-05", "A"] = None
    write_data(frame)
    spec = write_spec(horizons=[1])
    assert "EM fills in" not in cli("run", spec).stderr
    assert "EM fills in" in cli("run", spec, "--verbose").stderr
