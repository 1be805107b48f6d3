"""The matching network for one circuit, on dense tables. It is kept for the checkpoints that hold one."""
