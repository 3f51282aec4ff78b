import numpy as np
import pytest
from scipy import stats

from mosaik_microgrid.core.clock import Clock
from mosaik_microgrid.core.context import Context
from mosaik_microgrid.models.ev.parking import Parking
from mosaik_microgrid.models.ev.visits import Visits

GROUP = {
    "per_day": 20,
    "arrival": {"mean": "08:00", "sd": "2h", "min": "07:00", "max": "12:00"},
    "stay": {"mean": "6h", "sd": "1h", "min": "1h", "max": "7h"},
    "cars": [{"capacity_kwh": 40, "max_kw": 3.7, "share": 3}, {"capacity_kwh": 80, "max_kw": 11}],
}


def drawn(start="2024-07-16", duration="1d", seed=0, name="lot", **group):
    context = Context(Clock(start=start, duration=duration), seed)
    return Parking.parse({"type": "parking", "name": name, "visits": GROUP | group}, context).visits


def stays(*spans):
    arrival, departure = np.array(spans, dtype=float).T
    return Visits(arrival, departure, *(np.full(len(spans), value) for value in (50.0, 0.2, 0.8, 11.0)))


def test_draws_follow_their_cut_off_normals():
    visits = drawn(per_day=5000)
    for values, (mean, sd, low, high) in [
        (visits.arrival_s / 3600, (8, 2, 7, 12)),
        ((visits.departure_s - visits.arrival_s) / 3600, (6, 1, 1, 7)),
        (visits.soc_arrival, (0.4, 0.15, 0.1, 0.8)),
    ]:
        expected = stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
        assert stats.kstest(values, expected.cdf).pvalue > 0.01
    assert (visits.capacity_kwh == 40).mean() == pytest.approx(0.75, abs=0.02)


def test_drivers_ask_only_for_what_their_stay_can_give():
    visits = drawn(per_day=500)
    most_kwh = 0.95 * visits.max_kw * (visits.departure_s - visits.arrival_s) / 3600
    asked_kwh = (visits.soc_target - visits.soc_arrival) * visits.capacity_kwh
    assert (asked_kwh / most_kwh).max() == pytest.approx(0.9)


def test_a_dates_visits_do_not_depend_on_the_run_around_it():
    alone, week = drawn(), drawn("2024-07-14", "7d")[40:60]
    assert week.arrival_s - 2 * 86400 == pytest.approx(alone.arrival_s)
    assert week.soc_arrival.tolist() == alone.soc_arrival.tolist()


@pytest.mark.parametrize("change", [{"seed": 1}, {"name": "other"}, {"start": "2024-07-17"}])
def test_seeds_lots_and_dates_draw_apart(change):
    assert not np.isin(drawn(**change).soc_arrival, drawn().soc_arrival).any()


def test_weekends_have_their_own_count():
    assert len(drawn("2024-07-19", "3d", per_weekend_day=2)) == 24


def test_a_car_that_came_before_the_run_has_been_charging():
    evening = {"arrival": {"mean": "21:00"}, "stay": {"mean": "6h"}, "soc_arrival": {"mean": 0.6}}
    visits = drawn(per_day=1, **evening)
    assert visits.arrival_s.tolist() == [-3 * 3600, 21 * 3600]
    assert visits.soc_arrival == pytest.approx([0.7, 0.6])


def test_charge_points_go_to_the_first_who_is_still_waiting():
    queue = stays((0, 10), (3, 30), (1, 20), (2, 8), (4, 40), (50, 60)).queued(2)
    assert queue.arrival_s.tolist() == [0, 10, 1, 8, 20, 50]


def test_with_no_charge_point_no_car_is_ever_there():
    assert not stays((0, 10), (3, 30)).queued(0).share_of(0, 100).any()


def test_a_stay_counts_for_its_part_of_a_step():
    assert stays((-5, 25), (40, 50), (90, 500), (100, 200)).share_of(0, 100).tolist() == [0.25, 0.1, 0.1, 0]


def test_a_car_that_stays_on_is_due_a_straight_course():
    assert stays((0, 50), (50, 250), (-100, 200)).due_kwh(100) == pytest.approx([40, 17.5, 25])
