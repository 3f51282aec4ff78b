"""A lossless battery as an FMU. Build it with `pythonfmu build -f cell_fmu.py`."""

from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real


class Cell(Fmi2Slave):
    def __init__(self, **settings):
        super().__init__(**settings)
        self.wh, self.P_ref, self.P, self.percent = 1000.0, 0.0, 0.0, 50.0
        self.register_variable(
            Real("wh", causality=Fmi2Causality.parameter, variability=Fmi2Variability.fixed)
        )
        self.register_variable(Real("P_ref", causality=Fmi2Causality.input))
        self.register_variable(Real("P", causality=Fmi2Causality.output))
        self.register_variable(Real("percent", causality=Fmi2Causality.output))

    def do_step(self, current_time, step_size):
        self.P = self.P_ref  # watts fed in
        self.percent -= 100 * self.P * step_size / 3600 / self.wh
        return True
