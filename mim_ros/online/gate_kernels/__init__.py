"""The compiled loops of the gate, which read a plan's rows and nothing that its engine claims."""
