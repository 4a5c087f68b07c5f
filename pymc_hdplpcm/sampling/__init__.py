"""Running chains until they converge: extension, checkpoints and executors."""
