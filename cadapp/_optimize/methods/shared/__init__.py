"""The parts from which the papers' methods are built. `auto` uses none of them."""
