import copy
import json
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, cli, refusal, small_spec, write_data, write_spec

from macroml.errors import InputError
from macroml.spec.document import parse
from macroml.spec.experiment import load_experiment

TEXT = """\
data: {source: data.csv}
targets: [Y]
lags: 3
models:
  - AR
  - {model: RF, trees: 10}
window:
  test_start: 2000-07
profiles:
  quick:
    horizons: [2]
    window: {refit_every: 6}
"""


def load(text, *arguments):
    Path("spec.yaml").write_text(text)
    return load_experiment("spec.yaml", *arguments)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[Y]", "[Y", ["line 3", "broken YAML"]),
        ("  - AR", "\t- AR", ["line 5", "spaces"]),
        ("lags: 3", "lags: 3\nlags: 4", ["line 4", "duplicate key 'lags'", "line 3"]),
        ("lags: 3", "horizon: 3", ["line 3", "Did you mean 'horizons'"]),
        ("  test_start", "  test_strat", ["line 8", "Did you mean 'test_start'"]),
        ("trees", "tress", ["line 6", "Did you mean 'trees'"]),
        ("    horizons", "    horizns", ["line 11", "Did you mean 'horizons'"]),
        ("- AR", "- Ridg", ["line 5", "Did you mean 'Ridge'"]),
        ("- AR", "- RF", ["line 6", "RF/F", "`name`"]),
        ("- AR", "- {model: AR, features: F}", ["line 5", "Remove `features`"]),
        ("- AR", "- {model: LB, tuning: bic}", ["line 5", "kfold, holdout"]),
        ("- AR", "- {model: RW, first_stage: direct}", ["line 5", "Remove `first_stage`"]),
        ("- AR", "- sklearn.svm.SVQ", ["line 5", "Did you mean 'SV"]),
        ("- AR", "- {model: sklearn.svm.SVR, params: {c: 1}}", ["line 5", "'c'"]),
        ("lags: 3", "features: [F-MRAX]", ["line 3", "Did you mean 'MARX'"]),
        ("lags: 3", "feature_sets: {a: {blocks: {F: {lag: 2}}}}", ["line 3", "blocks.F.lag", "'lags'"]),
        ("lags: 3", "feature_sets: {a: {blocks: {F: {lags: 0}}}}", ["line 3", "blocks.F.lags", "equal to 1"]),
        ("lags: 3", "feature_sets: {F-X: {}}", ["line 3", "already spells"]),
        ("lags: 3", "feature_sets: {a: {stationary: {method: hamilton, through: 2001-01}}}", ["look ahead"]),
        ("lags: 3", "horizons: [1, 0]", ["line 3", "horizons", "equal to 1"]),
        ("lags: 3", "horizons: [true]", ["line 3", "a number"]),
        ("lags: 3", "name: ../up", ["line 3", "slashes"]),
        ("lags: 3", "evaluation: {benchmark: FM}", ["line 3", "unknown contender 'FM'"]),
        ("lags: 3", "seed: !!python/object:os.system {}", ["line 3", "no tags"]),
        ("[Y]", "[YY]", ["line 2", "unknown series 'YY'", "Did you mean 'Y'"]),
        ("[Y]", "{U: {transform: log_diff}}", ["line 2", "non-positive"]),
        ("[Y]", "{U: {transform: logdiff}}", ["line 2", "Did you mean 'log_diff'"]),
        ("targets: [Y]\n", "", ["targets", "required"]),
        ("2000-07", "2030-01", ["line 8", "1990-01 to 2002-06"]),
        ("2000-07", "1991-01", ["too few training rows"]),
        ("2000-07", "2000-07\n  test_end: 1999-01", ["ends after it starts"]),
        ("2000-07", "2000-07\n  scheme: rolling", ["line 7", "`size`"]),
        ("2000-07", "soon", ["line 8", "not a date"]),
        ("source: data.csv", "vintage: 2018-01", ["line 1", "needs its `source`"]),
        ("data.csv", "fredmd", ["Did you mean 'fred-md'"]),
        ("data.csv", "other.csv", ["other.csv", "Check the path"]),
    ],
)
def test_bad_input_gets_one_message_before_any_work(frame, old, new, words):
    write_data(frame)
    Path("spec.yaml").write_text(TEXT.replace(old, new, 1))
    message = refusal("run", "spec.yaml")
    assert all(word in message for word in words), message
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--profile=quik", "Did you mean 'quick'"),
        ("--set=window.refit=2", "--set window.refit=2: window.refit: unknown key"),
        ("--set=seed", "key=value"),
        ("--set=models.EN.folds=3", "unknown model 'EN'"),
        ("--horizon=5", "unknown horizon '5'"),
        ("--features=X", "unknown feature set"),
        ("--backend=spark", "unknown back end"),
    ],
)
def test_bad_options(frame, option, words):
    write_data(frame)
    load(TEXT)
    assert words in refusal("run", "spec.yaml", option)


def test_profiles_and_settings():
    experiment = load(TEXT, "QUICK", ["models.rf.min_leaf=2", "targets.y.scale=100", "window.first_origin=2000-01"])
    spec, forest = experiment.spec, experiment.contenders[1].model
    assert (experiment.run_name, spec.horizons, spec.window.refit_every) == ("spec-quick", (2,), 6)
    assert (forest.trees, forest.min_leaf, spec.targets["Y"].scale, spec.window.test_start) == (10, 2, 100, None)
    with pytest.raises(InputError, match="line 12"):
        load(TEXT.replace("refit_every", "refit"), "quick")


def test_a_bare_name_keeps_its_definition():
    experiment = load_experiment(ROOT / "configs/dkr2024.yaml", None, ["targets=[cpi]", "models=[AR, fa-rf]"])
    assert experiment.spec.targets["CPI"].series == "CPIAUCSL"
    assert experiment.contenders[-1].model.trees == 500


def test_names_match_without_regard_to_case_or_order():
    experiment = load_experiment(small_spec(models=["ar", "rf"], features=["marx-f"]))
    assert [str(contender.label) for contender in experiment.contenders] == ["AR", "RF/F-MARX"]


def test_yaml_keeps_names_and_dates_as_written():
    text = "a: &x {p: NO, q: 1960-01-01, r: 1e-3, s: 010, t: 1960:01}\nb: {<<: *x, p: '1'}"
    assert parse(text, "s").values["b"] == {"p": "1", "q": "1960-01-01", "r": 0.001, "s": 10, "t": "1960:01"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spec_as_windows_saves_it(encoding):
    Path("spec.yaml").write_bytes(("name: é\n" + TEXT).replace("\n", "\r\n").encode(encoding))
    assert load_experiment("spec.yaml").run_name == "é"


@pytest.mark.parametrize("encoding", ["cp1251", "gbk"])
def test_a_spec_in_another_code_page_is_refused(encoding):
    Path("spec.yaml").write_bytes(("name: Цены\n" + TEXT).encode(encoding))
    assert "line 1 is not UTF-8" in refusal("plan", "spec.yaml")


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
        "a: &a [*a]",
        "a: " + "[" * 5000,
        "#" * 1_000_001,
    ],
    ids=["aliases", "cycle", "depth", "size"],
)
def test_limits(text):
    with pytest.raises(InputError, match="a spec may"):
        load(text)


def locations(value, path=()):
    yield path
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield from locations(value[key], (*path, key))


FULL = yaml.safe_load((ROOT / "configs/dkr2024.yaml").read_text())
SCALARS = st.sampled_from([None, True, 0, -1, 2.5, 10**25, "", "all", "F", "a.b", "2000-13"])
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["model", "method", "x"]), inner, max_size=2)
    ),
    max_leaves=3,
)


@given(st.sampled_from(list(locations(FULL))[1:]), VALUES, st.sampled_from([None, "quick"]))
def test_any_value_anywhere_is_taken_or_refused_cleanly(path, value, profile):
    spec = parent = copy.deepcopy(FULL)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = value
    try:
        assert load_experiment(spec, profile).contenders
    except InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.stem)
def test_shipped_configs_and_their_profiles_are_valid(path):
    cli("init", path.stem)
    for profile in (None, *load_experiment(path).profiles):
        assert load_experiment(path.name, profile).run_name.startswith(path.stem)


def test_init_never_overwrites():
    Path("demo.yaml").write_text("mine")
    assert "exists already" in refusal("init", "demo")
    assert Path("demo.yaml").read_text() == "mine"


@pytest.mark.parametrize("rows", [28, 150])
def test_init_then_run_on_a_file_without_codes(frame, rows):
    frame[:rows].rename(columns={"Y": "NO: #1"}).to_csv("my data.csv")
    cli("init", "my data.csv", "--out", "specs/own.yaml")
    result = cli("run", "specs/own.yaml", "--model", "AO,ADL,BVAR,Ridge" if rows > 100 else "AO,BVAR,Ridge")
    assert "NO: #1" in result.stdout
    assert "unit-root tests" in result.stderr


def test_plan_counts_the_fits(frame):
    write_data(frame)
    plan = json.loads(cli("plan", write_spec(strategies=["direct", "path_average"]), "--format", "json").stdout)
    assert plan["fits"] == 2 * (26 + 3 * 24)  # step 1 at every origin; steps 2 and 3 and the direct fit at h = 3's
    assert plan["core_hours"] > 0
    assert "2 contenders" in cli("plan", "spec.yaml").stdout
