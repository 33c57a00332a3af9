"""The paper's Algorithm 2: one fitness, and a race of contenders."""
