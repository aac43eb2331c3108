import numpy as np
from pytest import approx

from agewatch.analysis import Threshold, fit
from agewatch.analysis.plots import MOST_POINTS, plot_data
from tests.support.ageing import made_up, true_life_h

HALF = Threshold(retention=50)


def test_the_graphs_show_the_data_and_the_fit():
    data = made_up()
    data = data.select(data.time_h < 1500)
    result = fit(data, HALF, 40)
    plots = plot_data(result)

    rows = plots["unaged"]["row"] + [r for s in plots["series"] for r in s["points"]["row"]]
    assert sorted(rows) == [*range(len(data))]
    coolest, line = plots["arrhenius"]["points"][0], plots["arrhenius"]["line"]
    assert not coolest["reached"] and coolest["time_h"] == approx(2000, 0.01)
    assert line["lower"][-1] == approx(result.life_h.lower)
    assert line["extrapolated"] == [c < 70 for c in line["temperature_c"]]
    for curve in [*plots["master"]["series"], plots["master"]["curve"]]:
        assert curve["value"] == approx(500 * 0.5 ** (np.array(curve["time_h"]) / 2000), 0.01)
    assert plots["shifts"]["points"][-1]["log10_at"] == approx(
        np.log10(true_life_h(100.0) / 2000), abs=0.005
    )


def test_a_dense_record_is_thinned_for_drawing():
    plots = plot_data(fit(made_up(specimens=400, scatter=0.02), HALF, 40))
    assert all(100 < len(s["points"]["row"]) <= MOST_POINTS for s in plots["series"])
