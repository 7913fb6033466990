"""What is wrong, kind by kind. A condition only looks: the delays and the states are the engine's."""
