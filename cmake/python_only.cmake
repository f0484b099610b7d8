# Leaves out the C++ type support, which takes half of the build and which only rclcpp loads.
# platoon_cacc/ros/messages.py includes this after project() on the ROS wheels, which have no rclcpp.
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces
  EXCLUDE REGEX "^rosidl_typesupport_([a-z]+_)?cpp:")

# What remains of C++ spends its time on the same headers in each message, so it is one unit.
cmake_language(DEFER CALL set_target_properties
  ${PROJECT_NAME}__rosidl_typesupport_fastrtps_c PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
