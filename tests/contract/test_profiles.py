import numpy as np
import pytest

from ictalwatch import Analysis, UserError
from ictalwatch.contract.profiles import NEWBORN, Age, Band, cautions
from ictalwatch.contract.settings import Settings
from ictalwatch.pipeline.profile_check import check_profile
from ictalwatch_service.launch.configuration import load
from tests.signals import episodes, noise, pipeline_for
from tests.tutorials import blocks

PROFILES = Settings().profiles


def settings_of(text, folder):
    (folder / "settings.toml").write_text(text)
    return load(folder / "settings.toml")


@pytest.mark.parametrize("name", PROFILES)
def test_every_built_in_profile_keeps_a_seizure_alarm_first_and_works_on_one_channel(name):
    check_profile(PROFILES[name], Analysis())

    pipeline = pipeline_for(PROFILES[name].applied_to(Analysis()), labels=["Fpz"])

    assert pipeline.rules[0].rule.seizure
    assert not pipeline.problems


def test_sedation_alarms_once_on_each_side_of_its_band_and_never_inside():
    time = np.arange(700 * 256) / 256
    burst_s = np.select([time < 150, time < 350, time < 570], [10, 3, 0], 3)
    eeg = noise(700, channels=1) * np.where(time % 10 < burst_s, 1, 0.04)
    analysis = PROFILES["sedation"].applied_to(Analysis())

    changes = episodes(pipeline_for(analysis, labels=["Fpz"]).push(eeg))

    light, deep = (one for one in changes if one.ended and not one.seizure)
    assert (light.title, deep.title) == ("Too little suppression", "Too much suppression")
    assert (light.raised, light.ended) == pytest.approx((135, 200), abs=10)
    assert (deep.raised, deep.ended) == pytest.approx((510, 595), abs=10)


@pytest.mark.parametrize(("low", "high"), [(0, 50), (50, 100)])
def test_a_band_whose_alarm_could_never_fire_is_refused(low, high):
    with pytest.raises(UserError, match=r"cannot fire at \d+%. Give a level between 0% and 100%"):
        check_profile(PROFILES["sedation"].aiming_at(Band(low=low, high=high)), Analysis())


@pytest.mark.parametrize(
    ("profile", "age", "expected"),
    [
        ("newborn", None, ["newborn"]),
        ("newborn", Age(value=2, unit="days"), ["newborn"]),
        ("sedation", Age(value=0, unit="days"), ["newborn"]),
        (None, Age(value=11, unit="months"), ["infant"]),
        ("child", Age(value=1), []),
    ],
)
def test_a_baby_is_warned_of_under_any_profile(profile, age, expected):
    found = cautions(PROFILES.get(profile), age)

    assert [text.split(".")[0].split()[-1] for text in found] == expected


def test_a_site_adds_a_profile_and_changes_part_of_a_built_in_one(tmp_path):
    ((_, documented),) = blocks("profiles.md", "toml")

    settings = settings_of('rules = ["seizure_specific"]\n' + documented, tmp_path)

    rules = settings.profiles["sedation"].applied_to(settings.analysis).rules
    assert [(one.name, one.level) for one in rules][1:] == [
        ("below_target", 60),
        ("above_target", 90),
    ]
    assert settings.profiles["newborn"].note == NEWBORN
    stroke = settings.profiles["stroke"].applied_to(settings.analysis)
    assert [one.name for one in stroke.rules] == [
        "seizure_specific",
        "below_target",
        "above_target",
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            '[profiles.a]\ntrends = ["aeg"]',
            "profiles.a: There is no trend 'aeg'. Did you mean 'aeeg'",
        ),
        (
            '[profiles.a]\ntrend = ["aeeg"]',
            "profiles.a.trend is not a setting. Did you mean 'trends'",
        ),
        ("[profiles.sedation]\ntarget = { low = 95 }", "the low end, 95, must be under"),
        ("[profiles.a.measures.ibi]\nwithin = 3", "profiles.a: measures.ibi.within is not"),
        ('[[beds]]\nid = "1"\nstream = "a"\nprofile = "baby"', "There is no profile 'baby'"),
    ],
)
def test_a_mistake_in_a_profile_is_refused_with_the_settings(text, said, tmp_path):
    with pytest.raises(UserError, match=said):
        settings_of(text, tmp_path)
