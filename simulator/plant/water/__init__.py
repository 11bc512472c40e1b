"""The water of a plant whose file describes it: from the stream to the runner."""
