"""The paper's Algorithm 2: one resident fitness, and contenders that compete to replace it."""
