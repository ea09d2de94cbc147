"""What loops and circuits share: their interfaces, state-space models and time responses."""
