"""Least laxity first (LLF) for the EVs of own_charging.yaml, as a real-time controller of your own."""

LOT = "garage"


def no_plan(outlook):
    """A schedule that plans nothing, and so leaves every step to the real-time controller."""
    return {}


def least_laxity_first(outlook, planned):
    """The cars that can wait least get all that they need, for as long as the limits have room."""
    lot, cars = outlook.site.components[LOT], sorted(outlook.cars(LOT), key=lambda car: car.laxity_h)
    room_kw = {name: panel.limit_kw for name, panel in (lot.panels or {}).items()} | {LOT: lot.limit_kw}
    p_kw = []
    for car in cars:
        limits = (LOT, *car.panels)
        kw = min(car.needed_kw, *(room_kw[name] for name in limits))
        p_kw.append(kw if kw >= car.min_kw else 0.0)
        for name in limits:
            room_kw[name] -= p_kw[-1]
    return {LOT: {"set_car_kw": {"visit": [car.visit for car in cars], "p_kw": p_kw}}}
