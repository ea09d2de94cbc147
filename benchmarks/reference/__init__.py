"""The peer and the dense check. They read a project's table themselves, and import nothing from cadapp."""
