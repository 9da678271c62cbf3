"""What goes to the driver: a setpoint each period, or the plan itself."""
