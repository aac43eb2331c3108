import math
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agewatch.drivers.files.model import TemperatureLog
from agewatch.simulator.thermal import OvenModel
from tests.support.oven_logs import (
    DAY,
    DIP_SHAPES,
    HOUR,
    MINUTE,
    START_MS,
    dip,
    quiet_oven,
    ramp,
    replayed,
    seconds,
    simulate,
    step,
    warm_up,
)


def noisy_oven(target_c=70, **options):
    return OvenModel(target_c, **{"noise_k": 0.15, "cycling_k": 0.2, "daily_k": 0.2} | options)


def only(kind, result):
    assert [alarm.kind for alarm in result.alarms] == [kind]
    return result.alarms[0]


def event_kinds(result):
    return [event.kind for event in result.events]


@pytest.mark.parametrize("step_s", [5, MINUTE, 15 * MINUTE])
@pytest.mark.parametrize(("resolution_k", "height_k"), [(0.1, 2), (1, 2.5)])
def test_a_step_above_the_band_is_one_alarm_within_the_delay_and_two_polls(
    step_s, resolution_k, height_k
):
    oven = noisy_oven(resolution_k=resolution_k)
    log = simulate(oven, 8 * HOUR, step_s, step(HOUR + 1, height_k, 5 * HOUR))
    alarm = only("band", replayed(log))
    assert 300 <= seconds(alarm.raised_ms) - HOUR <= 301 + 2 * step_s
    assert 0 < seconds(alarm.cleared_ms) - 5 * HOUR <= 10 * MINUTE + 2 * step_s


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("noise_k", [0, 0.1])
@pytest.mark.parametrize(
    "fault",
    [
        step(10, 1.6, 30),
        step(10, 8, 30),
        step(0, 5, 30),
        lambda t: min(max(t - 8, 0) / 2, 4) * (t < 30),
    ],
    ids=["small step", "large step", "from the start", "ramp"],
)
def test_a_delay_of_seconds_is_kept_on_either_side(sign, noise_k, fault):
    oven = OvenModel(70, noise_k=noise_k, noise_time_s=0.1, cycling_k=0, daily_k=0)
    log = simulate(oven, 40, 0.2, lambda t: sign * fault(t))
    left_s = next(t / 5 for t in range(200) if fault(t / 5) > 1)
    alarm = only("band", replayed(log, delay_s=2))
    assert 1.6 <= seconds(alarm.raised_ms) - left_s <= 2.8
    assert 30 < seconds(alarm.cleared_ms) < 32


def test_a_band_alarm_says_how_hot_and_since_when():
    alarm = only("band", replayed(simulate(quiet_oven(), 2 * HOUR, offset=step(HOUR, 3))))
    assert alarm.message == (
        "The oven is at 73.0 °C, 3.0 K above its target. "
        "It has been outside 70 ± 1 °C since Mon 2026-09-21 15:13 UTC."
    )
    assert alarm.cleared_ms is None


@pytest.mark.parametrize(
    ("target_c", "offset_k", "limits", "alarms"),
    [
        (100, 1, {}, 0),
        (100, 1.1, {}, 1),
        (101, 2, {}, 0),
        (101, 2.1, {}, 1),
        (70, 2.9, {"tolerance_k": 3}, 0),
    ],
)
def test_the_width_of_the_band(target_c, offset_k, limits, alarms):
    log = simulate(quiet_oven(target_c), HOUR, offset=step(MINUTE, offset_k))
    assert len(replayed(log, target_c, **limits).alarms) == alarms


def test_an_excursion_shorter_than_the_delay_is_quiet():
    log = simulate(quiet_oven(), HOUR, 5, lambda t: 3 * (t % 600 > 320))
    assert replayed(log).alarms == []


def test_ten_kelvin_over_alarms_at_once():
    log = simulate(quiet_oven(), HOUR, offset=step(30 * MINUTE, 10))
    assert seconds(only("band", replayed(log)).raised_ms) == 30 * MINUTE


def test_hovering_at_the_edge_of_the_band_is_one_alarm():
    log = simulate(quiet_oven(), 8 * HOUR, offset=lambda t: 1 + 0.3 * math.sin(t / 300))
    assert only("band", replayed(log)).cleared_ms is None


def hovering_oven():
    return OvenModel(70, noise_k=0.06, noise_time_s=1, cycling_k=0, daily_k=0)


@pytest.mark.parametrize("offset_k", [0.99, -0.99])
def test_an_oven_that_only_now_and_then_steps_over_the_edge_is_drift(offset_k):
    log = simulate(hovering_oven(), 20 * HOUR, 5, step(MINUTE, offset_k))
    only("drift", replayed(log))


def test_hours_at_the_edge_do_not_delay_the_alarm_for_a_step():
    log = simulate(hovering_oven(), 6 * HOUR, 10, lambda t: 1 if t < 5 * HOUR else 2)
    assert 5 * HOUR < seconds(only("band", replayed(log)).raised_ms) <= 5 * HOUR + 5 * MINUTE


@pytest.mark.parametrize("shape", DIP_SHAPES)
@pytest.mark.parametrize("step_s", [5, MINUTE, 5 * MINUTE])
@pytest.mark.parametrize("depth_k", [4, 15])
def test_a_door_is_an_event_and_no_alarm(shape, step_s, depth_k):
    log = simulate(noisy_oven(), 2 * HOUR, step_s, dip(HOUR, depth_k, 15 * MINUTE, shape))
    result = replayed(log)
    assert (result.alarms, event_kinds(result)) == ([], ["door"])


def test_a_second_door_during_the_recovery_is_quiet():
    first, second = (dip(at_s, 12, 900, "linear") for at_s in (HOUR, HOUR + 700))
    assert not replayed(
        simulate(noisy_oven(), 2 * HOUR, offset=lambda t: first(t) + second(t))
    ).alarms


@pytest.mark.parametrize(("height_k", "until_min", "raised_min"), [(1.3, 85, []), (2, 200, [80])])
def test_a_slight_overshoot_after_a_door_is_quiet_but_a_step_is_not(
    height_k, until_min, raised_min
):
    door, after = dip(HOUR, 12, 900, "linear"), step(75 * MINUTE, height_k, until_min * MINUTE)
    result = replayed(simulate(quiet_oven(), 3 * HOUR, offset=lambda t: door(t) + after(t)))
    assert [seconds(alarm.raised_ms) / MINUTE for alarm in result.alarms] == raised_min


def test_a_slight_overshoot_after_a_door_alarms_if_it_lasts():
    door, after = dip(HOUR, 12, 900, "linear"), step(75 * MINUTE, 1.3)
    result = replayed(simulate(quiet_oven(), 3 * HOUR, offset=lambda t: door(t) + after(t)))
    assert seconds(only("band", result).raised_ms) <= 95 * MINUTE


def test_a_recovery_earns_grace_at_a_delay_of_seconds_too():
    log = simulate(quiet_oven(), 40, 0.2, dip(5, 10, 12, "exponential"))
    result = replayed(log, delay_s=2)
    assert (result.alarms, event_kinds(result)) == ([], ["door"])


@pytest.mark.parametrize(
    ("fault", "within_min"),
    [
        (step(HOUR, -10), 6),
        (step(HOUR, -1.5), 22),
        (lambda t: min(HOUR - t, 0) / 150, 14),
        (lambda t: (t >= HOUR) * min(-5, -15 + (t - HOUR) / 60), 17),
    ],
    ids=["door left open", "a little cold", "heater fails", "recovery stalls"],
)
def test_a_dip_that_does_not_recover_alarms(fault, within_min):
    result = replayed(simulate(noisy_oven(), 3 * HOUR, offset=fault))
    assert seconds(only("band", result).raised_ms) - HOUR <= within_min * MINUTE
    assert result.events == []


@pytest.mark.parametrize("step_s", [10, 15 * MINUTE])
@pytest.mark.parametrize("resolution_k", [0.1, 1])
@pytest.mark.parametrize(
    "course",
    [
        warm_up(47, 10 * MINUTE),
        warm_up(47, 90 * MINUTE),
        lambda t: min(t / 120 - 47, 0),
        lambda t: min(t / 300 - 47, 0),
        lambda t: -47 * math.exp(-t / 600) * math.cos(t / 600),
    ],
    ids=["quick", "slow", "ramp", "gentle ramp", "overshoot"],
)
def test_a_warm_up_is_an_event_and_no_alarm(course, step_s, resolution_k):
    log = simulate(noisy_oven(resolution_k=resolution_k), 10 * HOUR, step_s, course)
    result = replayed(log)
    assert (result.alarms, event_kinds(result)) == ([], ["warm-up"])


def test_an_oven_that_is_cold_and_stays_so_alarms_after_the_delay():
    log = simulate(quiet_oven(), HOUR, offset=step(0, -47))
    assert seconds(only("band", replayed(log)).raised_ms) == 5 * MINUTE


@pytest.mark.parametrize("short_by_k", [2, 10])
def test_a_warm_up_that_never_arrives_alarms(short_by_k):
    log = simulate(noisy_oven(), 6 * HOUR, offset=warm_up(47, 20 * MINUTE, short_by_k))
    alarm = only("band", replayed(log))
    assert seconds(alarm.raised_ms) < 3 * HOUR
    assert "stopped approaching" in alarm.message


@pytest.mark.parametrize(("target_c", "k_per_day"), [(70, 0.1), (70, -0.1), (125, 0.1)])
def test_a_slow_ramp_is_told_early_with_its_rate(target_c, k_per_day):
    oven = noisy_oven(target_c, doors_per_day=2)
    alarm = replayed(simulate(oven, 12 * DAY, 300, ramp(DAY, k_per_day)), target_c).alarms[0]
    assert alarm.kind == "drift"
    assert seconds(alarm.raised_ms) < 8 * DAY
    rate = float(re.search(r"by ([-+.\d]+) K a day", alarm.message)[1])
    assert rate == pytest.approx(k_per_day, abs=0.03)
    days_left = float(re.search(r"°C in ([.\d]+) days", alarm.message)[1])
    assert days_left == pytest.approx(5 if target_c == 70 else 15, rel=0.35)


def test_a_quick_ramp_in_a_quiet_oven_is_told_before_the_band_is_left():
    oven = OvenModel(70, noise_k=0.05, cycling_k=0.05, daily_k=0.05)
    drift, band = replayed(simulate(oven, 2 * DAY, offset=ramp(DAY, 2))).alarms
    assert (drift.kind, band.kind) == ("drift", "band")
    assert seconds(drift.raised_ms) < 1.5 * DAY


@pytest.mark.parametrize("from_s", [0, 2 * DAY])
def test_a_lasting_offset_is_drift_and_clears_when_mended(from_s):
    log = simulate(OvenModel(70), 6 * DAY, 300, step(from_s, 0.6, 4 * DAY))
    alarm = only("drift", replayed(log))
    assert "steady" in alarm.message
    assert 4 * DAY < seconds(alarm.cleared_ms) < 5 * DAY


@pytest.mark.parametrize("k_per_day", [0.2, -0.2, 5])
def test_a_control_sensor_drifting_from_its_reference(k_per_day):
    one_kelvin_s = DAY + DAY / abs(k_per_day)
    log = simulate(noisy_oven(doors_per_day=2), one_kelvin_s, 120, probe=ramp(DAY, k_per_day))
    assert ("above" if k_per_day > 0 else "below") in only("reference", replayed(log)).message


def test_a_noisy_reference_that_falls_quickly_is_told_before_one_kelvin():
    noise = OvenModel(0, seed=1, noise_k=0.15, noise_time_s=1, cycling_k=0, daily_k=0)
    fault = ramp(2 * DAY, -1)
    log = simulate(noisy_oven(), 3 * DAY, probe=lambda t: noise.temperature_c(t) + fault(t))
    assert seconds(only("reference", replayed(log)).raised_ms) > 2.5 * DAY


@pytest.mark.parametrize("offset_k", [0.9, -0.9])
def test_a_reference_that_disagrees_from_the_start_is_told_after_an_hour(offset_k):
    log = simulate(noisy_oven(), 3 * HOUR, probe=step(0, offset_k))
    assert seconds(only("reference", replayed(log)).raised_ms) == HOUR


def test_a_sudden_disagreement_with_the_reference_raises_and_clears_by_the_delay():
    log = simulate(quiet_oven(), 30, 0.2, probe=step(10, -3, 20))
    alarm = only("reference", replayed(log, delay_s=2))
    assert (seconds(alarm.raised_ms), seconds(alarm.cleared_ms)) == pytest.approx((12, 22), abs=0.3)


def test_a_door_that_only_the_probe_feels_is_quiet():
    log = simulate(noisy_oven(), 2 * HOUR, probe=dip(HOUR, 8, 900, "linear"))
    assert replayed(log).alarms == []


@pytest.mark.parametrize(
    ("amplitude_k", "period_s", "resolution_k"), [(0.8, 1200, 0.1), (0.8, 5400, 0.1), (1.5, 360, 1)]
)
def test_oscillation(amplitude_k, period_s, resolution_k):
    def swing(t):
        return amplitude_k * math.sin(math.tau * t / period_s) * (2 * HOUR < t < 14 * HOUR)

    oven = OvenModel(70, noise_k=0.05, resolution_k=resolution_k)
    alarm = only("oscillation", replayed(simulate(oven, DAY, 30, swing)))
    assert seconds(alarm.raised_ms) < 2 * HOUR + 6 * period_s
    assert seconds(alarm.cleared_ms) > 14 * HOUR


# Slow swings are excursions in their own right until four cycles have shown the pattern.
@pytest.mark.parametrize(("period_s", "most"), [(1500, 3), (HOUR, 3), (3 * HOUR, 8)])
def test_swinging_through_the_band_is_not_an_alarm_for_each_swing(period_s, most):
    log = simulate(noisy_oven(), 2 * DAY, offset=lambda t: 1.8 * math.sin(math.tau * t / period_s))
    kinds = [alarm.kind for alarm in replayed(log).alarms]
    assert kinds.count("oscillation") == 1
    assert 1 <= kinds.count("band") <= most


def test_a_frozen_reading_is_stuck():
    log = simulate(noisy_oven(), DAY)
    log.temperature_c[12 * 60 : 20 * 60] = [70.1] * (8 * 60)
    alarm = only("stuck", replayed(log))
    assert seconds(alarm.raised_ms) < 15 * HOUR
    assert seconds(alarm.cleared_ms) == pytest.approx(20 * HOUR, abs=300)


@pytest.mark.parametrize(
    "oven",
    [
        OvenModel(70, resolution_k=1, doors_per_day=2),
        OvenModel(70, noise_k=0.01, cycling_k=0, daily_k=0.1),
        quiet_oven(doors_per_day=2),
    ],
    ids=["whole degrees", "very steady", "perfectly steady"],
)
def test_a_steady_controller_is_not_stuck(oven):
    assert replayed(simulate(oven, 5 * DAY, 120, warm_up(47, 600))).alarms == []


def test_a_set_point_that_is_not_the_target():
    log = simulate(quiet_oven(), HOUR)
    alarm = only("setpoint", replayed(replace(log, setpoint_c=[70] * 20 + [70.5] * 20 + [70] * 20)))
    assert (seconds(alarm.raised_ms), seconds(alarm.cleared_ms)) == (25 * MINUTE, 40 * MINUTE)


def test_a_set_point_that_ramps_up_to_the_target_is_quiet():
    log = simulate(quiet_oven(), 3 * HOUR, offset=lambda t: min(t / 60 - 47, 0))
    assert replayed(replace(log, setpoint_c=log.temperature_c)).alarms == []


@pytest.mark.parametrize(("value_c", "kind"), [(None, "silent"), (3276.7, "sensor")])
def test_failed_readings(value_c, kind):
    log = simulate(quiet_oven(), HOUR)
    log.temperature_c[5:8] = [value_c] * 3
    log.temperature_c[20:40] = [value_c] * 20
    alarm = only(kind, replayed(log))
    assert (seconds(alarm.raised_ms), seconds(alarm.cleared_ms)) == (25 * MINUTE, 40 * MINUTE)


def test_a_gap_is_silence_and_the_warm_up_after_it_is_not_an_alarm():
    def power_cut(t):
        return 0 if t < HOUR else None if t < 4 * HOUR else warm_up(30, 900)(t - 4 * HOUR)

    result = replayed(simulate(noisy_oven(), 8 * HOUR, offset=power_cut))
    alarm = only("silent", result)
    assert (seconds(alarm.raised_ms), seconds(alarm.cleared_ms)) == (HOUR + 300, 4 * HOUR)
    assert event_kinds(result) == ["warm-up"]


def test_a_logger_that_changes_its_spacing_or_drops_a_row_is_not_silent():
    def rows(t):
        return 0 if t < HOUR or t > 9 * HOUR or (t % 900 == 0 and t != 5 * HOUR) else None

    assert replayed(simulate(quiet_oven(), 10 * HOUR, offset=rows)).alarms == []


def test_a_healthy_season_is_quiet():
    oven = noisy_oven(doors_per_day=2)
    result = replayed(simulate(oven, 90 * DAY, 120, probe=OvenModel(0, seed=1).temperature_c))
    assert result.alarms == []
    assert 120 < event_kinds(result).count("door") < 220


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 200, 60_000, 900_000, 3_600_000, 10**9]),
            st.none() | st.floats(68, 72) | st.floats(-200, 4000),
            st.none() | st.floats(68, 72),
            st.integers(1, 40),
        ),
        min_size=1,
        max_size=12,
    ),
    st.sampled_from([0, 2, 300]),
)
def test_on_any_log_alarms_of_one_kind_never_overlap(runs, delay_s):
    log, time_ms = TemperatureLog([], [], []), START_MS
    for step_ms, value_c, reference_c, count in runs:
        for _ in range(count):
            log.time_ms.append(time_ms := time_ms + step_ms)
            log.temperature_c.append(value_c)
            log.reference_c.append(reference_c)
    free_from_ms = {}
    for alarm in replayed(log, delay_s=delay_s).alarms:
        cleared_ms = alarm.cleared_ms or math.inf
        assert free_from_ms.get(alarm.kind, START_MS) <= alarm.raised_ms <= cleared_ms
        assert not re.search(r"\b(nan|inf)\b", alarm.message)
        free_from_ms[alarm.kind] = cleared_ms
