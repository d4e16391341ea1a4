import pytest

from ictalwatch.contract.settings import Settings
from ictalwatch.errors import UserError
from ictalwatch_service.launch.configuration import SettingsSource, load

SETTINGS = """port = 9000
[[beds]]
id = "Lit é"
stream = "amp"
[[rules]]
preset = "apen_published"
level = 0.4
"""


def write(tmp_path, content):
    path = tmp_path / "ward.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_flags_beat_variables_which_beat_the_file(tmp_path, monkeypatch):
    file = write(tmp_path, "port = 1\nworkers = 1\nkeep_hours = 1\n[filters]\nhigh_pass_hz = 1")
    monkeypatch.setenv("ICTALWATCH_PORT", "2")
    monkeypatch.setenv("ICTALWATCH_WORKERS", "2")
    monkeypatch.setenv("ICTALWATCH_FILTERS__LOW_PASS_HZ", "35")
    monkeypatch.setenv("ICTALWATCH_RULES", '["apen_published"]')

    settings = load(file, port=3, workers=None)

    assert (settings.port, settings.workers, settings.keep_hours) == (3, 2, 1)
    assert (settings.filters.high_pass_hz, settings.filters.low_pass_hz) == (1, 35)
    assert settings.rules[0].level == 0.5


@pytest.mark.parametrize(
    "content",
    [
        *(SETTINGS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        SETTINGS.replace("\n", "\r\n"),
        SETTINGS.replace("\n", "\r"),
        SETTINGS.replace(" = ", "\u00a0=\u00a0"),
        SETTINGS.replace("port", "Port").replace("beds", "BEDS").replace("apen_p", "ApEn_P"),
        SETTINGS.replace("é", "e\u0301 "),
    ],
)
def test_the_file_reads_the_same_however_it_was_saved(tmp_path, content):
    settings = load(write(tmp_path, content))

    assert (settings.port, settings.beds[0].id, settings.rules[0].level) == (9000, "Lit é", 0.4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("prot = 1", ["prot", "Did you mean 'port'", "workers"]),
        ("port = 0", ["port is 0", "greater than or equal to 1"]),
        ("[[rules]]\npreset = 'apen_drop'\nlevle = 1", ["rules[1].levle", "'level'"]),
        ("[[rules]]\npreset = 'apen_drop'\ndirection = 'down'", ["'below' or 'above'"]),
        ("[[rules]]\npreset = 'apen_drop'\nmeasure = 'apem'", ["Did you mean 'apen'"]),
        ("[[rules]]\npreset = 'apen_published'\nrelease = 0.1", ["at or above"]),
        ("[[rules]]\npreset = 'apen_drop'\nlevel = nan", ["finite"]),
        ("rules = ['apen']", ["no preset", "apen_drop"]),
        ("rules = []", ["at least one rule"]),
        ("[measures.approximate]\nwindwo = 1", ["measures.approximate.windwo", "'window'"]),
        ("[measures.aproximate]", ["'approximate'"]),
        ("[[beds]]\nid = 1", ["beds[1].stream is missing"]),
        ("[[beds]]\nid = 1\nstream = 'a'\n[[beds]]\nid = 2\nstream = 'a'", ["source_id"]),
        ("[[beds]]\nid = 1\nstream = 'a'\nunit = 'ohm'", ["uV, mV or V"]),
        ("publish = ['likelyhood']", ["publish names", "Did you mean 'likelihood'"]),
        ("[[beds]]\nid = 1\nstream = 'a'\npublish = ['pe6']", ["'pe6', which is no measure"]),
        ("keep_hours = 0,5", ["line 1", "decimal point"]),
        ("port = 1\nPORT = 2", ["set twice"]),
    ],
)
def test_a_mistake_names_the_file_the_key_and_what_is_allowed(tmp_path, text, words):
    with pytest.raises(UserError) as refusal:
        load(write(tmp_path, text))

    for word in ["ward.toml", *words]:
        assert word in str(refusal.value)


def test_a_bad_variable_is_blamed_and_not_the_file(tmp_path, monkeypatch):
    monkeypatch.setenv("ICTALWATCH_WORKERS", "many")

    with pytest.raises(UserError, match=r"ICTALWATCH_\* variables: workers is 'many'"):
        load(write(tmp_path, SETTINGS))


def test_a_file_that_has_become_empty_does_not_drop_the_running_settings(tmp_path):
    source = SettingsSource(write(tmp_path, SETTINGS))

    write(tmp_path, "")
    source.reload()

    assert source.settings.port == 9000
    assert "ward.toml is empty" in source.problem


def test_an_apprise_address_that_is_not_known_is_refused_before_any_alarm():
    with pytest.raises(UserError, match="apprise address of 'b'"):
        load(None, notify={"contacts": [{"name": "b", "apprise": "pigeon://loft"}]})


def test_variables_hold_lists_and_tables_as_the_file_does(monkeypatch):
    monkeypatch.setenv("ICTALWATCH_BEDS", "[{id = 'a', stream = 'amp\u00a01'}]")
    monkeypatch.setenv("ICTALWATCH_FILTERS__NOTCH_HZ", "[50]")
    monkeypatch.setenv("ICTALWATCH_MEASURES__APPROXIMATE__M", "3")
    monkeypatch.setenv("ICTALWATCH_VERSION", "1")
    monkeypatch.setenv("ICTALWATCH_PORT", "")
    monkeypatch.setenv("ICTALWATCH_SERVICE_HOST", "set by a container platform")

    settings = load(None)

    assert settings == Settings(
        beds=[{"id": "a", "stream": "amp\u00a01"}],
        filters={"notch_hz": [50]},
        measures={"approximate": {"m": "3"}},
    )
    monkeypatch.setenv("ICTALWATCH_RULES", "[seizure]")
    with pytest.raises(UserError, match=r"variables.*rules.*as in the file"):
        load(None)


def test_a_no_break_space_inside_quotes_is_kept(tmp_path):
    text = SETTINGS.replace("amp", "amp\u00a01").replace(" = ", "\u00a0= ")

    assert load(write(tmp_path, text)).beds[0].stream == "amp\u00a01"
