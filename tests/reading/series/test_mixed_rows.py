"""Files whose rows have several frequencies."""

from samples import FILES
from support import cli, cli_csv, refusal


def test_both_forms_of_data_show_take_the_same_block_of_a_stacked_file():
    command = ["data", "show", FILES / "stacked.csv", "--set", "data.frequency=quarterly"]
    assert "quarterly, 2010Q1 to 2012Q4" in cli(*command).stdout
    assert cli_csv(*command, "--format", "csv")["NL01"][0] == 101.9


def test_both_forms_of_data_show_refuse_a_history_that_changes_frequency(tmp_path):
    (tmp_path / "f.csv").write_text("date,a\n1998,1\n1999,2\n2000Q1,1\n2000Q2,1\n2000Q3,2\n")
    assert "data.frequency" in refusal("data", "show", "f.csv")
    assert refusal("data", "show", "f.csv") == refusal("data", "show", "f.csv", "--format", "csv")
