"""A job from its instance to its checked result. Start reading at `stages`."""
