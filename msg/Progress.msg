# How far a node of a simulated platoon has come. The simulator waits on these to keep lockstep.

string node
uint32 count  # what is counted depends on the topic; see docs/ros.md
