from dataclasses import astuple

import pytest

from agewatch.drivers.files import ReadOptions, read_file, read_sweep
from agewatch.drivers.files.indicator import dma_indicator
from agewatch.types import InputError
from tests.support import exports
from tests.support.exports import ramp, text

NAMES = "Temperature (°C),Frequency (Hz),E' (MPa)"


@pytest.mark.parametrize("layout", exports.DMA_LAYOUTS)
def test_every_layout_gives_the_same_points(layout):
    write, deformation = exports.DMA_LAYOUTS[layout]
    file = read_file(write(), "run.txt")
    frequency = None if layout == "rsa_bare" else 5
    assert (file.kind, file.deformation, file.master_curve) == ("dma", deformation, False)
    assert [astuple(point)[:5] for point in file.points] == [
        pytest.approx((c, frequency, e1, e2, tan)) for c, e1, e2, tan in ramp()
    ]


def test_compared_samples_are_kept_apart():
    file = read_file(exports.netzsch_compare(), "run.txt")
    assert len(file.points) == 2 * (len(ramp()) - 1)
    assert dma_indicator(file, "E'", 20, 5) == {"fresh": 11, "aged": 22}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([f"{NAMES},tan δ", "20,1,5,0.1 Hz", "30,1,4,0.2"], "line 2: '0.1 Hz'"),
        ([f"{NAMES},tan δ (x1000)", "20,1,5,100"], "unknown unit 'x1000'"),
        (["T (°C),E' (10^6 Pa)", "20,5"], "unknown unit '10"),
    ],
)
def test_a_stray_unit_or_a_factor_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        read_file(text(rows), "run.csv")


def test_moduli_in_dynes_from_a_windows_code_page():
    data = text(["Temp,E'", "°C,dyn/cm²", "20,5e7"], encoding="cp1252")
    assert read_file(data, "run.csv").points[0].storage_modulus_mpa == pytest.approx(5)


def test_frequencies_side_by_side():
    rows = ["T (°C),E' 1 Hz (MPa),E' 10 Hz (MPa)", "20,5,7", "30,4,6"]
    points = read_file(text(rows), "run.csv").points
    assert {(p.temperature_c, p.frequency_hz, p.storage_modulus_mpa) for p in points} == {
        (20, 1, 5),
        (30, 1, 4),
        (20, 10, 7),
        (30, 10, 6),
    }


@pytest.mark.parametrize(
    "data",
    [
        exports.netzsch("TG"),
        exports.q800("TGA Q500", "TGA 1000 °C"),
        text(
            ["Temperature (°C),Time (min),Mass (%)", *((30 + 9 * n, n, 99 - n) for n in range(9))]
        ),
    ],
    ids=["netzsch", "ta", "plain"],
)
def test_thermogravimetry_is_declined(data):
    with pytest.raises(InputError, match="thermogravimetry"):
        read_file(data, "run.txt")


def test_shear_moduli_do_not_stand_in_for_tensile_ones():
    file = read_file(text(["T (°C),f (Hz),G' (MPa),G'' (MPa)", "25,5,2,0.2"]), "run.csv")
    assert file.deformation == "shear"
    assert dma_indicator(file, "G'", 25, 5) == {None: 2}
    assert dma_indicator(file, "tan delta", 25, 5) == {None: 0.1}
    with pytest.raises(InputError, match="in shear"):
        dma_indicator(file, "storage modulus", 25, 5)


def test_a_master_curve_is_not_taken_as_measured():
    data = exports.eplexor(master_curve=True)
    file = read_file(data, "run.xls")
    assert file.master_curve
    with pytest.raises(InputError, match="master curve"):
        dma_indicator(file, "E'", 20, 5)
    with pytest.raises(InputError, match="master curve"):
        read_sweep(data, "run.xls")


def test_a_modulus_without_a_unit_is_refused():
    with pytest.raises(InputError, match="no unit"):
        read_file(text(["T (°C),f (Hz),E'", "25,5,2000000"]), "run.csv")


def test_the_indicator_is_read_on_the_first_pass():
    heating = [(c, 5, e1) for c, e1, _, _ in ramp()]
    cooling = [(c, 5, 50) for c in range(40, 0, -1)]
    file = read_file(text([NAMES, *heating, *cooling]), "run.csv")
    assert dma_indicator(file, "Speichermodul", 25, 5)[None] == pytest.approx(10.75)
    with pytest.raises(InputError, match="covers 0 to 40 °C"):
        dma_indicator(file, "E'", 60, 5)
    with pytest.raises(InputError, match="no value at 25 °C and 50 Hz"):
        dma_indicator(file, "E'", 25, 50)


def test_the_indicator_lies_between_frequencies_on_a_log_scale():
    file = read_file(text([NAMES, "23.4,1,10", "22.6,4,14"]), "run.csv")
    assert dma_indicator(file, "E'", 25, 2)[None] == pytest.approx(12)


def test_a_modulus_against_ageing_time_is_an_ageing_table():
    file = read_file(text(["Temperature (°C),Time (d),E' (MPa)", "70,7,5.5"]), "aged.csv")
    assert (file.kind, file.results[0].time_h) == ("table", 168)


def test_sweeps_come_from_exports():
    sweep = read_sweep(exports.eplexor(), "run.xls", ReadOptions(property="E''"))
    assert (sweep.axis, sweep.x[0], sweep.value[0]) == ("frequency_hz", 5, 1.2)


@pytest.mark.parametrize(
    "rows",
    [
        ["Temperature (°C),Time (min),Relaxation modulus (MPa)", "20,0,9", "20,1,8", "40,1,6"],
        ["Temperature (°C),Time (s),Creep compliance (1/MPa)", "20,60,8", "40,60,6"],
        ["Temperature (°C),Time (s),Stress (MPa)", "20,60,8", "40,60,6"],
        ["Time (s),20 °C,40 °C", "60,8,6"],
    ],
)
def test_sweeps_come_from_creep_and_relaxation_tables(rows):
    sweep = read_sweep(text(rows), "creep.csv")
    assert (sweep.axis, sweep.temperature_c, sweep.value) == ("time_s", (20, 40), (8, 6))
    assert sweep.x == pytest.approx((60, 60))
