"""Model predictive control (MPC): planning the rest of a horizon again. It imports all folders beside it."""
