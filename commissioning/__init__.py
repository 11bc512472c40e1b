"""Work on a live plant: checking its wiring, calibrating it, and tuning it."""
