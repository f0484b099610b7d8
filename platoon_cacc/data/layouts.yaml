# Published layouts, in the terms of the flags (description.py). The first that fits is taken.
# It fits a table that has all the columns or title rows under `has`, or that has no header and
# whose `first_row`, joined by commas, matches. A column that a table lacks is passed over.

- layout: CARMA
  has: [CARMA_mode, GPS_CARMA_speed, avg_speed_driven_wheels]
  speed_column: avg_speed_driven_wheels
  speed_unit: m/s
  time_unit: s

- &openacc
  layout: OpenACC
  has: [Speed, Vehicle_order]
  names_row: Vehicle_order
  gap_behind: true
  speed_unit: m/s
  time_unit: s
- <<: *openacc
  has: [Speed, IVS, E, N]
# A cut-down copy may have been converted, so its units are not known.
- layout: OpenACC
  has: [IVS]
  gap_behind: true

- &ngsim
  layout: NGSIM
  has: [Vehicle_ID, Frame_ID, v_Vel, Preceding, Space_Headway]
  time_column: Frame_ID
  frame_rate: 10
  vehicle_column: Vehicle_ID
  predecessor_column: Preceding
  speed_column: v_Vel
  speed_unit: ft/s
  gap_column: Space_Headway
  gap_unit: ft
  length_column: v_Length
  no_target: 0
  rows: Location
- <<: *ngsim  # the text files of the freeways
  first_row: '(\d+,){3}11\d{11}(,[-\d.]+){14}'
  column_names: Vehicle_ID,Frame_ID,4=Global_Time,9=v_Length,12=v_Vel,14=Lane_ID,Preceding,17=Space_Headway
- <<: *ngsim  # and of the streets
  first_row: '(\d+,){3}11\d{8,11}(,[-\d.]+){20}'
  column_names: Vehicle_ID,Frame_ID,4=Global_Time,9=v_Length,12=v_Vel,14=Lane_ID,21=Preceding,23=Space_Headway

- layout: highD
  has: [frame, id, xVelocity, dhw, precedingId]
  time_column: frame
  frame_rate: 25
  vehicle_column: id
  predecessor_column: precedingId
  speed_column: xVelocity
  speed_unit: m/s
  absolute_speed: true
  gap_column: dhw
  no_target: 0

- layout: Ultra-AV
  has: [Time_Index, Speed_LV, Speed_FAV]
  time_column: Time_Index
  time_unit: s
  speed_column: Speed_LV,Speed_FAV
  speed_unit: m/s
  rows: Trajectory_ID

- layout: Plexe
  has: [distance, relativeSpeed, speed, posx]
  time_unit: s
  vehicle_column: nodeId
  speed_column: speed
  speed_unit: m/s
  gap_column: distance
  no_target: -1

- layout: Veins
  has: [module, posx, posy, speed]
  speed_unit: m/s

- layout: SUMO
  has: [timestep_time, vehicle_id, vehicle_speed]
  time_column: timestep_time
  time_unit: s
  vehicle_column: vehicle_id
  predecessor_column: vehicle_leaderID
  position_column: vehicle_pos
  lane_column: vehicle_lane
  speed_column: vehicle_speed
  speed_unit: m/s
  gap_column: vehicle_leaderGap
  no_target: -1
- layout: SUMO  # with --output.column-header plain
  has: [time, id, angle, type, speed, pos, lane]
  time_unit: s
  vehicle_column: id
  predecessor_column: leaderID
  position_column: pos
  lane_column: lane
  speed_column: speed
  speed_unit: m/s
  gap_column: leaderGap
  no_target: -1

# `ros2 topic echo --csv` of a TwistStamped or a TwistWithCovarianceStamped, and of an Odometry.
- layout: ros2-echo
  first_row: '\d+,\d{1,9},([^-+.,\d][^,]*)?(,[^,]*){6}((,[^,]+){36})?'
  column_names: stamp.sec,stamp.nanosec,frame_id,linear.x,linear.y
- layout: ros2-echo
  first_row: '\d+,\d{1,9}(,([^-+.,\d][^,]*)?){2}(,[^,]+){85}'
  column_names: stamp.sec,stamp.nanosec,frame_id,48=linear.x,linear.y
