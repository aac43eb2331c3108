"""Real instruments' files, against the values recorded with them."""

import json

import pytest

from agewatch.drivers.files import ReadOptions, read_ageing_series, read_file
from agewatch.types import InputError

POINT_FIELDS = {
    "T_degC": "temperature_c",
    "Temperature / °C": "temperature_c",
    "f_Hz": "frequency_hz",
    "E1_MPa": "storage_modulus_mpa",
    "Storage modulus / MPa": "storage_modulus_mpa",
    "E2_MPa": "loss_modulus_mpa",
    "Loss modulus / MPa": "loss_modulus_mpa",
    "tan_delta": "tan_delta",
    "Tan(delta)": "tan_delta",
}


@pytest.fixture
def real(shared):
    folder = shared / "data" / "exports"
    entries = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    expected = {entry["file"]: entry["expected"] for entry in entries}
    return lambda name: (read_file((folder / name).read_bytes(), name), expected[name])


@pytest.mark.parametrize(
    "name",
    [
        "instron/hdpe_imperial.csv",
        "instron/results_table_4spec.csv",
        "instron/semicolon_pl.csv",
        "mts/testsuite_oven_1.txt",
        "shimadzu/agis_ja.csv",
        "zwick/etfe_de_1.tra",
        "zwick/fe9ni_en.xlsx",
        "zwick/invar_en.tra",
    ],
)
def test_curves_are_read_whole(real, name):
    file, expected = real(name)
    facts = expected["read_from_file"]
    curves = [facts] if "data_rows" in facts else list(facts.values())
    for specimen, curve in zip(file.specimens, curves, strict=True):
        newtons = {"N": 1, "lbf": 4.4482216}[curve["max_force"]["unit"]]
        assert specimen.curve_rows == curve["data_rows"]
        assert specimen.max_force_n == pytest.approx(curve["max_force"]["value"] * newtons)


@pytest.mark.parametrize("name", ["zwick/etfe_de_1.tra", "other/silicone_d412_derived.csv"])
def test_stresses_and_elongation(real, name):
    file, expected = real(name)
    (specimen,) = file.specimens
    last = expected["read_from_file"]["last_row"]["strain"]
    assert specimen.elongation_at_break_pct == pytest.approx(
        last["value"] if isinstance(last, dict) else 100 * last
    )
    for level in (100, 300):
        stress = expected["calculated_from_curve"][f"stress_at_{level}pct_MPa"]
        assert getattr(specimen, f"stress_at_{level}_mpa") == pytest.approx(stress, abs=1e-4)


def test_a_wrong_instrument_result_is_flagged(real):
    file, _ = real("instron/results_table_4spec.csv")
    assert any(w.startswith("specimen 3") and "disagrees" in w for w in file.warnings)


@pytest.mark.parametrize(
    ("name", "deformation"),
    [
        ("mettler/stare_freq_25c.txt", None),
        ("netzsch/dma242_tpe_freq.txt", "tension"),
        ("netzsch/eplexor_raw.xls", None),
        ("ta/q800_pdms_ramp.txt", "tension"),
        ("ta/trios_lims_shear.txt", "shear"),
    ],
)
def test_dma_points(real, name, deformation):
    file, expected = real(name)
    facts = expected["read_from_file"]
    assert (len(file.points), file.deformation) == (facts["data_rows"], deformation)
    for block in facts.get("blocks", [facts]):
        points = [p for p in file.points if block.get("frequency_Hz") in (None, p.frequency_hz)]
        for point, row in ((points[0], block["first_row"]), (points[-1], block["last_row"])):
            for key in row.keys() & POINT_FIELDS:
                assert getattr(point, POINT_FIELDS[key]) == pytest.approx(row[key])


@pytest.mark.parametrize(
    ("name", "cause"),
    [("zwick/aborted_en.xlsx", "aborted"), ("netzsch/not_dma_tg209.txt", "thermogravimetry")],
)
def test_no_false_results(real, name, cause):
    with pytest.raises(InputError, match=cause):
        real(name)


def test_published_tables_agree_in_each_of_their_forms(shared):
    def rows(name):
        data = (shared / "data" / "ageing" / name).read_bytes()
        series = read_ageing_series(data, name, ReadOptions(time_unit="d"))
        return sorted(zip(series.temperature_c, series.time_h, series.value, strict=True))

    assert rows("silicone-compression-set-wide.csv") == rows("silicone-compression-set.csv")
    assert rows("k15-three-columns.txt") == rows("k15-elongation.csv")[1:]
    assert len(rows("adhesive-bond-b.csv")) == 82
