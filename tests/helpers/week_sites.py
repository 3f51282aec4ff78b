"""The seeded sites of the benchmarks, whose folder is not on the tests' path."""

from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

_spec = spec_from_file_location("benchmark_sites", Path(__file__).parents[2] / "benchmarks" / "sites.py")
sites = module_from_spec(_spec)
_spec.loader.exec_module(sites)
