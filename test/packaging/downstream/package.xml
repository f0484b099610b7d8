<?xml version="1.0"?>
<package format="3">
  <name>downstream</name>
  <version>0.1.0</version>
  <description>A user's package that builds on the messages and launch files of platoon_cacc</description>
  <maintainer email="maintainers@platoon-cacc.example">The platoon_cacc maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>platoon_cacc</depend>
  <exec_depend>rosidl_default_runtime</exec_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
