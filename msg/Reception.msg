# A beacon that reached a node, published by that node as it arrives.

std_msgs/Header header  # stamp: the beacon's own, on the sender's clock
uint32 sender
uint32 sequence
float64 command         # as it arrived, m/s^2
bool accepted           # false if the node refused it
float64 round_trip      # s to the sender and back; 0 where that is not measured
