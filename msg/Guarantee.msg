# Whether the collision guard's assumptions hold for one vehicle. It is sent on the first control
# step, whenever `lapse` changes, and at least once a second; each message holds until the next.

uint8 LAPSE_NONE=0
uint8 LAPSE_LONG_MISS=1
uint8 LAPSE_TARGET_JUMPED=2
uint8 LAPSE_TOO_CLOSE=3
uint8 LAPSE_SENSOR_ERROR=4

std_msgs/Header header   # stamp: that of the same step's ControllerStatus or PlatoonState
uint32 vehicle           # place in the platoon; the leader is 0
uint8 lapse              # the assumption that fails; the codes are in docs/reference.md
float64 assumed_braking  # of the vehicle ahead, that the guard protects against now, m/s^2;
                         # NaN from the simulator
