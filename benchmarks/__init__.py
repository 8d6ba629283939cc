"""Speed and memory targets, as ratios against baselines measured in the same run."""
