"""Against the hose of Vakulov (2018). It used 273 K and ten bins, hence the tolerances."""

import math

import pytest

from agewatch.analysis import Threshold, fit
from agewatch.analysis.decisions.profile import Exposure
from agewatch.analysis.decisions.regime import Layer, Liquids, Schedule, design_regime
from agewatch.analysis.decisions.verification import Response, verify_product
from agewatch.types import InputError
from tests.support.decisions import HOSE_PROFILE, aged, coefficients, elongation, modulus

IN_AIR = {
    "K-15-1": ((math.log(654), 10.3877, 0.5118, 4798.6), 413.3, 37.0, 55.19),
    "cover": ((6.0685, 20.648, 0.593, 7998), 111.8, 42.6, 17.2),
    "carcass": ((6.4297, 16.1911, 0.759, 7200), 363.5, 37.2, 53.2),
    "liner": ((6.397, 9.3416, 0.416, 4398), 451.6, 38.8, 38.2),
}
IN_LIQUID = {
    "oil B-3V": ((6.1092, 5.7162, 0.35, 2273.55), 201.5),
    "oil T-46": ((6.1092, 4.6119, 0.263, 2156.6), 337.3),
    "oil MS-20P": ((5.9914, 2.7712, 0.288, 1915.9), 360.1),
    "oil MVP": ((5.9914, 4.5801, 0.164, 2069.12), 303.2),
    "diesel": ((6.1092, 0.3254, 0.0057, 407.2), 296.0),
    "grease": ((5.9989, 3.4733, 0.264, 2022.3), 350.3),
    "salt water": ((6.1092, 0.28, 0.048, 537.2), 335.9),
    "fresh water": ((6.1092, 0.9936, 0.156, 841.9), 323.4),
}
DRY = [Layer(name, coefficients(*row[0])) for name, row in IN_AIR.items()]
WET = [Layer("cover", coefficients(*row[0]), medium) for medium, row in IN_LIQUID.items()]
CONTACT = Liquids(1500, 120, ("service",))


def hose(layers=(*DRY[1:], *WET), oven_c=90, liquids=CONTACT, **options):
    return design_regime(layers, HOSE_PROFILE, oven_c, liquids=liquids, **options).to_json()


@pytest.mark.parametrize("layer", DRY, ids=IN_AIR)
def test_layers_in_air_match_the_published_values(layer):
    _, end_value, equivalent_c, days = IN_AIR[layer.name]
    (found,) = hose([layer], liquids=None)["layers"]
    assert found["end_value"] == pytest.approx(end_value, rel=0.02)
    assert found["equivalent_temperature_c"] == pytest.approx(equivalent_c, abs=0.15)
    assert found["accelerated_h"] / 24 == pytest.approx(days, rel=0.01)


@pytest.mark.parametrize(
    ("constants", "end_value"),
    [((6.1463, 4.57, 0.315, 2093), 149.5), ((6.35, 11.538, 0.4685, 4626), 240.5)],
)
def test_ten_years_at_298_kelvin(constants, end_value):
    profile = [Exposure(duration="3650d", temperature_c=24.85)]
    regime = design_regime([Layer("rubber", coefficients(*constants))], profile, 90)
    assert regime.layers[0].end_value.estimate == pytest.approx(end_value, rel=0.002)
    assert regime.schedule == Schedule(regime.layers[0].needed_h, 0, None, None)


def test_liquids_match_the_published_end_values_and_are_ranked_by_them():
    regime = hose()
    wet = {each["medium"]: each for each in regime["layers"] if each["medium"] != "air"}
    published = {medium: row[1] for medium, row in IN_LIQUID.items()}
    assert {medium: each["end_value"] for medium, each in wet.items()} == pytest.approx(
        published, rel=0.02
    )
    assert [each["medium"] for each in regime["liquids"]] == sorted(published, key=published.get)
    assert wet["oil B-3V"]["equivalent_temperature_c"] == pytest.approx(35.0, abs=0.15)
    assert wet["oil B-3V"]["accelerated_h"] / 24 == pytest.approx(2.55, rel=0.01)


def test_the_published_schedule_of_coats():
    schedule = Schedule.with_coats(17 * 24, 2.8 * 24, CONTACT.coats)
    assert schedule.coats == 13
    assert round(schedule.interval_h * 60) == 5 * 60 + 10
    assert schedule.start_h / 24 == pytest.approx(14.2)
    assert schedule.coat_times_h[-1] + schedule.interval_h == pytest.approx(17 * 24)
    assert Liquids(2.1, 0.7).coats == 3


def test_the_longest_time_governs_by_default():
    regime = hose()
    assert regime["governing"]["name"] == "carcass"
    assert regime["schedule"]["total_h"] / 24 == pytest.approx(53.2, rel=0.01)
    assert regime["under_aged"] == []


def test_a_named_layer_governs_and_leaves_the_others_under_aged():
    regime = hose(governing="cover")
    assert regime["schedule"]["total_h"] / 24 == pytest.approx(17.2, rel=0.01)
    assert regime["schedule"]["start_h"] / 24 == pytest.approx(17.2 - 2.55, rel=0.01)
    shares = {each["name"]: each["share"] for each in regime["under_aged"]}
    assert shares == pytest.approx({"carcass": 17.2 / 53.2, "liner": 17.2 / 38.2}, rel=0.01)


@pytest.mark.parametrize("governing", ["strength", "hose/Strength"])
def test_a_property_can_govern(governing):
    layers = [Layer("hose", DRY[2].model, "air", "elongation")]
    layers += [Layer("hose", DRY[1].model, "air", "strength")]
    regime = hose(layers, liquids=None, governing=governing)
    assert [each["property"] for each in regime["under_aged"]] == ["elongation"]


def test_a_liquid_that_needs_longer_than_air_sets_the_run_or_is_under_aged():
    layers, soaked = [DRY[1], WET[0]], Liquids(40_000, 1000)
    own, named = hose(layers, liquids=soaked), hose(layers, liquids=soaked, governing="cover")
    assert own["schedule"]["total_h"] == own["layers"][1]["accelerated_h"]
    assert own["schedule"]["start_h"] == named["schedule"]["start_h"] == 0
    assert [each["medium"] for each in named["under_aged"]] == ["oil B-3V"]


def test_the_life_in_a_liquid_is_calendar_time():
    rarely, often = (hose([WET[0]], liquids=Liquids(h, 100))["layers"][0] for h in (1000, 2000))
    assert rarely["life_h"] == pytest.approx(2 * often["life_h"])


def test_for_a_rising_property_the_highest_end_value_is_the_worst():
    def swelling(medium, rate):
        data = aged(lambda used: modulus(rate * used))
        return Layer("seal", fit(data, Threshold(retention=150), 40, checks=False), medium)

    regime = hose([swelling("water", 1), swelling("fuel", 3)], liquids=Liquids(20_000, 500))
    assert [each["medium"] for each in regime["liquids"]] == ["fuel", "water"]


def test_a_fitted_model_gives_bounds_and_warns_of_an_oven_hotter_than_its_data():
    layers = [Layer("seal", fit(aged(elongation), Threshold(retention=50), 45))]
    within, beyond = (hose(layers, oven_c, None) for oven_c in (100, 110))
    (layer,) = within["layers"]
    for key, bounds in layer["bounds"].items():
        assert bounds["lower"] < layer[key] < bounds["upper"], key
    assert "hotter than the data" not in " ".join(within["warnings"])
    assert "The test oven is at 110 °C, hotter than the data" in " ".join(beyond["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"governing": "lid"}, "governing: no layer .* 'lid'; use one of 'cover'"),
        ({"liquids": Liquids(10, 5, ("servise",))}, "liquids.during: .*'servise'"),
        ({"liquids": Liquids(1000, 5, ("transport",))}, "liquids.contact: .* is longer than"),
        ({"layers": DRY}, "no layer is in a liquid"),
        ({"layers": WET[4:5], "oven_c": -200}, "cover in diesel: no finite time"),
    ],
)
def test_contradictions_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        hose(**options)


ISOLATOR = [
    Response(name="acceleration", before=4.841, after=4.695),
    Response(name="frequency", before=67.5, after=65),
]
TEN_YEARS = [Exposure(duration="10y", temperature_c=20)]


def test_the_published_isolator_is_accepted_after_its_equivalent_time():
    result = verify_product(6494.7 * 8.314462618e-3, TEN_YEARS, 95, ISOLATOR)
    assert result.oven_h.estimate == pytest.approx(
        87_660 * math.exp(6494.7 * (1 / 368.15 - 1 / 293.15))
    )
    assert [each.change_pct for each in result.responses] == pytest.approx([-3.016, -3.704], 1e-3)
    assert result.accepted is True


@pytest.mark.parametrize(
    ("after", "verdict"),
    [(0.375, True), (0.225, True), (0.376, False), (0.22, False), (None, None)],
)
def test_every_response_must_stay_within_a_quarter(after, verdict):
    responses = [*ISOLATOR, Response(name="damping", before=0.3, after=after)]
    assert verify_product(80, TEN_YEARS, 95, responses).accepted is verdict


def test_nothing_measured_is_no_acceptance():
    assert verify_product(80, TEN_YEARS, 95).accepted is None


def test_a_claim_beyond_the_life_of_the_material_is_warned_of():
    model = fit(aged(elongation), Threshold(retention=50), 45)
    result = verify_product(model, [Exposure(duration="10y", temperature_c=45)], 95)
    assert "shorter than the claim" in result.warnings[0]
    assert result.oven_h.lower < result.oven_h.estimate < result.oven_h.upper


def test_verification_needs_an_oven_hotter_than_service():
    with pytest.raises(InputError, match="no faster than service"):
        verify_product(80, TEN_YEARS, 15)
