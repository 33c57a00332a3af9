"""Hours, and a drug's death rate."""

import math

import numpy as np
import pytest

import lenski_sim as ls

FLASK = {"bottleneck": 1e12, "dilution": 100}


def test_hours_give_a_transfer_by_volume_and_stay_when_the_doubling_time_changes():
    model = ls.protocol(**FLASK, hours=6, doubling_time=1.5)
    assert model.transfer.after == pytest.approx(4 * math.log(2))
    assert isinstance(model.transfer, ls.VolumeTransfer)
    assert model.replace(doubling_time=2) == ls.protocol(**FLASK, hours=6, doubling_time=2)
    assert "by volume, after 8 h" in repr(model.replace(hours=8))


def test_an_environment_can_speak_in_hours():
    def halving_every_three_hours(flask):
        return ls.Conditions(lag=3 * flask.hour, death=math.log(2) / 3 / flask.hour)

    model = ls.protocol(**FLASK, hours=9, doubling_time=1.5, environment=halving_every_three_hours)
    runs = ls.simulate(model, days=1, seed=1)
    assert runs.sizes[0, 1] == pytest.approx(1e10 * 2 ** (4 - 2), rel=1e-4)
    assert runs.summary["generations"][0] == pytest.approx(4, rel=1e-4)
    with pytest.raises(ls.InputError, match="doubling_time"):
        ls.Simulation(ls.Model(environment=halving_every_three_hours))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"hours": 24}, "needs `doubling_time`"),
        ({"hours": -1, "doubling_time": 1}, "hours must be greater than 0"),
        ({"hours": 24, "doubling_time": 0}, "doubling_time must be greater than 0"),
        ({"hours": 24, "doubling_time": 1, "transfer_time": 3}, "set the same"),
    ],
)
def test_bad_hours_are_refused(given, message):
    with pytest.raises(ls.InputError, match=message):
        ls.protocol(**FLASK, **given)


def test_a_time_that_looks_like_hours_gets_a_hint():
    with pytest.warns(ls.LenskiWarning, match=r"after=48 is not in hours.*doubles 69 times"):
        ls.VolumeTransfer(after=48)


def test_the_death_rate_follows_regoes_et_al():
    doses, top, bottom = np.array([0, 1, 2, 7, 1e200]), 0.88, -6.5
    x = (doses[:-1] / 2) ** 1.1
    net = top - (top - bottom) * x / (x - bottom / top)
    found = top - ls.drug_death_rate(doses, 2, 1.1, growth=top, fastest_decline=6.5)
    assert found == pytest.approx([*net, bottom])
    assert ls.drug_death_rate(3, [3, np.inf], 4).tolist() == [1, 0]
    with pytest.raises(ls.InputError, match="mic must be above 0"):
        ls.drug_death_rate(1, [1, 0])
