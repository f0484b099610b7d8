"""The mode, the spacing target and the command, for comfort. Safety rests on `safety` alone."""
