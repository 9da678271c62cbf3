"""Kinematics and dynamics from a URDF. Pinocchio is loaded when the first `Robot` is made."""
