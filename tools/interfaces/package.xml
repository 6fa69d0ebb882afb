<?xml version="1.0"?>
<package format="3">
  <name>@NAME@</name>
  <version>0.0.0</version>
  <description>The few definitions that the nodes use of a package that has no wheel</description>
  <maintainer email="maintainers@users.noreply.outlierrobustestimation.example">Outlierrobustestimation maintainers</maintainer>
  <license>BSD-3-Clause</license>
  <depend>geometry_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
