"""The mock controller, the simulated arm and the demos."""
