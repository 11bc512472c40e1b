"""The virtual board: the firmware's own logic, on the averaged model."""
