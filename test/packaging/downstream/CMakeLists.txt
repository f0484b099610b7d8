cmake_minimum_required(VERSION 3.20)
project(downstream C CXX)

find_package(ament_cmake REQUIRED)
find_package(platoon_cacc REQUIRED)
find_package(rosidl_default_generators REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME} msg/Heard.msg DEPENDENCIES platoon_cacc)

add_executable(print_beacon print_beacon.cpp)
target_link_libraries(print_beacon ${platoon_cacc_TARGETS})
install(TARGETS print_beacon DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY launch DESTINATION share/${PROJECT_NAME})

ament_package()
