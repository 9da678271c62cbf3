"""What runs at each step: the joints' state, when to plan, and when a plan takes over."""
