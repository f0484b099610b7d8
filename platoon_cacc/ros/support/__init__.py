"""What every node needs: process, executor, parameters, QoS, timing and stamps."""
