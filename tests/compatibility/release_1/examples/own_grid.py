"""Our buildings on mosaik-pandapower-2's grid, with weather from mosaik-csv, recorded by mosaik-hdf5.

pip install mosaik-pandapower-2 mosaik-csv==1.2.0 mosaik-hdf5 "setuptools<81"
"""

from pathlib import Path

import mosaik

from mosaik_microgrid.mosaik_config import SIM_CONFIG

THEIRS = {
    "Grid": {"python": "mosaik_components.pandapower:Simulator"},
    "CSV": {"python": "mosaik_csv:CSV"},
    "HDF5": {"python": "mosaik_hdf5:MosaikHdf5"},
}
START, STEP_S, END_S = "2024-01-16 06:00:00", 900, 3600
HALL = {"ua_kw_per_k": 6, "capacity_kwh_per_k": 10, "heating_kw": 300, "start_c": 20}

with mosaik.World(SIM_CONFIG | THEIRS, configure_logging=False) as world:
    air = world.start("CSV", sim_start=START, datafile=str(Path(__file__).with_name("air.csv"))).Air()
    grid = world.start("Grid", step_size=STEP_S).Grid(network_function="case33bw")
    buses = {child.eid: child for child in grid.children}
    database = world.start("HDF5", step_size=STEP_S, duration=END_S).Database(filename="own_grid.hdf5")
    buildings = world.start("MicrogridBuilding", start=START, duration="1h", step="15min")
    for name, bus in {"school": buses["Bus-17"], "depot": buses["Bus-32"]}.items():
        building = buildings.Building(name=name, zones={"hall": HALL}, load_kw=20)
        world.connect(air, building, "temp_air_c")
        world.connect(building, bus, ("p_kw", "P_load[MW]"), transform=lambda kw: kw / 1000)
        world.connect(building, database, "p_kw", "temp_c")
        world.connect(bus, database, "Vm[pu]")
    world.run(until=END_S, print_progress=False)
