cmake_minimum_required(VERSION 3.20)
project(platoon_cacc C CXX)

# platoon_cacc/ros/messages.py turns this off: a checkout or a pip install has its own sources.
option(PLATOON_CACC_INSTALL_SOURCES "Install the Python modules, launch files and settings" ON)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
include(cmake/drop_missing_includes.cmake)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)
if(TARGET ${PROJECT_NAME}__rosidl_generator_py)
  # It would export the Python and numpy headers, which CMake refuses if they are in the checkout.
  set_property(TARGET ${PROJECT_NAME}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
endif()

# Installs an executable that calls main() of platoon_cacc.<module>, where `ros2 run` looks.
function(install_executable name module)
  set(script "${PROJECT_BINARY_DIR}/executables/${name}")
  configure_file(cmake/executable.in "${script}" @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE
    GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION lib/${PROJECT_NAME})
endfunction()

install_executable(adapter_node ros.adapter.node)
install_executable(cacc_node ros.onboard.controller)
install_executable(cacc_nodes ros.bench.controllers)
install_executable(car_recorder_node ros.record.car_recorder)
install_executable(car_relay_node ros.bench.car_relay)
install_executable(confine ros.confine)
install_executable(leader_node ros.onboard.leader)
install_executable(radio_node ros.onboard.radio)
install_executable(recorder_node ros.record.recorder)
install_executable(relay_node ros.bench.relay)
install_executable(simulator_node ros.bench.simulator)
install_executable(view_node ros.bench.view)
install_executable(platoon-cacc cli.main)
install(PROGRAMS "${PROJECT_BINARY_DIR}/executables/platoon-cacc" DESTINATION bin)

if(PLATOON_CACC_INSTALL_SOURCES)
  # ament_python_install_package() refuses a second package of the name that the messages took,
  # so the modules are installed into the generated one, which keeps its own __init__.py.
  file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" ${PROJECT_NAME}/*)
  list(FILTER modules EXCLUDE REGEX "/__pycache__/|^${PROJECT_NAME}/__init__\\.py$")
  foreach(module IN LISTS modules)
    get_filename_component(folder "${module}" DIRECTORY)
    install(FILES "${module}" DESTINATION "${PYTHON_INSTALL_DIR}/${folder}")
  endforeach()

  foreach(folder config examples launch)
    if(EXISTS "${PROJECT_SOURCE_DIR}/${folder}")
      install(DIRECTORY ${folder} DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
    endif()
  endforeach()

  if(BUILD_TESTING)
    find_package(ament_cmake_pytest REQUIRED)
    # A quick subset, away from the source folder so that it imports what was installed.
    set(options TIMEOUT 300 WORKING_DIRECTORY "${PROJECT_BINARY_DIR}")
    ament_add_pytest_test(core test/core/control ${options})
    ament_add_pytest_test(install test/packaging/test_installed_files.py ${options})
  endif()
endif()

ament_export_dependencies(rosidl_default_runtime std_msgs)
ament_package(CONFIG_EXTRAS_POST cmake/drop_missing_includes.cmake)
