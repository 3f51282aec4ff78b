"""Model predictive control (MPC): re-planning over a receding horizon. It imports the folders beside it."""
