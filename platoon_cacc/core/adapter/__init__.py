"""Between a vehicle's driver and its controller: perception, actuation and the leader's pilot."""
