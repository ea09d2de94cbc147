"""Step responses of loops whose actuators saturate and have a top rate."""
