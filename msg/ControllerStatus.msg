# Every term of the control law, once per control period.

uint8 MODE_OFF=0
uint8 MODE_COOPERATIVE=1
uint8 MODE_FALLBACK=2
uint8 MODE_REJOIN=3
uint8 MODE_CRUISE=4
uint8 MODE_HOLD=5
uint8 MODE_EMERGENCY=6
uint8 MODE_STOP=7

std_msgs/Header header
uint8 mode
uint8 reason                # why this mode was entered; the codes are in docs/reference.md
bool limited                # an acceleration or jerk limit changed the command
float64 speed               # as measured, m/s
float64 acceleration        # as measured, m/s^2
float64 gap                 # as measured, m; NaN with no target
float64 time_gap            # in force now, s
float64 spacing_error       # m
float64 spacing_error_rate  # m/s
float64 proportional        # m/s^2
float64 derivative          # m/s^2
float64 feedforward         # the held beacon, or the estimate that replaces it, m/s^2
float64 omega               # the input of the time gap filter, m/s^2
float64 command             # m/s^2
float64 link_age            # time since the last accepted beacon, s
