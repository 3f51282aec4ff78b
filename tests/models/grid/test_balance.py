from math import inf

import pytest

from mosaik_microgrid.models.common.offers import CURTAIL, FOLLOW, SLACK, UNDO, Offer
from mosaik_microgrid.models.grid.balance import settle, taken

ISLAND = ((0.0, 0.0), False)
OPEN = ((-inf, inf), True)


def load(kw, rank=10, heat_kw=0):
    return Offer(kw, less=[(kw, rank)], heat_kw=heat_kw, heat_less=[(heat_kw, rank)])


def store(kw, forms=True):
    rank = SLACK if forms else FOLLOW
    return Offer(0, less=[(kw, rank)], more=[(kw, rank)], forming_kw=kw * forms)


def pv(kw, curtailed_kw=0):
    return Offer(-kw, less=[(curtailed_kw, UNDO)], more=[(kw, CURTAIL)])


def engine(kw, least, most, **heat):
    return Offer(-kw, [(most - kw, SLACK)], [(kw - least, SLACK)], forming_kw=most, can_trip=True, **heat)


def boiler(kw, cost):
    return Offer(heat_less=[(kw, cost)])


def settled(grid, field="p_kw", **offers):
    answers = settle(offers, *grid).answers
    return [getattr(answers[name], field) for name in offers]


def test_tranches_go_by_rank_and_in_proportion_within_one():
    assert taken([(10, 2), (4, 1), (30, 2), (5, 3)], 24) == [5, 4, 15, 0]


def test_within_its_limits_everyone_gets_what_they_asked():
    assert settled(OPEN, a=load(30), b=pv(50, 10), c=store(20)) == [30, -50, 0]


@pytest.mark.parametrize(
    ("limit_kw", "expected"),
    [
        (95, [-5, 0, 0, 40, 60]),
        (85, [-10, -5, 0, 40, 60]),
        (75, [-10, -10, -5, 40, 60]),
        (50, [-10, -10, -10, 20, 60]),
        (10, [-10, -10, -10, 0, 40]),
    ],
)
def test_a_shortage_takes_curtailment_back_then_sources_then_the_cheapest_load(limit_kw, expected):
    offers = {"a": pv(0, 10), "b": store(10), "c": store(10, False), "d": load(40), "e": load(60, 100)}
    assert settled(((-inf, limit_kw), True), **offers) == pytest.approx(expected)


def test_a_surplus_is_stored_before_it_is_curtailed():
    assert settled(((-10, inf), True), a=pv(60), b=pv(30), c=store(20)) == pytest.approx([-20, -10, 20])


def test_an_island_covers_its_losses():
    assert settled((*ISLAND, 3), a=load(10), b=store(20)) == pytest.approx([10, -13])


@pytest.mark.parametrize(("load_kw", "tripped"), [(70, [0, 0]), (55, [1, 0]), (30, [0, 1]), (5, [1, 1])])
def test_the_smallest_engine_that_clears_a_surplus_trips(load_kw, tripped):
    offers = {"small": engine(20, 20, 40), "large": engine(50, 50, 90), "load": load(load_kw)}
    assert settled(((0, inf), True), "tripped", **offers)[:2] == tripped


@pytest.mark.parametrize("source", [pv(50), store(50, False), engine(40, 40, 90)])
def test_an_island_that_nothing_holds_up_is_dark(source):
    answers, energised = settle({"load": load(10, heat_kw=8), "x": source, "boiler": boiler(9, 1)}, *ISLAND)
    assert not energised
    assert [answer.p_kw for answer in answers.values()] == [0, 0, 0]
    assert answers["load"].heat_kw == 8


def test_heat_comes_from_chp_then_the_cheapest_boiler_and_is_then_shed():
    offers = {"chp": engine(10, 0, 50, heat_ratio=2), "dear": boiler(15, 0.2), "cheap": boiler(15, 0.1)}
    assert settled(OPEN, "heat_kw", **offers, load=load(0, heat_kw=40)) == [-20, -5, -15, 40]
    assert settled(OPEN, "heat_kw", **offers, load=load(0, heat_kw=150)) == pytest.approx(
        [-100, -15, -15, 130]
    )


@pytest.mark.parametrize("dumps", [True, False])
@pytest.mark.parametrize(("export_kw", "heat_kw"), [(inf, 70), (25, 50)])
def test_a_chp_unit_gives_more_before_heat_is_shed_if_its_power_can_go_somewhere(dumps, export_kw, heat_kw):
    offers = {"chp": engine(10, 0, 50, heat_ratio=2, dumps_heat=dumps), "load": load(0, heat_kw=70)}
    assert settled(((-export_kw, inf), True), "heat_kw", **offers) == pytest.approx([-heat_kw, heat_kw])


@pytest.mark.parametrize(
    ("dumps", "heat_kw", "p_kw"), [(True, 30, -40), (False, 30, -15), (False, 10, 0), (False, 90, -45)]
)
def test_a_chp_unit_with_no_cooler_runs_only_as_far_as_its_heat_is_taken(dumps, heat_kw, p_kw):
    offers = {"chp": engine(40, 10, 50, heat_ratio=2, dumps_heat=dumps), "load": load(0, heat_kw=heat_kw)}
    assert settled(OPEN, **offers)[0] == pytest.approx(p_kw)
    assert sum(settled(OPEN, "heat_kw", **offers)) == pytest.approx(0)


def test_an_island_sheds_load_before_chp_makes_heat_that_nobody_takes():
    offers = {"chp": engine(10, 5, 50, heat_ratio=2), "load": load(40, heat_kw=50)}
    assert settled(ISLAND, **offers) == pytest.approx([-25, 25])
