"""Time: the two engines, the air between the nodes, and the books. Time counts symbol periods."""
